from benchmarks.accuracy.search import scores


def test_random_healthy_signals_keep_the_budget_whatever_they_are_made_of():
    used = {label: score for label, score in scores(600, seed=1).items() if label.startswith("Budgets used")}
    assert used.pop("Budgets used: all") <= 1
    assert max(used.values()) <= 2, used

import numpy as np

from detectors.score_history import FIRST_BLOCK, HISTORY, record_score, tail_probability

LAST_COMPLETE = FIRST_BLOCK * (2**6 - 1)  # scores, of which the sixth block has 1,280


def history_of(*stretches):
    history = np.zeros(1, HISTORY).view(np.recarray)[0]
    for score in np.concatenate(stretches):
        record_score(history, score, 1)
    return history


def test_scores_that_grew_since_the_last_block_are_not_taken_for_rare():
    rng = np.random.default_rng(0)
    calm = rng.exponential(1, LAST_COMPLETE)
    assert tail_probability(history_of(calm), 14.0, 1) < 1e-4
    assert tail_probability(history_of(calm, rng.exponential(2, 500)), 14.0, 1) > np.exp(-14 / 2) / 3


def test_scores_that_the_last_block_explains_change_nothing():
    calm = np.random.default_rng(0).exponential(1, LAST_COMPLETE)
    before, after = history_of(calm), history_of(calm, 0.8 * calm[-FIRST_BLOCK:])
    assert tail_probability(after, 14.0, 1) == tail_probability(before, 14.0, 1)


def test_one_fault_does_not_hide_the_next():
    rng = np.random.default_rng(0)
    assert tail_probability(history_of(rng.exponential(1, LAST_COMPLETE + 500), [50.0]), 50.0, 1) < 1e-6

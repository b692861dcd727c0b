import time

from tests.support import faults
from tests.support.faults import faulty
from tests.support.feeds import stepping
from tests.support.outcomes import KALMAN, CleanRun, assert_same, finish, published
from tests.support.workers import STATIC

DAY = 86_400_000  # milliseconds


def test_history_warms_the_models_and_raises_nothing_even_across_a_crash(site, workers, switch):
    site.prepare()
    now = int(1000 * time.time())
    messages = stepping(["early"], step_at=300)[:500] + stepping(["held"], step_at=500)
    ancient, history, live = stepping(["ancient"]), [*messages[:995], ("junk", "{")], messages[995:]
    site.produce(ancient, timestamp=now - 3 * DAY)
    site.produce(history, timestamp=now - DAY // 100)
    settings = KALMAN | {"flags": ["--learn-from", "2d"], "snapshot_interval": "100ms"}

    switch.touch()  # which halts it part of the way through
    first = workers.start(STATIC, program=faulty(faults.find_no_registry_for_the_key_held, switch), **settings)
    first.says(f"learning from offsets {len(ancient)} to {len(ancient) + len(history) - 1}")
    first.until(lambda: "Learning from history" in first.get("/readyz")[1] and "Holding" in first.log)
    first.until(lambda: site.commit_metadata() and site.commit_metadata()[0]["reread_from"] > len(ancient))
    first.kill()

    site.produce(live)
    second = workers.start(STATIC, **settings).ready()
    assert "Going on with the history" in second.log
    second.says("Learned the history")
    second.until(lambda: second.metric("alerts_total") > 0)
    assert set(second.metric("last_alert_timestamp_seconds", "key")) <= {"held"}
    finish(site, second)

    read = site.read(site.sensors)[len(ancient) :]
    assert any(event["key"] == "early" for event in CleanRun(second.config).read(read).outcome().events)
    clean = CleanRun(second.config).read(read[: len(history)]).mute().read(read[len(history) :])
    assert_same(published(site), clean.outcome())
    assert site.read(site.dead_letters) == []
    assert "learning" not in site.commit_metadata()[0]

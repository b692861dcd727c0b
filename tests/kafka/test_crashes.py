"""kill -9 at the worst moments. The soak tries the random ones."""

import signal

from tests.support import faults
from tests.support.faults import faulty
from tests.support.feeds import stepping
from tests.support.outcomes import KALMAN, assert_same, assert_same_as_a_clean_run, clean_outcome, finish, published
from tests.support.workers import STATIC

KEYS = ["a", "b", "c", "d", "e"]
MESSAGES = stepping(KEYS)
# The step comes so soon after this that a series which started again would miss it.
BEFORE, AFTER = MESSAGES[: 495 * len(KEYS)], MESSAGES[495 * len(KEYS) :]
SETTINGS = KALMAN | {"snapshot_interval": "1d"}


def test_crashes_within_a_restore_and_on_both_sides_of_a_commit_change_nothing(site, workers):
    site.prepare(2)
    # A successor that had to wait for this transaction to time out would outlast the test.
    kafka = STATIC | {"transaction.timeout.ms": 600_000}
    workers.start_and_feed(BEFORE, kafka, **SETTINGS).kill()
    assert site.unsaved() > 0
    site.produce(AFTER)
    for fault in (
        faults.crash_while_catching_up,
        faults.crash_before_committing_an_alert,
        faults.crash_after_committing_an_alert,
    ):
        workers.start(kafka, program=faulty(fault), **SETTINGS).crashes()
    assert_same_as_a_clean_run(site, workers.start(kafka, **SETTINGS))


def test_at_least_once_repeats_alerts_under_the_same_ids_and_loses_none(site, workers):
    site.prepare()
    settings = SETTINGS | {"delivery": "at-least-once"}
    site.produce(MESSAGES)
    for fault in (faults.crash_once_alerts_have_landed, faults.crash_once_state_has_landed):
        workers.start(STATIC, program=faulty(fault), **settings).crashes()
    worker = workers.start(STATIC, **settings)
    finish(site, worker)

    found, clean = published(site), clean_outcome(site, worker.config)
    assert len(found.events) > len(clean.events)
    assert all(event in clean.events for event in found.events)
    assert_same(found.without_repeats(), clean)
    for topic in (site.alerts, site.state):  # a transaction's marker would take up an offset
        assert sum(site.ends(topic).values()) == len(site.read(topic))


def test_a_new_group_skips_history_loses_nothing_to_an_early_crash_and_stops_with_all_saved(site, workers):
    site.prepare()
    site.produce(stepping(["history"]))
    kafka = STATIC | {"auto.offset.reset": "latest"}
    worker = workers.start(kafka, **SETTINGS).ready()
    assert "starting with new readings" in worker.log
    worker.kill()

    site.produce(stepping(["meanwhile"]) + stepping(["calm"], length=50))
    worker = workers.start(kafka, **SETTINGS)
    worker.until(lambda: site.lag() == 0)
    assert site.unsaved() > 0
    worker.stop(signal.SIGINT)
    assert site.unsaved() == 0
    found, whole = published(site), clean_outcome(site, worker.config)
    del whole.states[0, b"history"]
    assert_same(found, whole._replace(events=[event for event in whole.events if event["key"] != "history"]))
    assert found.events

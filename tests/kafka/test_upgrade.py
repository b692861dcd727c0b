"""A worker of the first release hands over to today's, and cannot take over again."""

from datetime import UTC, datetime

import pytest

from tests.support.feeds import START, stepping
from tests.support.outcomes import assert_same, assert_same_as_a_clean_run, clean_outcome, finish, published
from tests.support.release import release_or_skip
from tests.support.workers import STATIC

KEYS = ["a", "b", "c", "d"]
STEP_AT = 500
MESSAGES = stepping(KEYS, step_at=STEP_AT)
# The very first reading that today's worker gets of each series is the step.
EARLY, LATE, AFTER = (
    MESSAGES[len(KEYS) * first : len(KEYS) * last] for first, last in [(0, 480), (480, 500), (500, 600)]
)
# One key's alert is the release's to publish, and lies in what is read again after a kill.
LATE[40] = ("a", LATE[40][1] | {"level": -30})
SETTINGS = {"silent_after": "1d", "snapshot_interval": "1000d", "detectors": ["kalman"]}


@pytest.fixture(scope="module")
def release():
    return release_or_skip()


@pytest.mark.parametrize("detector", ["auto", "kalman"])
@pytest.mark.parametrize("killed", [False, True], ids=["stopped", "killed"])
def test_todays_worker_carries_on_from_the_release_and_judges_the_next_reading(
    site, workers, release, killed, detector
):
    settings = SETTINGS | {"detectors": [detector]}
    site.prepare()
    workers.start_and_feed(EARLY, STATIC, program=release, **settings).stop()
    old = workers.start_and_feed(LATE, STATIC, program=release, **settings)
    (old.kill if killed else old.stop)()
    assert (site.unsaved() > 0) == killed
    assert ("a", -30) in [(event["key"], event["channels"][0]["value"]) for event in site.events()]
    assert site.commit_metadata()[0]["reread_from"] >= len(EARLY)  # too little is read again to warm a series up

    new = workers.start(STATIC, **settings).ready()
    new.until(lambda: new.metric("series", "state").get("watching") == len(KEYS))
    site.produce(AFTER)
    new.until(lambda: site.lag() == 0)
    assert new.metric("series_restarts_total") == 0
    finish(site, new)

    found = published(site)
    stepped = datetime.fromtimestamp(START + STEP_AT, UTC)
    first = {event["key"] for event in found.events if datetime.fromisoformat(event["timestamp"]) == stepped}
    assert first >= set(KEYS[1:])
    clean = clean_outcome(site, new.config)
    if detector == "auto":  # which has been corrected, so its numbers depend on the release that learned them
        assert [event["id"] for event in found.events] == [event["id"] for event in clean.events]
    else:
        assert_same(found, clean)


def test_the_release_exits_on_todays_state_and_overwrites_nothing(site, workers, release):
    def stored():
        commits = {partition: (commit.offset, commit.metadata) for partition, commit in site.commits().items()}
        return commits, [site.ends(topic) for topic in (site.state, site.alerts, site.dead_letters)]

    site.prepare()
    workers.start_and_feed(EARLY, STATIC, program=release, **SETTINGS).stop()
    workers.start_and_feed(LATE, STATIC, **SETTINGS).stop()
    site.read(site.state)  # which waits for the last transaction's markers
    site.read(site.alerts)
    before = stored()
    site.produce(AFTER)

    old = workers.start(STATIC, program=release, **SETTINGS)
    assert old.exit_status() == 1
    assert "Nothing was overwritten" in old.log
    assert stored() == before
    assert_same_as_a_clean_run(site, workers.start(STATIC, **SETTINGS))

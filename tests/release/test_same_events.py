"""With none of the later settings, events are the release's, byte for byte. Those of `auto` have been corrected."""

import json
from datetime import datetime

import pytest

from tests.release import varied
from tests.release.comparison import assert_matches
from tests.release.signals import MONDAY
from tests.support.release import release_or_skip
from tests.support.workers import TAILWATCH


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    return varied.replay([TAILWATCH], tmp_path_factory.mktemp("varied"))


def lines(printed, *, of_auto):
    return [line for line in printed.splitlines(True) if (json.loads(line)["detector"] == "auto") == of_auto]


def test_replay_prints_the_bytes_that_the_release_does(printed, tmp_path):
    found, recorded = lines(printed, of_auto=False), lines(varied.recorded(), of_auto=False)
    assert_matches(*([json.loads(line) for line in each] for each in (found, recorded)), "events")
    if found != recorded:
        # Another maths library may round the last digit otherwise. Then the release, run here, must do so too.
        assert found == lines(varied.replay(release_or_skip(), tmp_path), of_auto=False)


def test_auto_still_raises_what_the_release_did_of_each_gross_fault_under_the_same_id(printed):
    def minute(event):
        return (datetime.fromisoformat(event["timestamp"]).timestamp() - MONDAY) // 60

    found = {event["id"]: event for event in map(json.loads, lines(printed, of_auto=True))}
    gross = [
        event for event in map(json.loads, lines(varied.recorded(), of_auto=True)) if minute(event) in (1200, 1500)
    ]
    assert len(gross) > 10
    for event in gross:
        assert found[event["id"]].keys() >= event.keys()
        assert_matches(found[event["id"]], {name: event[name] for name in ("key", "kind", "onset", "source")})

"""With none of the later settings, events are the release's, byte for byte. The exceptions are corrections."""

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


def is_corrected(event):
    """These overspent their budget. The key `pair` has a `kalman` that ignored its own."""
    return event["detector"] in ("auto", "learning-entropy", "nlms-gev", "svm") or event["key"] == "pair"


def lines(printed, *, corrected):
    return [line for line in printed.splitlines(True) if is_corrected(json.loads(line)) == corrected]


def test_replay_prints_the_bytes_that_the_release_does(printed, tmp_path):
    found, recorded = lines(printed, corrected=False), lines(varied.recorded(), corrected=False)
    assert_matches(*([json.loads(line) for line in each] for each in (found, recorded)), "events")
    if found != recorded:
        # Another maths library may round the last digit otherwise. Then the release, run here, must do so too.
        assert found == lines(varied.replay(release_or_skip(), tmp_path), corrected=False)


def test_a_corrected_detector_still_raises_what_the_release_did_of_each_gross_fault_under_the_same_id(printed):
    def minute(event):
        return (datetime.fromisoformat(event["timestamp"]).timestamp() - MONDAY) // 60

    found = {event["id"]: event for event in map(json.loads, lines(printed, corrected=True))}
    gross = [
        event for event in map(json.loads, lines(varied.recorded(), corrected=True)) if minute(event) in (1200, 1500)
    ]
    assert len(gross) > 10
    for event in gross:
        assert found[event["id"]].keys() >= event.keys()
        assert_matches(found[event["id"]], {name: event[name] for name in ("key", "kind", "onset", "source")})

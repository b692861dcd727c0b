"""Today's code goes on from what the release learned in three weeks, as the release itself did."""

import pytest

from consumer.config.loader import load_config
from consumer.model.outcome import Snapshot
from consumer.model.readings import Readings
from consumer.pipeline.pipeline import Pipeline
from consumer.state.quota import Quota
from detectors import Monitor
from tests.release import mature
from tests.release.comparison import assert_matches

pytestmark = [pytest.mark.parametrize("shape", mature.CHANNELS), pytest.mark.parametrize("detector", mature.DETECTORS)]


def test_the_service_continues_from_the_releases_record(detector, shape, tmp_path):
    golden, config = mature.Mature.read(detector, shape), tmp_path / "config.yaml"
    config.write_text(f"detectors: [{detector}]")
    found = mature.continue_service(
        Pipeline(load_config(config), "golden", 0, Quota(1)),
        Snapshot(mature.KEY.encode(), golden.record),
        Readings.of_one_shape(*mature.as_columns(golden.following, mature.CHANNELS[shape], golden.learned_from)),
    )
    assert found["restarted"] == {}
    assert_matches(found, golden.from_service)


def test_a_monitor_continues_from_what_the_release_saved(detector, shape):
    golden = mature.Mature.read(detector, shape)
    assert_matches(mature.continue_monitor(Monitor.load(golden.monitor), golden.following), golden.from_monitor)

"""Today's code goes on from what the release learned in three weeks, as the release itself did."""

import numpy as np
import pytest

from consumer.config.loader import load_config
from consumer.model.outcome import Snapshot
from consumer.model.readings import Readings
from consumer.pipeline.pipeline import Pipeline
from consumer.state.quota import Quota
from detectors import Monitor
from tests.release import mature
from tests.release.comparison import assert_matches

pytestmark = pytest.mark.parametrize("shape", mature.CHANNELS)
SCORED = ("learning-entropy", "nlms-gev", "svm")  # whose p-values were too low in the release
unchanged = pytest.mark.parametrize("detector", [each for each in mature.DETECTORS if each not in ("auto", *SCORED)])


def continued_service(golden, detector, shape, folder):
    config = folder / "config.yaml"
    config.write_text(f"detectors: [{detector}]")
    found = mature.continue_service(
        Pipeline(load_config(config), "golden", 0, Quota(1)),
        Snapshot(mature.KEY.encode(), golden.record),
        Readings.of_one_shape(*mature.as_columns(golden.following, mature.CHANNELS[shape], golden.learned_from)),
    )
    assert found["restarted"] == {}
    return found


@unchanged
def test_the_service_continues_from_the_releases_record(detector, shape, tmp_path):
    golden = mature.Mature.read(detector, shape)
    assert_matches(continued_service(golden, detector, shape, tmp_path), golden.from_service)


@unchanged
def test_a_monitor_continues_from_what_the_release_saved(detector, shape):
    golden = mature.Mature.read(detector, shape)
    assert_matches(mature.continue_monitor(Monitor.load(golden.monitor), golden.following), golden.from_monitor)


@pytest.mark.parametrize("detector", SCORED)
def test_a_scored_monitor_goes_on_with_the_same_forecasts_and_is_never_more_alarmed(detector, shape):
    golden = mature.Mature.read(detector, shape)
    found, wanted = mature.continue_monitor(Monitor.load(golden.monitor), golden.following), golden.from_monitor
    assert_matches(found, {name: wanted[name] for name in ("channels", "progress", "warming_up", "expected")})
    assert_matches(found["findings"], [{name: each[name] for name in ("kind", "index")} for each in wanted["findings"]])
    assert not np.any(np.array(found["evp"], float) > np.array(wanted["evp"], float) + 1e-6)


@pytest.mark.parametrize("detector", ["auto", *SCORED])
def test_a_corrected_detector_goes_on_in_the_service_and_raises_the_same_events(detector, shape, tmp_path):
    golden = mature.Mature.read(detector, shape)
    found, wanted = continued_service(golden, detector, shape, tmp_path), golden.from_service
    assert_matches(found["before"], wanted["before"])
    assert_matches(found["events"], [{name: each[name] for name in ("kind", "source")} for each in wanted["events"]])


def test_auto_is_upgraded_in_a_monitor_with_its_forecast_and_its_limits(shape):
    golden = mature.Mature.read("auto", shape)
    found, wanted = mature.continue_monitor(Monitor.load(golden.monitor), golden.following), golden.from_monitor
    assert not any(found["warming_up"])
    assert_matches(found["expected"][0], wanted["expected"][0])
    assert np.array(found["high"][0]) == pytest.approx(wanted["high"][0], rel=1e-3)
    assert_matches(found["findings"], [{name: each[name] for name in ("kind", "index")} for each in wanted["findings"]])

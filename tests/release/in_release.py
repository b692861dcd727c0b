"""Writes the goldens. Only the release runs this, so its names are the release's: never rename them."""

import json
import lzma
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.release import mature, varied


def write_mature(name, shape, channels):
    # Imported late, because pytest also imports this file, with the packages of today.
    from consumer.pipeline.quota import Quota
    from consumer.readings import Readings
    from detectors.registry import detector_types

    from consumer.config.rule import Rule
    from consumer.config.settings import Config
    from consumer.pipeline.pipeline import Pipeline
    from detectors import Monitor

    detector, (learned, following) = detector_types()[name](), mature.rows(channels)
    pipeline, successor = (Pipeline(Config(rules=(Rule(detectors=(detector,)),)), "golden", 0, Quota(1)) for _ in "12")
    pipeline.process(Readings.of_one_shape(*mature.as_columns(learned, channels, 0)))
    [snapshot] = pipeline.snapshots(1)
    monitor = Monitor(detector, channels)
    mature.scan(monitor, learned)
    if name == "auto":
        require_seasons(monitor._state.channels, snapshot.record)

    readings = Readings.of_one_shape(*mature.as_columns(following, channels, len(learned)))
    from_service = mature.continue_service(successor, snapshot, readings)
    from_monitor = mature.continue_monitor(Monitor.load(monitor.save()), following)
    assert from_service["before"]["warm_up"] == from_monitor["progress"] == 1, f"{name} is still warming up"
    assert from_service["events"] and from_monitor["findings"], f"{name} raised nothing, which would prove nothing"
    golden = mature.Mature(snapshot.record, monitor.save(), len(learned), following, from_service, from_monitor)
    golden.write(name, shape)


def require_seasons(channels, record):
    from detectors.auto.season import _WEEKLY_USEFUL_ERROR

    profile = channels["profile"]
    assert np.isfinite(channels["season"]["usual"]).all(), "the daily profile is not in use"
    assert (profile["weekly_error"] < _WEEKLY_USEFUL_ERROR * profile["daily_error"]).all(), "nor is the weekly one"
    assert channels.tobytes() in record, "the service learned something other than the monitor did"


def write_varied(program):
    with tempfile.TemporaryDirectory() as folder:
        printed = varied.replay(program, Path(folder))
    events = [json.loads(line) for line in printed.splitlines()]
    assert {event["kind"] for event in events} == {"outlier", "change_point", "stuck", "silent", "recovered"}
    assert {event["detector"] for event in events} >= set(mature.DETECTORS)
    varied.EVENTS.write_bytes(lzma.compress(printed))


if __name__ == "__main__":
    for name in mature.DETECTORS:
        for shape, channels in mature.CHANNELS.items():
            write_mature(name, shape, channels)
    write_varied(sys.argv[1:])

import re

import numpy as np
import pytest
from scipy.signal import lfilter

from tests.support.rows import by_time, events_of, noise, pipeline_of, readings_of, rows_of, spiked

VANE = "detectors: auto\nsignals: {value: {period: 360, unit: °}}"


def wandering(count, seed=0):
    return lfilter([1.5], [1, -0.95], noise(count, seed)) + 2 * noise(count, seed + 100)


SAMPLE = (
    VANE,
    by_time(
        rows_of("north", spiked(wandering(400), 300, size=120) % 360),
        rows_of("spinning", spiked(7.0 * np.arange(400) + noise(400), 350, size=120) % 360),
    ),
)


def moments(angles):
    return [(event.source.offset, event.kind) for event in events_of(rows_of("vane", angles), VANE)]


@pytest.mark.parametrize("seed", range(3))
def test_a_turn_near_north_is_found_as_it_is_near_south(seed):
    angles = wandering(5000, seed) + 90 * (np.arange(5000) >= 4500)
    north = moments(angles % 360)
    assert north == moments(180 + angles)
    assert any(4500 <= offset < 4530 for offset, _ in north)


def test_crossing_north_is_no_event():
    angles = (300 + 0.1 * np.arange(1200) + noise(1200)) % 360
    assert events_of(rows_of("vane", angles), "detectors: auto")
    assert moments(angles) == []


def test_a_wild_reading_adds_no_turn():
    angles = np.tile([1.0, -1.0], 100)
    angles[100:102] = 179, 182
    pipeline = pipeline_of("signals: {value: {period: 360}}")
    pipeline.process(readings_of(rows_of("vane", angles % 360)))
    [scored] = pipeline.process(readings_of(rows_of("vane", np.tile([1.0, 359.0], 5), start=12_000), 200)).scored
    assert np.abs(scored.scores.evp).max() < 0.95


@pytest.mark.parametrize(("offset", "lowest"), [(0, 0), (180, -180)])
def test_a_summary_keeps_to_the_sensors_scale(offset, lowest):
    angles = (350 + offset + noise(600) + 40 * (np.arange(600) >= 500) - lowest) % 360 + lowest
    *_, event = events_of(rows_of("vane", angles), VANE)
    before, after = map(float, re.fullmatch(r"value turned from (.*)° to (.*)°", event.summary).groups())
    assert (before, after) == pytest.approx((angles[:500].mean(), angles[500:].mean()), abs=2)
    assert event.channels[0].value == angles[event.source.offset]

import numpy as np
import pytest

from tests.support.rows import Row, by_time, events_of, noise, pipeline_of, readings_of, rows_of, spiked

METERS = [rows_of(key, np.cumsum(100 + spiked(noise(400, seed), 300))) for seed, key in enumerate(["gas", "water"])]
SAMPLE = "counters: ['*']", by_time(*METERS)


def test_a_counter_is_scored_as_a_rate_through_resets_wraps_and_repeated_times():
    counts = [0, 60, 180, 30, 90, 120, 210, 2**32 - 30, 30, 90]
    minutes = [0, 1, 2, 3, 4, 4, 5, 6, 7, 8]
    rows = [Row("meter", 60 * minute, {"total": count}) for minute, count in zip(minutes, counts, strict=True)]
    [scored] = pipeline_of("counters: [tot*]").process(readings_of(rows)).scored
    assert scored.values.ravel().tolist() == [1, 2, 1, 2, (2**32 - 240) / 60, 1]


def test_a_counters_limit_and_unit_are_those_of_its_rate():
    [event] = events_of(METERS[0], "counters: value\nkinds: limit\nsignals: {value: {unit: l, high: 2}}")
    assert (event.source.offset, event.channels[0].unit) == (300, "l/s")
    assert event.summary.endswith("above its warning limit of 2 l/s")


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e308])
def test_a_bad_value_is_counted_and_reaches_no_model(bad):
    values = spiked(noise(400), 300)
    values[[0, 50, 200]] = bad
    outcome = pipeline_of().process(readings_of(rows_of("pump", values)))
    assert outcome.skipped == {"bad_value": 3}
    assert len(outcome.scored[0].values) == 397
    assert 300 in [event.source.offset for event in outcome.events]


@pytest.mark.parametrize(
    ("pairs", "bad"),
    [
        ([(1, np.nan), (2, np.nan)], 0),
        ([(1, np.inf)], 1),
        ([(1, np.nan), (np.nan, np.nan)], 2),
        ([(1, np.nan), (2, 5), (3, np.nan)], 1),
    ],
)
def test_a_field_that_was_always_null_is_no_bad_value(pairs, bad):
    rows = [Row("pump", second, {"flow": flow, "error": error}) for second, (flow, error) in enumerate(pairs)]
    assert pipeline_of().process(readings_of(rows)).skipped["bad_value"] == bad

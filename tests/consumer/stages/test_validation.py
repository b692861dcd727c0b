import numpy as np
import pytest

from consumer.model.events import iso_time
from tests.support.rows import START, by_time, events_of, noise, pipeline_of, readings_of, rows_of, spiked

PROBE = "signals: {value: {unit: °C, valid: [-55, 125], error_codes: [85, -99.9]}}"
DAY = 1440


def broken(values, start, end, code):
    values = values.copy()
    values[start:end] = code
    return values


SAMPLE = (
    PROBE,
    by_time(
        rows_of("a", broken(20 + noise(300), 50, 120, 85)), rows_of("b", broken(20 + noise(300, 1), 200, 230, 900))
    ),
)


def conditions(values, text=PROBE):
    return [event for event in events_of(rows_of("probe", values), text) if event.detector == "validation"]


@pytest.mark.parametrize("bad", [85, -99.9, np.float32(-99.9), 125.5, -56, np.inf])
def test_what_is_not_a_measurement_is_counted_once_and_never_learned(bad):
    sound = 20 + noise(400)
    spoilt, gappy = sound.copy(), sound.copy()
    spoilt[[0, 150, 399]], gappy[[0, 150, 399]] = bad, np.nan
    pipeline = pipeline_of(PROBE)
    outcome = pipeline.process(readings_of(rows_of("probe", spoilt)))
    twin = pipeline_of().process(readings_of(rows_of("probe", gappy)))
    assert outcome.skipped == {"invalid": 3}
    np.testing.assert_array_equal(outcome.scored[0].scores.evp, twin.scored[0].scores.evp)
    assert pipeline.status("probe").last_values == {"value": sound[398]}


def test_the_ends_of_the_range_are_valid():
    assert not pipeline_of(PROBE).process(readings_of(rows_of("probe", np.array([-55.0, 125.0])))).skipped


@pytest.mark.parametrize("seed", range(3))
def test_a_spike_is_found_among_daily_error_codes(seed):
    """A probe sends a code about five times a day. Learned, the codes would hide a spike of 160 sigma."""
    rng, count, fault = np.random.default_rng(seed), 13 * DAY, 12 * DAY + 300
    values = 19 + np.sin(2 * np.pi * np.arange(count) / DAY) + 0.05 * rng.standard_normal(count)
    coded = (rng.random(count) < 1 / 300) & (np.arange(count) != fault)
    values[coded] = rng.choice([85, -127, 65535, -9999], coded.sum())
    rows = rows_of("probe", spiked(values, fault, size=8))
    events = events_of(rows, "detectors: auto\nsignals: {value: {error_codes: [85, -127, 65535, -9999]}}")
    assert fault in [event.source.offset for event in events]
    assert not [event for event in events if coded[event.source.offset]]


@pytest.mark.parametrize(
    ("code", "summary"),
    [
        (85, "value keeps sending the error code 85"),
        (900, "value keeps sending values such as 900 °C, outside its valid range of -55 to 125 °C"),
    ],
)
def test_a_run_is_one_event_and_is_cleared(code, summary):
    raised, cleared = conditions(broken(20 + noise(300), 50, 200, code))
    assert (raised.kind, raised.severity, raised.source.offset, raised.summary) == ("invalid", "warning", 52, summary)
    assert (cleared.kind, cleared.incident, cleared.source.offset) == ("cleared", raised.incident, 209)
    assert raised.onset == cleared.onset == iso_time(START + 50 * 60)


def test_a_loose_contact_is_one_incident():
    values = np.where(noise(300, 1) > 0, 85, 20 + noise(300))
    assert [event.kind for event in conditions(values)] == ["invalid"]


def test_each_run_is_an_incident_of_its_own():
    events = conditions(broken(broken(20 + noise(300), 50, 60, 85), 200, 210, 85))
    assert [event.kind for event in events] == ["invalid", "cleared"] * 2
    assert len({event.incident for event in events}) == 2


def test_an_absent_value_neither_lengthens_nor_ends_a_run():
    assert [event.source.offset for event in conditions(np.array([85, np.nan, np.nan, 85, np.nan, 85]))] == [5]


def test_an_error_code_passes_no_limit():
    assert events_of(rows_of("probe", np.array([20, 85.0, 20])), "signals: {value: {error_codes: 85, high: 80}}") == []


def test_a_new_rule_without_checks_for_a_channel_clears_it():
    pipeline, readings = pipeline_of(PROBE), readings_of(rows_of("probe", np.full(30, 85.0)))
    [raised] = pipeline.process(readings.take(np.arange(10))).events
    restored = pipeline_of("signals: {value: {error_codes: -127}}")
    restored.restore(pipeline.snapshots(1))
    [cleared] = restored.process(readings.take(np.arange(10, 30))).events
    assert (cleared.kind, cleared.incident) == ("cleared", raised.incident)

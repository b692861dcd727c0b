import numpy as np
import pytest

from consumer.model.events import Limit, iso_time
from consumer.model.status import Condition
from tests.support.rows import START, Row, by_time, config_of, events_of, noise, pipeline_of, readings_of, rows_of

OIL = "high: {warning: 80, critical: 95}, low: {info: 30, critical: 10}"


def config(settings=OIL):
    return f"kinds: [limit, cleared]\nsignals: {{value: {{{settings}}}}}"


def swing(seed):
    return 55 + 50 * np.sin(np.arange(300) / 20 + seed) + noise(300, seed)


SAMPLE = config(f"{OIL}, deadband: 2, delay: 3m"), by_time(rows_of("a", swing(0)), rows_of("b", swing(1)))


def events(values, settings=OIL):
    return events_of(rows_of("pump", np.array(values, float)), config(settings))


def story(values, settings=OIL):
    return [
        (event.source.offset, event.severity if event.kind == "limit" else None) for event in events(values, settings)
    ]


def test_a_limit_works_from_the_first_reading():
    [event] = events([96.5], f"{OIL}, unit: °C")
    assert (event.kind, event.severity, event.limit) == ("limit", "critical", Limit("value", "high", 95))
    assert event.summary == "value is 96.5 °C, above its critical limit of 95 °C"
    assert (event.channels[0].value, event.evp) == (96.5, None)


def test_severity_steps_up_and_down_within_one_incident():
    raised = events([70, 85, 96, 90, 70, 85])
    assert [event.summary for event in raised[:4]] == [
        "value is 85, above its warning limit of 80",
        "value is 96, above its critical limit of 95",
        "value is 90, still above its warning limit of 80",
        "value is 70, back below its warning limit of 80",
    ]
    assert [event.severity for event in raised] == ["warning", "critical", "warning", "info", "warning"]
    assert [event.incident == raised[0].incident for event in raised] == [True] * 4 + [False]
    assert {event.onset for event in raised[:4]} == {iso_time(START + 60)}


@pytest.mark.parametrize(
    ("values", "settings", "expected"),
    [
        ([80, 30], OIL, []),
        ([50, 25, 5, 50], OIL, [(1, "info"), (2, "critical"), (3, None)]),
        ([99, 5], OIL, [(0, "critical"), (1, None), (1, "critical")]),
        ([81, 79], "high: 80", [(0, "warning"), (1, None)]),
        ([-1, np.nan, -1, 1], "low: 0", [(0, "warning"), (3, None)]),
        ([81, 79, 81, 78.1, 78], "high: 80, deadband: 2", [(0, "warning"), (4, None)]),
        ([96, 94, 96, 92], f"{OIL}, deadband: 2", [(0, "critical"), (3, "warning")]),
        ([85, 85, 70, 85, 85, 70], "high: 80, delay: 2m", []),
        ([85, 85, 85, 70, 85, 70, 70, 70], "high: 80, delay: 2m", [(2, "warning"), (7, None)]),
        ([85, 85, 99, 99, 99], f"{OIL}, delay: 2m", [(2, "warning"), (4, "critical")]),
        ([81, 79, 79, 79, 79], "high: 80, deadband: 2, delay: 2m", []),
        ([81, 79, 79, 81, 79], "high: 80, deadband: 2, delay: 2m", [(3, "warning")]),
    ],
)
def test_what_is_raised_when(values, settings, expected):
    assert story(values, settings) == expected


@pytest.mark.parametrize("calming", ["deadband: 2", "deadband: 2, delay: 5m"])
def test_a_value_that_hovers_at_a_limit_gives_one_event(calming):
    hovering = 80 + 0.3 * noise(2000)
    assert len(events(hovering, "high: 80")) > 500
    assert [event.kind for event in events(hovering, f"high: 80, {calming}")] == ["limit"]


def test_a_delayed_event_gives_the_time_at_which_the_limit_was_passed():
    [event] = events([70, 85, 85, 85], "high: 80, delay: 2m")
    assert (event.onset, event.timestamp) == (iso_time(START + 60), iso_time(START + 180))


def test_a_timestamp_from_the_future_does_not_hold_the_delay():
    rows = rows_of("pump", np.array([70.0] * 5 + [85.0] * 5))
    rows[5] = rows[5]._replace(time=1e9, arrival=300)
    assert [event.source.offset for event in events_of(rows, config("high: 80, delay: 2m"))] == [8]


def test_each_channel_has_its_own_incident_whatever_appears_later():
    rows = [
        Row("pump", 0, {"t2": 90.0}),
        Row("pump", 1, {"t1": 90.0, "t2": 90.0}),
        Row("pump", 2, {"t1": 90.0, "t2": 1.0}),
    ]
    first, second, cleared = events_of(rows, "signals: {'t*': {high: 80}}")
    assert [event.limit.channel for event in (first, second, cleared)] == ["t2", "t1", "t2"]
    assert first.incident == cleared.incident != second.incident


def test_the_status_holds_a_condition_for_as_long_as_it_lasts():
    pipeline, readings = pipeline_of(config()), readings_of(rows_of("pump", np.array([85.0] * 30_000 + [50.0])))
    pipeline.process(readings.take(np.arange(30_000)))
    assert pipeline.status("pump").conditions == [Condition("limit", "value", "warning", iso_time(START))]
    assert pipeline.concerns().tolist() == [2]
    pipeline.process(readings.take(np.array([30_000])))
    assert (pipeline.status("pump").conditions, pipeline.concerns().tolist()) == ([], [0])


@pytest.mark.parametrize(("kinds", "expected"), [("[limit]", ["limit"]), ("[cleared, outlier]", [])])
def test_kinds_choose_what_is_published(kinds, expected):
    pipeline = pipeline_of(f"kinds: {kinds}\nsignals: {{value: {{high: 80}}}}")
    outcome = pipeline.process(readings_of(rows_of("pump", np.array([85.0, 50.0, 85.0]))))
    assert [event.kind for event in outcome.events] == expected * 2
    assert len(pipeline.status("pump").conditions) == len(expected)


@pytest.mark.parametrize(
    ("settings", "summary"),
    [("high: 90", "back below its warning limit of 90"), ("low: 0", "and has no high limit any more")],
)
def test_a_new_rule_clears_what_it_allows(settings, summary):
    pipeline, readings = pipeline_of(config()), readings_of(rows_of("pump", np.array([85.0, 85.0])))
    [raised] = pipeline.process(readings.take(np.array([0]))).events
    pipeline.reconfigure(config_of(config(settings)))
    [cleared] = pipeline.process(readings.take(np.array([1]))).events
    assert (cleared.kind, cleared.incident, cleared.summary) == ("cleared", raised.incident, f"value is 85, {summary}")

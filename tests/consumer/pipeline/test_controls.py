"""What a rule's settings do to the events, and what becomes of odd channels."""

import pytest

from consumer.errors import UsageError
from consumer.model.readings import MOST_CHANNELS
from tests.support.rows import Row, by_time, config_of, events_of, noise, pipeline_of, readings_of, rows_of, spiked

UP_AND_DOWN = rows_of("pump", spiked(spiked(noise(900), 300, size=60), 700, size=-30))


def outliers(rows, text="", least=15):
    """The offsets of the outliers that are well clear of the noise."""
    return [
        event.source.offset
        for event in events_of(rows, text)
        if event.kind == "outlier" and any(abs(channel.value or 0) > least for channel in event.channels)
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", [300, 700]),
        ("direction: up", [300]),
        ("direction: down", [700]),
        ("min_deviation: 45", [300]),
        ("kinds: [change_point]", []),
        ("rules: [{match: 'pu*', direction: up}]", [300]),
        ("rules: [{match: 'fan*', direction: up}]", [300, 700]),
        ("maintenance: [{start: 2023-11-15 04:30, end: 2023-11-15 05:30}]", [700]),
        ("maintenance: [{start: 22:00, end: 06:00, days: [tue]}]", [700]),
        ("maintenance: [{start: 22:00, end: 06:00, days: [wed]}]", [300, 700]),
        ("timezone: Asia/Tokyo\nmaintenance: [{start: 20:30, end: 21:00}]", [300]),
    ],
)
def test_filters(text, expected):
    assert outliers(UP_AND_DOWN, text) == expected


def test_an_unwanted_finding_does_not_show_in_the_evp():
    [scored] = pipeline_of("direction: down\nmin_deviation: 45").process(readings_of(UP_AND_DOWN)).scored
    assert scored.scores.evp[300] < 0.95


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("maintenance: [{start: noon, end: '13:00'}]", "start must be like"),
        ("maintenance: [{start: 2026-01-02, end: 2026-01-01}]", "end must come after start"),
        ("maintenance: [{start: 2026-01-02, end: '13:00'}]", "both be dates"),
        ("timezone: Mars/Olympus", "IANA"),
        ("min_deviation: -1", "zero or more"),
    ],
)
def test_bad_controls_are_named(text, cause):
    with pytest.raises(UsageError, match=cause):
        config_of(text)


def test_a_late_channel_is_watched_and_costs_the_others_no_warm_up():
    both = rows_of("pump", {"a": spiked(noise(700), 310), "b": spiked(noise(700, 1), 600)})
    assert outliers([row._replace(values={"a": row.values["a"]}) for row in both[:300]] + both[300:]) == [310, 600]


def test_channels_may_come_in_separate_messages():
    feed = by_time(rows_of("pump", {"a": spiked(noise(400), 200)}), rows_of("pump", {"b": spiked(noise(400, 1), 300)}))
    assert outliers(feed) == [400, 601]


def test_channels_beyond_the_limit_are_counted():
    rows = [Row("pump", 0, {f"{prefix}{i}": 1.0 for i in range(MOST_CHANNELS - 5)}) for prefix in "ab"]
    pipeline = pipeline_of()
    assert pipeline.process(readings_of(rows)).skipped == {"too_many_channels": MOST_CHANNELS - 10}
    assert len(pipeline.status("pump").last_values) == MOST_CHANNELS

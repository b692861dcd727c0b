import json

import numpy as np
import pytest

from consumer.errors import UsageError
from consumer.model.events import iso_time
from tests.support.bursts import BEARING, MOTOR, SPEED, WAVEFORM, life, spelled, tone
from tests.support.decoding import batch, decoder_for
from tests.support.rows import Row, by_time, config_of, pipeline_of


def config(*bearings, **settings):
    return "".join(
        f"{name}: {json.dumps(value)}\n"
        for name, value in ({"kinds": ["defect", "cleared"], "bearings": bearings or [BEARING]} | settings).items()
    )


def rows(key, messages):
    return [
        Row(key, 600 * at, {"x.rms": float(np.std(each["x"])), "burst": spelled(each)})
        for at, each in enumerate(messages)
    ]


SAMPLE = config(), by_time(rows("a", life([0, 2, 2, 2, 2, 6, 6, 6, 6] + [0] * 14)), rows("b", life([0] * 14 + [3] * 5)))


def run(messages, text=None, **waveform):
    [settings] = config_of(f"waveforms: [{json.dumps(WAVEFORM | waveform)}]\ninputs: [a]").inputs[0].waveforms
    pipeline = pipeline_of(text or config())
    return pipeline, pipeline.process(decoder_for(waveforms=(settings,)).decode(batch(messages)).readings)


def test_a_defect_is_named_from_its_first_bursts_with_its_evidence():
    messages = life([2] * 30)
    pipeline, outcome = run(messages)
    [event] = outcome.events
    defect, expected = event.defect, 3.585 * SPEED / 60
    assert (event.kind, event.severity, event.source.offset) == ("defect", "warning", 2)
    assert (event.onset, defect.bearing, defect.part) == (iso_time(messages[0]["timestamp"]), "drive end", "outer_race")
    assert defect.expected == pytest.approx(expected, rel=0.001)
    harmonics = [each.frequency for each in defect.harmonics]
    assert harmonics == pytest.approx(expected * (1 - MOTOR.slip) * np.arange(1, 4), rel=0.005)
    assert defect.band[0] < MOTOR.resonance < defect.band[1]
    assert [each.channel for each in pipeline.status("k").conditions] == ["drive end: outer race"]


def test_one_defect_is_one_incident_from_its_start_to_its_repair():
    events = run(life([*np.geomspace(1, 20, 40), *[0] * 12, 3, 3, 3]))[1].events
    *first, again = events
    assert [(each.kind, each.severity) for each in first] == [
        *[("defect", "warning")] * 3,
        *[("defect", "critical")] * (len(first) - 4),
        ("cleared", "info"),
    ]
    assert first[-2].defect.growth >= 8
    assert [each.incident == first[0].incident for each in events] == [True] * len(first) + [False]
    assert again.kind == "defect"


def test_a_roar_that_hides_the_lines_is_no_repair():
    messages = life([2] * 4 + [0] * 20)
    for each in messages[4:]:
        each["x"] = [20 * sample for sample in each["x"]]
    assert [event.kind for event in run(messages)[1].events] == ["defect"]


def test_a_machine_at_rest_neither_shows_nor_clears_a_defect():
    messages = life([2] * 4) + [each | {"rpm": 0} for each in life([0] * 24)[4:]]
    assert [event.kind for event in run(messages)[1].events] == ["defect"]
    assert run(life([2] * 6), config(running="rpm > 5000"))[1].events == []


def test_twins_are_named_together_unless_their_axes_tell_them_apart():
    twin = BEARING | {"name": "fan end"}
    [event] = run(life([2] * 4), config(BEARING, twin))[1].events
    assert event.defect.bearing == "drive end or fan end"
    [event] = run(life([2] * 4), config(BEARING | {"axes": ["y"]}, twin | {"axes": ["x"]}))[1].events
    assert event.defect.bearing == "fan end"


def test_a_stricter_budget_needs_more_bursts():
    [event] = run(life([2] * 9), config(false_alarm_every="1000000y"))[1].events
    assert event.source.offset > 2


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda each: {"x": np.clip(each["x"], -0.1, 0.1).tolist()}, "clipped_burst"),
        (lambda each: {"x": [1] * 2048}, "constant_burst"),
        (lambda each: {"x": each["x"][:2000]}, "truncated_burst"),
        (lambda each: {"x": [None, *each["x"]]}, "non_finite_burst"),
        (lambda each: {"fs": None}, "burst_without_rate"),
    ],
)
def test_a_flawed_burst_is_counted_and_not_learned(change, reason):
    pipeline, outcome = run([each | change(each) for each in life([2] * 5)], length=2048)
    assert (outcome.events, outcome.skipped) == ([], {reason: 5})
    assert list(pipeline.status("k").last_values) == ["rpm"]


@pytest.mark.parametrize(("speed", "reason"), [("?", "burst_without_speed"), (30, "burst_unfit_for_bearings")])
def test_a_burst_that_can_show_no_part_is_counted(speed, reason):
    assert +run([each | {"rpm": speed} for each in life([2] * 3)])[1].skipped == {reason: 3}


def test_state_holds_no_waveform():
    def stored(repeats):
        [(_, record)] = run([each | {"x": each["x"] * repeats} for each in life([0] * 3)])[0].snapshots(1)
        return len(record)

    assert stored(1) == stored(8)


def zones(velocities, settings="group: 2, support: rigid", more=""):
    messages = [
        {"timestamp": 1_700_000_000 + at, "fs": 4096, "rpm": SPEED, "x": tone(47.5, each * 2**0.5).tolist()}
        for at, each in enumerate(velocities)
    ]
    events = run(messages, f"kinds: [limit, cleared]\niso_20816: {{{settings}}}\n{more}", unit="mm/s")[1].events
    return [(each.source.offset, each.limit.zone, each.severity) for each in events]


def test_iso_zones_rise_at_their_boundaries_and_fall_a_tenth_below_them():
    assert zones([1.3, 1.5, 2.9, 2.7, 2.9, 4.6, 4.1, 4.0, 1.3, 1.2]) == [
        (1, "B", "info"),
        (2, "C", "warning"),
        (5, "D", "critical"),
        (7, "C", "warning"),
        (8, "B", "info"),
        (9, "A", "info"),
    ]


@pytest.mark.parametrize(
    ("group", "support", "boundaries"),
    [(1, "rigid", (2.3, 4.5, 7.1)), (1, "flexible", (3.5, 7.1, 11)), (2, "flexible", (2.3, 4.5, 7.1))],
)
def test_each_kind_of_machine_has_its_own_zones(group, support, boundaries):
    found = zones(np.outer(boundaries, [0.99, 1.01]).ravel(), f"group: {group}, support: {support}")
    assert [each[:2] for each in found] == [(1, "B"), (3, "C"), (5, "D")]


def test_a_plants_own_boundaries_outrank_the_standards():
    own = "signals: {x.velocity_rms: {high: {info: 3, warning: 5, critical: 9}}}"
    assert zones([2.9, 5.1], more=own) == [(1, "C", "warning")]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (config({"name": "one"}), "needs elements"),
        (config(BEARING | {"cage": 0.4}), "only one of the two"),
        (config(BEARING | {"element_diameter": 50}), "less than pitch_diameter"),
        (config({"cage": 12}), "multiple of the shaft's speed"),
        (config(BEARING, BEARING), "a name of their own"),
        ("iso_20816: {group: 3, support: rigid}", "group"),
        ("waveforms: [{rate: 0}]", "rate must be in Hz"),
        ("waveforms: [{rate: fs, interval: dt}]", "only one"),
        ("waveforms: [{unit: furlongs}]", "unit"),
    ],
)
def test_a_wrong_setting_is_named(text, complaint):
    with pytest.raises(UsageError, match=complaint):
        config_of(text)

import numpy as np
import pytest

from tests.support.rows import by_time, events_of, noise, rows_of, spiked

SAMPLE = (
    "detectors: [auto, kalman]",
    by_time(
        rows_of("pump", {"flow": spiked(noise(400), 200), "heat": noise(400, 1) + 20 * (np.arange(400) > 300)}),
        rows_of("fan", {"flow": noise(400, 2), "heat": spiked(noise(400, 3), 250)}),
    ),
)


@pytest.mark.parametrize(("joint", "named"), [("true", ["a", "b"]), ("false", ["b"])])
def test_channels_are_modelled_jointly_or_apart(joint, named):
    events = events_of(rows_of("pump", {"b": spiked(noise(400), 300), "a": noise(400, 1)}), f"joint: {joint}")
    event = next(event for event in events if event.source.offset == 300)
    assert [channel.name for channel in event.channels] == named
    assert event.summary.startswith("b ")


def test_a_unit_shows_in_the_summary_and_changes_nothing_else():
    rows = rows_of("pump", 20 + spiked(noise(400), 300))
    [plain] = events_of(rows, "detectors: auto")
    [event] = events_of(rows, "detectors: auto\nsignals: {'v*': {unit: °C}}")
    assert event.summary == plain.summary.replace(" where", " °C where").replace(" was", " °C was")
    assert (event.id, event.p_value, event.channels[0].unit) == (plain.id, plain.p_value, "°C")
    assert b"unit" not in plain.to_json()

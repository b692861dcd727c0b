"""Changes to a machine's reference that an operator asks for.

Each leaves an open incident's record as it is, so that the next reading reports its end.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from detectors.core.compiled import Flags, Integers
from detectors.health.state import HealthState

_INCIDENT = ["level", "blamed", "episode", "onset"]


@contextmanager
def keeping_incident(state: HealthState, rows: Integers) -> Iterator[None]:
    """For a caller that replaces these rows."""
    incidents = state.machines[_INCIDENT][rows]
    yield
    state.machines[_INCIDENT][rows] = incidents


def had_reference(state: HealthState, rows: Integers, time: float) -> Flags:
    gauges = state.gauges[rows]
    had: Flags = (gauges["length"] > 0) & (2 * gauges["middle"] - gauges["start"] <= time)
    return had


def forgive(state: HealthState, rows: Integers) -> None:
    """Incidents that were real faults are no reason for wider limits."""
    for records in (state.gauges, state.cycle_gauges, state.machines["lapse"]):
        records["allowance"][rows] = 0


def recentre(state: HealthState, rows: Integers) -> None:
    """Take the present levels for the reference's. Its spreads stay, so the machine is judged without a pause.

    Each mode's mean is learned again from the coming readings, as that of a mode first met late is.
    """
    for gauges, channels in ((state.gauges, state.channels), (state.cycle_gauges, state.cycle_channels)):
        channels["modes"]["count"][rows] = 0
        channels["modes"]["mean"][rows] += channels["level"][rows][..., None]
        channels["base"][rows] += channels["unit"][rows] * channels["level"][rows]
        for name in ("level", "last", "before_last", "quick", "readings", "sum", "base_sum", "unit_sum"):
            channels[name][rows] = 0
        for name in ("stage", "excess", "eased", "filled"):
            gauges[name][rows] = 0
        gauges["calm_at"][rows] = state.machines["time"][rows]
    state.machines["lapse"][rows] = state.machines["trail"][rows] = 0
    state.machines["lapse"]["calm_at"][rows] = state.machines["time"][rows]
    spells = state.machines["spell"]
    for row in rows[spells["excess"][rows] >= 1].tolist():
        spell = spells[row]
        spell[("longest_run", "longest_rest")[spell["kind"]]] = spell["lasted"]
        spell["allowed"] = spell["excess"] = 0

"""Public machines through the service's pipeline. Every event that a reading raises counts as an alert."""

from collections.abc import Callable, Iterator

import numpy as np

from consumer.model.readings import Readings
from tests.support.data import data_folder
from tests.support.rows import pipeline_of

DAY, WEEK = 1440, 7 * 86400
_START = 1_699_833_600
_ENDINGS = ("silent", "recovered", "cleared")


def load(name: str) -> dict[str, np.ndarray]:
    return dict(np.load(data_folder() / "machines" / f"{name}.npz"))


def alerts(config: str, times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the rows that raise one. Channels are named c0, c1 and so on."""
    table, times = np.ascontiguousarray(values.reshape(len(times), -1), float), times.astype(float)
    names = tuple(f"c{c}" for c in range(table.shape[1]))
    readings = Readings.of_one_shape([b"machine"] * len(times), times, times, np.arange(len(times)), names, table)
    events = pipeline_of(f"detectors: [auto]\n{config}").process(readings).events
    return np.array([event.source.offset for event in events if event.kind not in _ENDINGS], int)


def engines() -> Iterator[str]:
    """In time: after the 50th flight, with 10 or more left. An engine without wear is drawn from young flights."""
    config = "context: [c0, c1, c2]\nhealth: {reference: 30}\nfalse_alarm_every: 5y"
    for name, rows in load("engines").items():
        lives = [rows[rows[:, 0] == engine, 1:] for engine in np.unique(rows[:, 0])]
        young, rng, leads, false = np.concatenate([life[:30] for life in lives]), np.random.default_rng(0), [], 0
        for life in lives:
            times = _START + 6 * 3600 * np.arange(len(life))
            if len(found := alerts(config, times, life)) and 50 <= found[0] < len(life) - 10:
                leads.append(len(life) - 1 - found[0])
            false += len(alerts(config, times, rng.choice(young, len(life), replace=False))) > 0
        yield (
            f"engines {name}: {len(leads)} of {len(lives)} warned in time, a median of {np.median(leads):.0f} flights "
            f"ahead; {false} alerted without wear"
        )


def turbine(skip: int = 0) -> Iterator[str]:
    """A stop is an hour under a quarter of the maker's curve, in good wind. Derating takes 25% off for two days."""
    config, rows, learn, length = "context: [c1]\nhealth: {reference: 30d}", load("turbine")["rows"][skip:], 4320, 288
    times, values, due = rows[:, 0], rows[:, 1:3], rows[:, 3]
    idle = np.flatnonzero((values[:, 0] < due / 4) & (due > 500))
    spells = np.split(idle, np.flatnonzero(np.diff(idle) > 37) + 1)
    stops = [(spell[0], spell[-1] + 1) for spell in spells if len(spell) >= 6 and spell[0] >= learn]
    windy = [
        row
        for row in range(learn, len(rows) - length, length)
        if due[row : row + length].mean() > 1000 and not any(row - 72 < end and at < row + length for at, end in stops)
    ]
    derated = 0
    for row in np.take(windy, np.linspace(0, len(windy) - 1, 20).astype(int)):
        faulty = np.r_[values[:row], values[row : row + length] * [0.75, 1]]
        derated += (alerts(config, times[: row + length], faulty) >= row).any()
    found, healthy = alerts(config, times, values), np.arange(len(rows)) >= learn
    for start, end in stops:
        healthy[start : end + 72] = False
    stopped = sum(((found >= start) & (found < end)).any() for start, end in stops)
    other = healthy[found].sum() / (healthy.sum() * 600 / WEEK)
    yield f"turbine from row {skip}: {stopped}/{len(stops)} stops, {derated}/20 deratings, {other:.2f} others a week"


_COMPRESSOR_FAULTS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "dead": lambda watts: 0 * watts,
    "never stops": lambda watts: watts[watts > 30],
    "short cycles": lambda watts: watts[::3],
    "more power": lambda watts: (1.2 * watts).round(),
}


def refrigerators() -> Iterator[str]:
    """They are taken as healthy. Each fault is injected for 12 hours, on four dates."""
    config, fridges, learn = "running: c0 > 30\nsettle: 2m\nhealth: {reference: 3d}", load("fridges").values(), 3 * DAY
    false = sum((alerts(config, *rows.T) >= learn).sum() for rows in fridges)
    yield f"refrigerators: {false / sum(len(rows) - learn for rows in fridges) * 7 * DAY:.2f} false a week"
    for fault, change in _COMPRESSOR_FAULTS.items():
        caught = [
            (alerts(config, times[: at + 720], np.r_[watts[:at], np.resize(change(watts[at:]), 720)]) >= at).any()
            for times, watts in (rows.T for rows in fridges)
            for at in range(5 * DAY, 9 * DAY, DAY)
        ]
        yield f"  {fault}: {sum(caught)} of {len(caught)}"

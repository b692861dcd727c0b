"""Readings written as rows, and pipelines to run them through."""

import tempfile
from functools import cache
from itertools import chain
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from consumer.config.loader import load_config
from consumer.model.readings import Readings
from consumer.pipeline.pipeline import Pipeline
from consumer.state.quota import Quota
from tests.support.bursts import bursts_among

START = 1_700_006_400  # Wednesday 15 November 2023, at midnight


class Row(NamedTuple):
    key: str
    time: float  # seconds after START, as `arrival` is
    values: dict[str, float]
    arrival: float | None = None


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def spiked(values, *places, size=40):
    values = values.copy()
    values[list(places)] += size
    return values


def rows_of(key, values, start=0, interval=60):
    """Take an array, or an array for each channel."""
    columns = values if isinstance(values, dict) else {"value": values}
    readings = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [Row(key, start + at * interval, dict(zip(columns, each, strict=True))) for at, each in enumerate(readings)]


def by_time(*feeds):
    return sorted(chain(*feeds), key=attrgetter("time"))


def readings_of(rows, first_offset=0):
    """A value that is text is a label, but for one named `burst`."""
    names = {name for row in rows for name, value in row.values.items() if isinstance(value, str)}
    labels = {name: np.array([_text(row.values.get(name)) for row in rows], object) for name in names}
    bursts = bursts_among(labels.pop("burst", None))
    if names:
        rows = [
            row._replace(values={name: each for name, each in row.values.items() if not _text(each)}) for row in rows
        ]
    shapes = list(dict.fromkeys(tuple(row.values) for row in rows))
    values = np.full((len(rows), max(map(len, shapes))), np.nan)
    for index, row in enumerate(rows):
        values[index, : len(row.values)] = list(row.values.values())
    return Readings(
        keys=[row.key.encode() for row in rows],
        times=START + np.array([row.time for row in rows], float),
        arrivals=START + np.array([row.time if row.arrival is None else row.arrival for row in rows], float),
        offsets=first_offset + np.arange(len(rows)),
        shapes=shapes,
        shape_of=np.array([shapes.index(tuple(row.values)) for row in rows]),
        values=values,
        labels=labels,
        bursts=bursts,
    )


def _text(value):
    return value if isinstance(value, str) else None


@cache
def config_of(text=""):
    """The detector is `kalman`, unless the text's top level names another."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "config.yaml"
        path.write_text(text if "\ndetectors:" in f"\n{text}" else f"detectors: [kalman]\n{text}")
        return load_config(path)


def pipeline_of(text=""):
    config = config_of(text)
    return Pipeline(config, "sensors", 0, Quota(config.max_series))


def events_of(rows, text=""):
    return pipeline_of(text).process(readings_of(rows)).events

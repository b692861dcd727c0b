"""Series that the release watched for over three weeks, and how any version is asked what follows from them.

The release runs this module too, so it imports nothing of Tailwatch's.
"""

import json
import lzma
from pathlib import Path
from random import Random

import msgspec
import numpy as np

from tests.release.signals import DAY, MONDAY, load, noise

GOLDEN = Path(__file__).with_name("golden")
DETECTORS = ("auto", "autoregressive", "gaussian", "hmm", "kalman", "learning-entropy", "mixture", "nlms-gev", "svm")
CHANNELS = {"one-channel": ("flow",), "three-channels": ("flow", "power", "pressure")}
KEY = "pump"

_INTERVAL = 600
# Saved on a Friday, so that what follows runs into a weekend, which only the weekly profile expects.
_LEARNED, _FOLLOWING = (25 * DAY + DAY // 2) // _INTERVAL + 1, 240


class Mature(msgspec.Struct):
    record: bytes  # as in the state topic
    monitor: bytes  # from `Monitor.save`
    learned_from: int  # readings
    following: list[list[float]]  # each a time, then a value for each channel
    from_service: dict
    from_monitor: dict

    @classmethod
    def read(cls, detector, shape):
        return msgspec.msgpack.decode(lzma.decompress(_path(detector, shape).read_bytes()), type=cls)

    def write(self, detector, shape):
        _path(detector, shape).write_bytes(lzma.compress(msgspec.msgpack.encode(self)))


def _path(detector, shape):
    return GOLDEN / f"{detector}.{shape}.msgpack.xz"


def rows(channels):
    """Return the readings to learn from, with a spike, and those that follow, with spikes and a step."""
    random, table = Random(1), []
    spikes = {_LEARNED - 500, _LEARNED, _LEARNED + 130}
    for index in range(_LEARNED + _FOLLOWING):
        time = MONDAY + _INTERVAL * index
        flow = 40 + load(time) + 0.5 * noise(random)
        power, pressure = 10 + 2 * load(time) + noise(random), 2 + 0.1 * flow + 0.05 * noise(random)
        flow += 60 * (index in spikes) + 40 * (index >= _LEARNED + 190)
        table.append([float(time), *(round(value, 3) for value in (flow, power, pressure)[: len(channels)])])
    return table[:_LEARNED], table[_LEARNED:]


def as_columns(table, channels, first_offset):
    """Return the arguments of `Readings.of_one_shape`."""
    times, values = _split(table)
    return [KEY.encode()] * len(table), times, times, first_offset + np.arange(len(table)), channels, values


def scan(monitor, table):
    times, values = _split(table)
    return monitor.scan(values, times)


def continue_service(pipeline, snapshot, readings):
    restarted, before = dict(pipeline.restore([snapshot])), pipeline.status(KEY)
    events = [json.loads(event.to_json()) for event in pipeline.process(readings).events]
    return _plain({"restarted": restarted, "before": before, "events": events, "after": pipeline.status(KEY)})


def continue_monitor(monitor, table):
    progress, result = monitor.progress, scan(monitor, table)
    columns = {name: getattr(result, name).tolist() for name in ("warming_up", "evp", "expected", "low", "high")}
    return _plain({"channels": monitor.channels, "progress": progress, "findings": result.findings, **columns})


def _split(table):
    array = np.array(table)
    return array[:, 0].copy(), array[:, 1:].copy()


def _plain(value):
    """NaN becomes None. Nine digits are more than is compared, and keep the files small."""
    return json.loads(msgspec.json.encode(value), parse_float=lambda text: float(f"{float(text):.9g}"))

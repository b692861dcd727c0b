"""Golden state records, each with the readings that follow it and what must come of them.

Run as a module, it writes those that are missing.
"""

import argparse
import math
import random
from pathlib import Path

import msgspec
import numpy as np

from consumer.config.rule import Rule
from consumer.config.settings import Config
from consumer.model.outcome import Snapshot
from consumer.model.readings import Readings
from consumer.pipeline.pipeline import Pipeline
from consumer.state.quota import Quota
from detectors.core.registry import BUILT_IN, detector_types

FOLDER = Path(__file__).parents[1] / "consumer" / "pipeline" / "golden"
COMMAND = "python -m tests.support.goldens"
KEY, CHANNELS = "pump", ("flow", "pressure")

_START, _INTERVAL = 1_700_000_000.0, 60.0
_STRETCH, _LONGEST_WARM_UP = 200, 40_000  # readings


class Golden(msgspec.Struct):
    detector: str
    record: bytes
    learned_from: int  # readings
    following: list[list[float]]  # a list for each channel, stored so that no random generator has to stay the same
    expected: dict

    @classmethod
    def read(cls, path):
        return msgspec.json.decode(path.read_bytes(), type=cls)

    def write(self, path):
        lines = (
            b'"%s": %s' % (name.encode(), msgspec.json.encode(getattr(self, name))) for name in self.__struct_fields__
        )
        path.write_bytes(b"{\n" + b",\n".join(lines) + b"\n}\n")

    def play(self):
        """Restore the record, feed the readings that follow, and return what came of it."""
        pipeline = _pipeline(self.detector)
        restarted = pipeline.restore([Snapshot(KEY.encode(), self.record)])
        status = pipeline.status(KEY)
        outcome = pipeline.process(_readings(self.following, self.learned_from))
        evps = {}
        for scored in outcome.scored:
            evps.setdefault(",".join(scored.channels), []).extend(scored.scores.evp.tolist())
        played = {"restarted": dict(restarted), "status": status, "events": outcome.events, "evps": evps}
        return msgspec.json.decode(msgspec.json.encode(played))


def path_for(detector):
    """Each version of a detector's state gets a file of its own, so that those of earlier releases stay."""
    return FOLDER / f"{detector}.state-{detector_types()[detector].state_version}.json"


def paths_for(detector):
    return sorted(FOLDER.glob(f"{detector}.*.json"))


def make(detector):
    """Warm a detector up, have it raise an event and settle again, and save it ahead of a spike and a step."""
    pipeline, noise, fed = _pipeline(detector), random.Random(1), 0

    def feed(**faults):
        nonlocal fed
        pipeline.process(_readings(_stretch(noise, **faults), fed))
        fed += _STRETCH

    while not fed or pipeline.status(KEY).warm_up < 1:
        if fed >= _LONGEST_WARM_UP:
            raise SystemExit(f"{detector} is still warming up after {fed} readings")
        feed()
    feed(spike_at=100)
    feed()
    [snapshot] = pipeline.snapshots(1)
    return _scored(Golden(detector, snapshot.record, fed, _stretch(noise, spike_at=60, step_at=120), {}))


def _scored(golden):
    golden.expected = golden.play()
    if golden.expected["restarted"] or not golden.expected["events"]:
        raise SystemExit(f"{golden.detector} lost its state or raised no event, so its golden would prove nothing")
    return golden


def _stretch(noise, spike_at=None, step_at=math.inf):
    flow = [noise.gauss(40, 1) for _ in range(_STRETCH)]
    pressure = [round(noise.gauss(2 + 0.1 * value, 0.1), 3) for value in flow]
    return [[round(value + 30 * (at == spike_at) + 15 * (at >= step_at), 2) for at, value in enumerate(flow)], pressure]


def _pipeline(detector):
    config = Config(rules=(Rule(detectors=(detector_types()[detector](),)),))
    return Pipeline(config, "golden", 0, Quota(1))


def _readings(columns, first):
    values = np.column_stack(columns)
    offsets = first + np.arange(len(values))
    times = _START + _INTERVAL * offsets
    return Readings.of_one_shape([KEY.encode()] * len(values), times, times, offsets, CHANNELS, values)


def main(arguments=None):
    parser = argparse.ArgumentParser(COMMAND, description="Write the golden state records that are missing.")
    parser.add_argument("detectors", nargs="*", metavar="DETECTOR", help="by default, every built-in one")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--rescore", action="store_true", help="keep the records, and renew what must follow them")
    choice.add_argument("--overwrite", action="store_true", help="replace a record that no release has stored")
    options = parser.parse_args(arguments)
    if unknown := set(options.detectors) - set(BUILT_IN):
        parser.error(f"no such detector: {', '.join(sorted(unknown))}")
    FOLDER.mkdir(exist_ok=True)
    for detector in options.detectors or BUILT_IN:
        path = path_for(detector)
        if options.overwrite or not path.exists():
            make(detector).write(path)
            print(f"Wrote {path.name}")
        elif not options.rescore:
            print(f"Kept {path.name}: only --rescore or --overwrite changes it")
        for path in paths_for(detector) if options.rescore else ():
            _scored(Golden.read(path)).write(path)
            print(f"Rescored {path.name}")


if __name__ == "__main__":
    main()

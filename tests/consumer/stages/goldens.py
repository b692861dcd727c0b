"""Records from the middle of each stage's sample, with the readings that follow and what must come of them.

Run as a module, it writes those that are missing.
"""

import argparse
import lzma
from importlib import import_module
from pathlib import Path

import msgspec

from consumer.model.outcome import Snapshot
from consumer.pipeline import chain
from consumer.pipeline.chain import SECTIONS
from consumer.stages.peers import Peers
from consumer.state.record import decode_record
from tests.support.rows import Row, pipeline_of, readings_of

# Peers depend on each other and are saved as one whole, so tests/consumer/pipeline/join holds them to the same rules.
STAGES = [stage for stage in chain.STAGES if stage is not Peers]
FOLDER = Path(__file__).with_name("golden")
COMMAND = "python -m tests.consumer.stages.goldens"

_FOLLOWING = 1000  # readings at most


class Golden(msgspec.Struct):
    config: str
    records: dict[str, bytes]
    first_offset: int
    following: list[tuple[str, float, dict[str, float | str], float | None]]
    expected: dict

    @classmethod
    def read(cls, path):
        return msgspec.msgpack.decode(lzma.decompress(path.read_bytes()), type=cls)

    def write(self, path):
        self.expected = self.play()
        if self.expected["restarted"]:
            raise SystemExit(f"{path.name} loses its state, which needs an upgrade and not a new golden")
        path.write_bytes(lzma.compress(msgspec.msgpack.encode(self)))

    def play(self):
        pipeline = pipeline_of(self.config)
        restarted = pipeline.restore(Snapshot(key.encode(), record) for key, record in self.records.items())
        before = list(map(pipeline.status, self.records))
        events = pipeline.process(readings_of([Row(*row) for row in self.following], self.first_offset)).events
        after = list(map(pipeline.status, self.records))
        played = {"restarted": dict(restarted), "before": before, "events": events, "after": after}
        return msgspec.json.decode(msgspec.json.encode(played))


def sample_of(stage):
    return import_module(f"tests.consumer.stages.test_{stage.__module__.rpartition('.')[2]}").SAMPLE


def path_for(stage):
    """Each version of its section, and of the stage's own models, gets a file. Those of earlier releases stay."""
    text, rows = sample_of(stage)
    pipeline, versions = pipeline_of(text), [stage.section.version if stage.section else 0]
    pipeline.process(readings_of(rows[:20]))
    body = stage.section and decode_record(pipeline.snapshots(1)[0].record, SECTIONS)[stage.section.name]
    if isinstance(body, list):
        versions += {model.version for model in body if model.identity.detector == stage.name}
    return FOLDER / f"{stage.name}.{'-'.join(map(str, versions))}.xz"


def make(stage):
    """Stop a little before the last of the stage's own events, or else of any."""
    text, rows = sample_of(stage)
    events = pipeline_of(text).process(readings_of(rows)).events
    last = ([event for event in events if event.detector == stage.name] or events)[-1].source.offset
    pipeline, cut = pipeline_of(text), max(last - 100, last // 2)
    pipeline.process(readings_of(rows[:cut]))
    records = {key.decode(): record for key, record in pipeline.snapshots(1)}
    return Golden(text, records, cut, [tuple(row) for row in rows[cut : cut + _FOLLOWING]], {})


def main():
    parser = argparse.ArgumentParser(COMMAND, description="Write the stages' golden records that are missing.")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--rescore", action="store_true", help="keep the records, and renew what must follow them")
    choice.add_argument("--overwrite", action="store_true", help="replace records that no release has stored")
    options = parser.parse_args()
    FOLDER.mkdir(exist_ok=True)
    for path in FOLDER.iterdir() if options.rescore else ():
        Golden.read(path).write(path)
    for stage in STAGES:
        if options.overwrite or not path_for(stage).exists():
            make(stage).write(path_for(stage))
            print(f"Wrote {path_for(stage).name}")


if __name__ == "__main__":
    main()

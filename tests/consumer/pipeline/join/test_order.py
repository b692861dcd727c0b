"""The same input gives the same events, however fast each partition is read and whenever the join is restored."""

import lzma
import sys
from functools import cache
from itertools import chain, pairwise
from pathlib import Path
from random import Random

import msgspec
import numpy as np
import pytest

from consumer.model.partition_id import PartitionId
from consumer.pipeline.join import outbox
from consumer.pipeline.join.checkpoints import Checkpoints
from consumer.pipeline.join.outbox import Outbox, awaited
from consumer.pipeline.join.parcel import Parcel, Progress
from consumer.pipeline.join.router import Router
from consumer.state.record import CorruptRecordError
from tests.release.comparison import assert_matches
from tests.support.joins import Join, interleaved, joined, parcels_of
from tests.support.rows import START, Row, by_time, config_of, noise, readings_of, rows_of

GOLDEN = Path(__file__).with_name("golden")
SPANS = (0, 60 * 320), (60 * 320, 60 * 380)  # seconds that a golden's checkpoint includes, and those that follow
TEXT = """
assets: [{tags: "{asset}/{channel}", every: 1m, grace: 20s, shared: {air: weather}}]
peers: all
context: [load]
health: {reference: 100}
rules: [{match: m1, min_deviation: 0.01}]
"""


@cache
def sources():
    """Five machines over three partitions. One drifts, one loses a tag for a while, and one gains a tag."""
    random, rows = np.random.default_rng(0), [[], [], []]
    for step in range(500):
        samples = {"weather": 20 + random.normal()} if step % 3 == 0 else {}
        for machine in range(5):
            load = random.uniform(1, 2)
            heat = 10 * load + random.normal() / 5 + 4 * (machine == 0 and step > 350)
            samples |= {f"m{machine}/load": load, f"m{machine}/heat": heat, f"m{machine}/flow": random.normal()}
        samples |= {"m2/extra": random.normal()} if step > 200 else {}
        for key, value in samples.items():
            if not (key == "m3/flow" and 300 < step < 330):
                time = 60 * step + random.uniform(0, 50)
                rows[sum(key.encode()) % 3].append(Row(key, time, {"value": value}, time + random.exponential(8)))
    return [sorted(each, key=lambda row: row.arrival) for each in rows]


@cache
def clean():
    join = joined(TEXT, *sources())
    assert {event.kind for event in join.events} >= {"unlike_peers", "wear", "silent", "recovered"}
    assert len({event.id for event in join.events}) == len(join.events)
    return join


@pytest.mark.parametrize("seed", range(6))
def test_speeds_batches_and_restores_change_nothing(seed):
    random, join = Random(seed), Join(TEXT)
    parcels = interleaved(parcels_of(TEXT, *sources(), size=random.choice([7, 60, 900])), random)
    for start, end in pairwise([0, *sorted(random.sample(range(len(parcels)), 8)), len(parcels)]):
        join.receive(parcels[start:end]).restart()
    join.finish()
    assert join.rows == clean().rows
    assert join.events == clean().events


def test_parcels_that_are_sent_again_count_once():
    sent = parcels_of(TEXT, *sources(), size=100)
    join = Join(TEXT).receive(each for parcels in sent for each in parcels[:9] + parcels[4:]).finish()
    assert join.events == clean().events


def test_a_series_that_has_left_its_group_is_not_kept_to_fall_silent():
    rules = "rules: [{match: a, peers: one}, {match: b%s}]"
    content = joined(rules % ", peers: one", by_time(rows_of("a", noise(50)), rows_of("b", noise(50)))).joined.save()
    successor = Join(rules % "").joined
    assert successor.load(content) == {"model_changed": 1}
    assert successor.pipeline.keys() == [b"a"]


def test_a_checkpoint_that_was_stored_earlier_goes_on_as_it_did():
    """Run this module with a file's name to write the golden of a new version."""
    assert list(GOLDEN.glob("*.xz"))
    for path in GOLDEN.glob("*.xz"):
        content, records, expected = msgspec.msgpack.decode(lzma.decompress(path.read_bytes()))
        assert_matches(following(content, records), expected, path.name)


def following(content, records):
    join = Join(TEXT)
    assert not join.joined.load(content)
    return msgspec.json.decode(msgspec.json.encode(join.receive(map(Parcel.decode, records)).events))


def write_golden(path):
    """Stop shortly before the faults."""
    parcels = sorted(chain(*parcels_of(TEXT, *sources(), size=100)), key=lambda each: each.progress.arrival)
    before, after = ([each for each in parcels if low <= each.progress.arrival - START < high] for low, high in SPANS)
    content, records = Join(TEXT).receive(before).joined.save(), [each.encode() for each in after]
    path.write_bytes(lzma.compress(msgspec.msgpack.encode([content, records, following(content, records)])))


def test_a_source_far_ahead_pauses_until_the_others_have_caught_up(monkeypatch):
    monkeypatch.setattr(outbox, "LONGEST_LEAD", 1000)
    ahead, behind = (Outbox(PartitionId("sensors", at), Router(config_of(TEXT), 1, Progress())) for at in range(2))

    def paused():
        progress = {PartitionId("sensors", at): each.router.progress for at, each in enumerate((ahead, behind))}
        for source, each in zip(progress, (ahead, behind), strict=True):
            each.compare(progress.values(), is_awaited=source == awaited(progress))
        return ahead.is_ahead, behind.is_ahead

    ahead.divert(readings_of(sources()[0][:900]), np.inf)
    assert paused() == (False, False)
    ahead.divert(readings_of(sources()[0][900:1200], 900), np.inf)
    assert paused() == (True, False)
    behind.divert(readings_of(sources()[1]), np.inf)
    assert paused() == (False, True)


def test_a_checkpoint_counts_only_once_it_is_whole():
    writer, topic, contents = Checkpoints(), {}, [Random(seed).randbytes(20_000_000) for seed in range(2)]

    def read():
        reader = Checkpoints()
        reader.gather((key, record) for key, record in topic.items() if record is not None)
        return reader.read()

    seen = []
    for position, content in enumerate(contents, 1):
        writer.begin(position, content)
        while writer.is_writing:
            topic.update(writer.take())
            seen.append(read())
    assert list(dict.fromkeys(seen)) == [(0, b""), (1, contents[0]), (2, contents[1])]
    assert sum(len(record or b"") for record in topic.values()) < 1.1 * len(contents[1])
    del topic[max(key for key, record in topic.items() if record)]
    with pytest.raises(CorruptRecordError, match="missing"):
        read()


if __name__ == "__main__":
    write_golden(GOLDEN / sys.argv[1])

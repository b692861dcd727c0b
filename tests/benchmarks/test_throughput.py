import json
import time

import pytest
from confluent_kafka import OFFSET_INVALID, TopicPartition

from benchmarks.throughput.contenders import Stopwatch
from benchmarks.throughput.figures import Figure
from benchmarks.workload import BenchmarkError, Workload

# Two keys in one partition and one in the other: the warm-up ends at offsets 20 and 10, the topic at 200 and 100.
WORKLOAD = Workload(keys=3, channels=1, partitions=2, warm_up=10, measured=90)


def timed(monkeypatch, *sightings):
    stopwatch = Stopwatch(WORKLOAD)
    for moment, offsets in enumerate(sightings):
        with monkeypatch.context() as patch:
            patch.setattr(time, "perf_counter", lambda moment=moment: float(moment))
            stopwatch.note([TopicPartition("readings", index, offset) for index, offset in enumerate(offsets)])
    assert stopwatch.finished
    return stopwatch.rate()


def test_only_messages_after_every_warm_up_are_timed(monkeypatch):
    assert timed(monkeypatch, (50, OFFSET_INVALID), (60, 9), (70, 10), (150, 50), (200, 100), (200, 100)) == 110


def test_a_run_with_nothing_to_time_gives_no_figure(monkeypatch):
    with pytest.raises(BenchmarkError, match="--scale"):
        timed(monkeypatch, (5, 5), (200, 100))


def test_the_workload_is_fifty_byte_json():
    messages = [value for partition in (0, 1) for _, value in WORKLOAD.spell(WORKLOAD.readings(partition))]
    assert len(messages) == WORKLOAD.messages
    assert {len(message) for message in messages} == {50}
    assert set(json.loads(messages[0])) == {"timestamp", "temperature"}


@pytest.mark.parametrize(
    ("figure", "cells"),
    [
        (Figure("ratio", [0.4, 0.49, 0.9], at_least=0.5), ["0.49", "0.4 to 0.9", "≥ 0.5", "NO"]),
        (Figure("delay", [300.0], at_most=300), ["300", "", "≤ 300", "yes"]),
        (Figure("rate", [12345.6]), ["12,346", "", "", ""]),
    ],
)
def test_the_median_decides_whether_a_target_is_met(figure, cells):
    assert figure.cells()[1:] == cells

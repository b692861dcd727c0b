import threading
from contextlib import closing

import pytest

from consumer.kafka.read_ahead import ReadAhead
from consumer.kafka.reader import Batch
from consumer.model.partition_id import PartitionId

FIRST, SECOND = PartitionId("sensors", 0), PartitionId("sensors", 1)
MANY = 10_000  # readings


class ScriptedReader:
    """Gives its batches in turn. Numbers stand for messages."""

    def __init__(self, *batches):
        self.batches = [Batch({}, {}, []), *batches]
        self.asked = []
        self.threads = set()

    def read(self, most, timeout):
        self.asked.append((most, timeout))
        self.threads.add(threading.current_thread())
        if isinstance(batch := self.batches.pop(0), Exception):
            raise batch
        return batch

    def remove(self, place):
        pass

    def close(self):
        pass


def started(reader, most=MANY):
    ahead = ReadAhead(reader)
    ahead.read(most, 1)
    return closing(ahead)


def test_what_was_read_ahead_comes_first_and_counts_towards_the_batch():
    reader = ScriptedReader(
        Batch({FIRST: [1, 2]}, {FIRST: 3}, [SECOND]), Batch({FIRST: [3]}, {FIRST: 4}, []), Batch({}, {}, [])
    )
    with started(reader, most=5) as ahead:
        ahead.read_during(lambda: None, MANY)
        assert ahead.read(5, 1) == Batch({FIRST: [1, 2, 3]}, {FIRST: 4}, [SECOND])
        assert ahead.read(5, 1) == Batch({}, {}, [])
    assert reader.asked == [(5, 1), (5, 0), (3, 1), (5, 1)]


def test_no_more_than_a_batch_is_held():
    reader = ScriptedReader(Batch({FIRST: [1, 2]}, {}, []))
    with started(reader, most=2) as ahead:
        for _ in range(3):
            ahead.read_during(lambda: None, MANY)
        assert ahead.read(2, 1).messages == {FIRST: [1, 2]}
    assert len(reader.asked) == 2


def test_nothing_comes_from_a_partition_that_was_removed():
    reader = ScriptedReader(Batch({FIRST: [1], SECOND: [7]}, {FIRST: 2, SECOND: 8}, [FIRST]), Batch({}, {}, []))
    with started(reader) as ahead:
        ahead.read_during(lambda: None, MANY)
        ahead.remove(FIRST)
        assert ahead.read(MANY, 1) == Batch({SECOND: [7]}, {SECOND: 8}, [])


def test_the_step_runs_beside_the_reader_and_its_error_is_raised():
    reader = ScriptedReader(Batch({}, {}, []))

    def step():
        raise ArithmeticError(threading.current_thread().name)

    with started(reader) as ahead, pytest.raises(ArithmeticError, match="score"):
        ahead.read_during(step, MANY)
    assert reader.threads == {threading.current_thread()}


def test_the_step_has_ended_when_the_readers_error_is_raised():
    reader, ended = ScriptedReader(OSError()), []

    def step():
        while reader.batches:
            pass
        ended.append(sum(range(1_000_000)))

    with started(reader) as ahead:
        with pytest.raises(OSError):
            ahead.read_during(step, MANY)
        assert ended

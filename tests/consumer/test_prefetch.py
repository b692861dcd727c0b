import threading
from contextlib import closing

import pytest

from consumer.kafka.fetcher import Fetched
from consumer.kafka.prefetch import Prefetcher
from consumer.model.partition_id import PartitionId
from consumer.pipeline.pipeline import Job

FIRST, SECOND = PartitionId("sensors", 0), PartitionId("sensors", 1)
MANY = 10_000  # readings


class ScriptedFetcher:
    """Gives its batches in turn. Numbers stand for messages."""

    def __init__(self, *batches):
        self.batches = [Fetched({}, {}, []), *batches]
        self.asked = []
        self.threads = set()

    def read(self, most, timeout):
        self.asked.append((most, timeout))
        self.threads.add(threading.current_thread())
        if isinstance(batch := self.batches.pop(0), Exception):
            raise batch
        return batch

    def remove(self, partition_id):
        pass

    def close(self):
        pass


def started(fetcher, most=MANY):
    prefetcher = Prefetcher(fetcher)
    prefetcher.read(most, 1)
    return closing(prefetcher)


def test_what_was_prefetched_comes_first_and_counts_towards_the_batch():
    fetcher = ScriptedFetcher(
        Fetched({FIRST: [1, 2]}, {FIRST: 3}, [SECOND]), Fetched({FIRST: [3]}, {FIRST: 4}, []), Fetched({}, {}, [])
    )
    with started(fetcher, most=5) as prefetcher:
        prefetcher.read_during(Job(lambda: None, MANY))
        assert prefetcher.read(5, 1) == Fetched({FIRST: [1, 2, 3]}, {FIRST: 4}, [SECOND])
        assert prefetcher.read(5, 1) == Fetched({}, {}, [])
    assert fetcher.asked == [(5, 1), (5, 0), (3, 1), (5, 1)]


def test_no_more_than_a_batch_is_held():
    fetcher = ScriptedFetcher(Fetched({FIRST: [1, 2]}, {}, []))
    with started(fetcher, most=2) as prefetcher:
        for _ in range(3):
            prefetcher.read_during(Job(lambda: None, MANY))
        assert prefetcher.read(2, 1).messages == {FIRST: [1, 2]}
    assert len(fetcher.asked) == 2


def test_nothing_comes_from_a_partition_that_was_removed():
    fetcher = ScriptedFetcher(Fetched({FIRST: [1], SECOND: [7]}, {FIRST: 2, SECOND: 8}, [FIRST]), Fetched({}, {}, []))
    with started(fetcher) as prefetcher:
        prefetcher.read_during(Job(lambda: None, MANY))
        prefetcher.remove(FIRST)
        assert prefetcher.read(MANY, 1) == Fetched({SECOND: [7]}, {SECOND: 8}, [])


def test_the_step_runs_beside_the_fetcher_and_its_error_is_raised():
    fetcher = ScriptedFetcher(Fetched({}, {}, []))

    def step():
        raise ArithmeticError(threading.current_thread().name)

    with started(fetcher) as prefetcher, pytest.raises(ArithmeticError, match="score"):
        prefetcher.read_during(Job(step, MANY))
    assert fetcher.threads == {threading.current_thread()}


def test_the_step_has_ended_when_the_fetchers_error_is_raised():
    fetcher, ended = ScriptedFetcher(OSError()), []

    def step():
        while fetcher.batches:
            pass
        ended.append(sum(range(1_000_000)))

    with started(fetcher) as prefetcher:
        with pytest.raises(OSError):
            prefetcher.read_during(Job(step, MANY))
        assert ended

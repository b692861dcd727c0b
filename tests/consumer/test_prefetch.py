import threading
from contextlib import closing

import pytest

from consumer.kafka.crew import Crew
from consumer.kafka.fetcher import Fetched
from consumer.kafka.prefetch import Prefetcher
from consumer.model.partition_id import PartitionId
from consumer.pipeline.pipeline import Job

FIRST, SECOND = PartitionId("sensors", 0), PartitionId("sensors", 1)
MANY = 10_000  # readings
PATIENCE = 60  # seconds


class ScriptedFetcher:
    """Gives its batches in turn. Numbers stand for messages."""

    def __init__(self, *batches):
        self.batches = list(batches)

    def read(self, most, timeout):
        return self.batches.pop(0)

    def remove(self, partition_id):
        pass


def test_what_was_prefetched_comes_next_and_once():
    batches = [Fetched({FIRST: [1, 2]}, {}, [SECOND]), Fetched({FIRST: [3]}, {FIRST: 4}, [])]
    prefetcher = Prefetcher(fetcher := ScriptedFetcher(*batches))
    for _ in range(2):
        prefetcher.prefetch(MANY, 1)
        assert len(fetcher.batches) == 1
    assert [prefetcher.read(MANY, 1), prefetcher.read(MANY, 1)] == batches


def test_nothing_is_left_of_a_removed_partition():
    prefetcher = Prefetcher(ScriptedFetcher(Fetched({FIRST: [1], SECOND: [7]}, {FIRST: 2, SECOND: 8}, [FIRST])))
    prefetcher.prefetch(MANY, 1)
    prefetcher.remove(FIRST)
    assert prefetcher.read(MANY, 1) == Fetched({SECOND: [7]}, {SECOND: 8}, [])


def test_jobs_run_side_by_side_and_beside_the_caller():
    everyone = threading.Barrier(3, timeout=PATIENCE)
    tasks = [lambda run, name=name: (run(Job(everyone.wait, MANY)), name)[1] for name in "ab"]
    with closing(Crew(2)) as crew:
        assert crew.run(tasks, meanwhile=everyone.wait) == ["a", "b"]


def test_outside_their_jobs_tasks_never_overlap():
    inside, most_inside = [], []

    def task(run):
        for _ in range(20):
            inside.append(1)
            threading.Event().wait(0.001)
            most_inside.append(len(inside))
            inside.pop()
            run(Job(lambda: None, MANY))

    with closing(Crew(4)) as crew:
        crew.run([task] * 4, meanwhile=lambda: None)
    assert most_inside == [1] * 80


@pytest.mark.parametrize("failing", ["job", "meanwhile"])
def test_every_task_has_ended_when_an_error_is_raised(failing):
    failed, ended = threading.Event(), []

    def fail_in(place):
        if place == failing:
            failed.set()
            raise ArithmeticError(place)

    def slow():
        failed.wait(PATIENCE)
        threading.Event().wait(0.05)
        ended.append(True)

    tasks = [lambda run: run(Job(lambda: fail_in("job"), MANY)), lambda run: run(Job(slow, MANY))]
    with closing(Crew(2)) as crew:
        with pytest.raises(ArithmeticError, match=failing):
            crew.run(tasks, meanwhile=lambda: fail_in("meanwhile"))
        assert ended

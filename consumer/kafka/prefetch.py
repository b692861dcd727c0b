"""Takes the next messages from librdkafka while a kernel scores the last, which puts a second core to use."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait

from consumer.kafka.fetcher import Fetched, Fetcher
from consumer.model.partition_id import PartitionId
from consumer.pipeline.pipeline import Job

_FEWEST = 500  # readings that repay the change of thread


class Prefetcher:
    """Gives what its fetcher would. Only jobs run on the other thread: the fetcher is never used from it."""

    def __init__(self, fetcher: Fetcher) -> None:
        self._fetcher = fetcher
        self._prefetched = Fetched({}, {}, [])
        self._most = 0  # messages that were last asked for
        self._scorer = ThreadPoolExecutor(1, "score")

    def add(self, partition_id: PartitionId, offset: int) -> None:
        self._fetcher.add(partition_id, offset)

    def remove(self, partition_id: PartitionId) -> None:
        """Also drop what was prefetched from the partition."""
        self._fetcher.remove(partition_id)
        messages, ends, out_of_range = self._prefetched
        messages.pop(partition_id, None)
        ends.pop(partition_id, None)
        out_of_range[:] = [other for other in out_of_range if other != partition_id]

    def read(self, most: int, timeout: float) -> Fetched:
        self._most = most
        self._take(most, timeout)
        batch, self._prefetched = self._prefetched, Fetched({}, {}, [])
        return batch

    def read_during(self, job: Job) -> None:
        """Block until the job has run, and meanwhile take about as many messages as it scores."""
        if job.readings < _FEWEST:
            return job.run()
        started = threading.Event()

        def score() -> None:
            started.set()
            job.run()

        scoring = self._scorer.submit(score)
        try:
            started.wait()  # or else the fetcher could keep the GIL, and the kernel from starting
            self._take(job.readings, 0)
        finally:
            wait([scoring])
        return scoring.result()

    def close(self) -> None:
        self._scorer.shutdown()
        self._fetcher.close()

    def _take(self, most: int, timeout: float) -> None:
        messages, ends, out_of_range = self._prefetched
        if (wanted := min(most, self._most - sum(map(len, messages.values())))) <= 0:
            return
        more = self._fetcher.read(wanted, timeout)
        for partition_id, run in more.messages.items():
            if messages.setdefault(partition_id, run) is not run:
                messages[partition_id] += run
        ends.update(more.ends)
        out_of_range += more.out_of_range

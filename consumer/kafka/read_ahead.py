"""Takes the next messages from librdkafka while a kernel scores the last, which puts a second core to use."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from consumer.kafka.reader import Batch, Reader
from consumer.model.partition_id import PartitionId

_FEWEST = 500  # readings that repay the change of thread


class ReadAhead:
    """Gives what its reader would. Only kernels run on the other thread: the reader is never used from it."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._ahead = Batch({}, {}, [])
        self._most = 0  # messages that were last asked for
        self._scorer = ThreadPoolExecutor(1, "score")

    def add(self, place: PartitionId, offset: int) -> None:
        self._reader.add(place, offset)

    def remove(self, place: PartitionId) -> None:
        """Also drop what was read ahead from the partition."""
        self._reader.remove(place)
        messages, ends, out_of_range = self._ahead
        messages.pop(place, None)
        ends.pop(place, None)
        out_of_range[:] = [other for other in out_of_range if other != place]

    def read(self, most: int, timeout: float) -> Batch:
        self._most = most
        self._take(most, timeout)
        batch, self._ahead = self._ahead, Batch({}, {}, [])
        return batch

    def read_during(self, step: Callable[[], None], readings: int) -> None:
        """Block until the step has run, and meanwhile take about as many messages as it scores."""
        if readings < _FEWEST:
            return step()
        started = threading.Event()

        def score() -> None:
            started.set()
            step()

        scoring = self._scorer.submit(score)
        try:
            started.wait()  # or else the reader could keep the GIL, and the kernel from starting
            self._take(readings, 0)
        finally:
            wait([scoring])
        return scoring.result()

    def close(self) -> None:
        self._scorer.shutdown()
        self._reader.close()

    def _take(self, most: int, timeout: float) -> None:
        messages, ends, out_of_range = self._ahead
        if (wanted := min(most, self._most - sum(map(len, messages.values())))) <= 0:
            return
        more = self._reader.read(wanted, timeout)
        for place, run in more.messages.items():
            if messages.setdefault(place, run) is not run:
                messages[place] += run
        ends.update(more.ends)
        out_of_range += more.out_of_range

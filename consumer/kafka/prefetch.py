"""Takes the next batch from librdkafka while the last is being scored."""

from consumer.kafka.fetcher import Fetched, Fetcher
from consumer.model.partition_id import PartitionId


class Prefetcher:
    """Gives what its fetcher would."""

    def __init__(self, fetcher: Fetcher) -> None:
        self._fetcher = fetcher
        self._prefetched: Fetched | None = None

    def add(self, partition_id: PartitionId, offset: int) -> None:
        self._fetcher.add(partition_id, offset)

    def remove(self, partition_id: PartitionId) -> None:
        """Also drop what was prefetched from the partition."""
        self._fetcher.remove(partition_id)
        if self._prefetched is not None:
            messages, ends, out_of_range = self._prefetched
            messages.pop(partition_id, None)
            ends.pop(partition_id, None)
            out_of_range[:] = [other for other in out_of_range if other != partition_id]

    def prefetch(self, most: int, timeout: float) -> None:
        """Read what the next `read` returns."""
        self._prefetched = self.read(most, timeout)

    def read(self, most: int, timeout: float) -> Fetched:
        batch, self._prefetched = self._prefetched, None
        return self._fetcher.read(most, timeout) if batch is None else batch

    def close(self) -> None:
        self._fetcher.close()

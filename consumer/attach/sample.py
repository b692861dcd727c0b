"""What the newest messages of a topic hold, read exactly as the service would read them."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from consumer.advice.excerpt import Excerpt
from consumer.attach.topic_reader import TopicReader
from consumer.config.input import Input
from consumer.files.coverage import Coverage
from consumer.formats.decoder import Decoder
from consumer.formats.glimpse import state_like_fields
from consumer.formats.retrying import decode_with_retries
from consumer.model.partition_id import PartitionId
from consumer.model.readings import MISDATED, Decoded, Messages

Batches = list[tuple[PartitionId, Messages]]

_FEWEST_PER_PARTITION = 20
_MOST_BYTES = 256 << 20  # which 20,000 waveforms would pass many times over


@dataclass(slots=True)
class Sample:
    messages: int = 0
    keyless: int = 0
    formats: Counter[str] = field(default_factory=Counter)
    rejected: Counter[str] = field(default_factory=Counter)  # by reason
    examples: dict[str, str] = field(default_factory=dict)  # of each reason
    channels: Counter[str] = field(default_factory=Counter)
    bursts: Counter[str] = field(default_factory=Counter)  # by their length and rate, or by their flaw
    times: defaultdict[bytes, list[float]] = field(default_factory=lambda: defaultdict(list))  # by key
    partitions: defaultdict[bytes, set[int]] = field(default_factory=lambda: defaultdict(set))
    coverage: Coverage = field(default_factory=Coverage)
    _latest: dict[tuple[int, bytes], float] = field(default_factory=dict)  # by partition and key

    def intervals(self) -> list[float]:
        """Return the usual pause of each series that has one, shortest first."""
        pauses = (np.diff(np.unique(times)) for times in self.times.values())
        return sorted(float(np.median(each)) for each in pauses if len(each))

    def spread(self) -> list[bytes]:
        return sorted(key for key, partitions in self.partitions.items() if len(partitions) > 1)

    def add(self, partition_id: PartitionId, decoded: Decoded) -> None:
        readings = decoded.readings
        for rejection in decoded.rejections:
            self.rejected[rejection.reason] += 1
            self.examples.setdefault(rejection.reason, rejection.detail)
            self.coverage.unread[f"rejected as {rejection.reason}"] += 1
        skipped = Counter(bad_value=int(np.isnan(readings.values).sum()))
        for shape, count in Counter(readings.shape_of.tolist()).items():
            self.channels.update(dict.fromkeys(readings.shapes[shape], count))
        for bursts in () if readings.bursts is None else filter(None, readings.bursts):
            self.bursts.update(
                each if isinstance(each, str) else f"of {len(each.samples):,} samples at {each.rate:,.6g} Hz"
                for each in bursts.values()
            )
        for key, time in zip(readings.keys, readings.times.tolist(), strict=True):
            self.times[key].append(time)
            self.partitions[key].add(partition_id.partition)
            latest = self._latest.get((partition_id.partition, key), time)
            if 0 < latest - time < MISDATED:  # a longer step back is a wrong clock, which a series gets over
                skipped["late"] += 1
            else:
                self._latest[partition_id.partition, key] = time
        self.coverage.add(readings, skipped)


def newest(reader: TopicReader, partition_ids: list[PartitionId], most: int) -> Batches:
    """Return about so many messages, an equal share from the end of each partition that has any."""
    spans = {partition_id: span for partition_id, span in reader.spans(partition_ids).items() if span}
    share = max(most // max(len(spans), 1), min(most, _FEWEST_PER_PARTITION))
    if share > _FEWEST_PER_PARTITION and (size := _usual_size(reader, spans)):
        share = min(share, max(int(_MOST_BYTES / size / len(spans)), _FEWEST_PER_PARTITION))
    return [(each, messages) for each, span in spans.items() for messages in reader.read(each, span[-share:])]


def _usual_size(reader: TopicReader, spans: dict[PartitionId, range]) -> float:
    """Return the mean bytes of the last few messages in the fullest partition."""
    fullest = max(spans, key=lambda each: len(spans[each]), default=None)
    batches = reader.read(fullest, spans[fullest][-_FEWEST_PER_PARTITION:]) if fullest else ()
    sizes = [len(value or b"") for messages in batches for value in messages.values]
    return sum(sizes) / max(len(sizes), 1)


def take_sample(batches: Batches, source: Input, topic: str, labels: tuple[str, ...] = ()) -> Sample:
    sample, decoders = Sample(), defaultdict[PartitionId, Decoder](lambda: Decoder(source, topic, labels=labels))
    for partition_id, messages in batches:
        count, decoder = len(messages.values), decoders[partition_id]
        sample.messages += count
        sample.keyless += sum(not key for key in messages.keys)
        sample.formats.update(filter(None, (decoder.format_of(messages, index) for index in range(count))))
        sample.add(partition_id, decode_with_retries(decoder, messages))
    return sample


def take_excerpt(batches: Batches, source: Input) -> Excerpt:
    """Unlike the service, it keeps any text field that could tell a machine's state."""
    excerpt, labels = Excerpt(), state_like_fields(source, batches[0][1])
    decoders = defaultdict[PartitionId, Decoder](lambda: Decoder(source, source.topic, labels=labels))
    for partition_id, messages in batches:
        excerpt.add(decode_with_retries(decoders[partition_id], messages).readings)
    return excerpt

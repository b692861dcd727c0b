"""The JSON of prometheus-kafka-adapter: one sample, with its value as a string."""

from collections.abc import Iterable
from operator import attrgetter
from typing import Any

import msgspec

from consumer.formats.columns import MisfitError, attempt_each, candidates, channels_in, pick, times_in
from consumer.formats.format import SOLE_CHANNEL, Block, KafkaRecord, Reading, UnreadableError
from consumer.formats.json_format import JsonFormat, shaped
from consumer.formats.leaves import number_in, time_in
from consumer.formats.memo import labelled_keys
from consumer.model.readings import Messages


class Sample(msgspec.Struct, gc=False):
    name: str
    labels: dict[str, str]
    value: int | float | str | None
    timestamp: int | float | str | None = None


class _ExactSample(Sample, forbid_unknown_fields=True, gc=False):
    """What `describes` is sure to accept."""


def _selector(name: str, labels: Iterable[tuple[str, str]]) -> bytes:
    """Return the series as PromQL spells it. A label without a value does not exist."""
    pairs = b",".join(
        b"%b=%b" % (label.encode(), msgspec.json.encode(value))
        for label, value in sorted(labels)
        if value and label != "__name__"
    )
    return name.encode() + (b"{%b}" % pairs if pairs else b"")


_decode = msgspec.json.Decoder(_ExactSample).decode
_keys = labelled_keys(_selector)


class Prometheus(JsonFormat):
    @staticmethod
    def describes(document: Any) -> bool:
        return (
            type(document) is dict
            and type(document.get("labels")) is dict
            and document.keys() - {"timestamp"} == {"name", "labels", "value"}
        )

    def read_document(self, document: Any, record: KafkaRecord) -> Iterable[Reading]:
        sample = shaped(document, Sample)
        if (number := number_in(sample.value)) is None:
            raise UnreadableError("no_numbers", "`value` is not a number")
        if self._options.watches_series(sample.name):
            key = _keys[sample.name, *sample.labels, *sample.labels.values()]
            yield Reading({SOLE_CHANNEL: number}, time_in(sample.timestamp, "timestamp"), key)

    def read_blocks(self, messages: Messages) -> list[Block]:
        samples, indices = attempt_each(_decode, candidates(messages))
        watched = set(filter(self._options.watches_series, set(map(attrgetter("name"), samples))))
        positions = [position for position, sample in enumerate(samples) if sample.name in watched]
        chosen = pick(samples, positions)
        try:
            shape, values = channels_in({SOLE_CHANNEL: list(map(attrgetter("value"), chosen))}, [SOLE_CHANNEL])
            seconds = times_in(list(map(attrgetter("timestamp"), chosen)))
        except MisfitError:
            return []
        keys = [_keys[sample.name, *sample.labels, *sample.labels.values()] for sample in chosen]
        return [Block(indices[positions], shape, values, seconds, keys)] if keys else []

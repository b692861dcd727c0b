"""The JSON of prometheus-kafka-adapter: one sample, with its value as a string."""

from collections.abc import Iterable
from typing import Any

import msgspec

from consumer.formats.format import SOLE_CHANNEL, Reading, Record, UnreadableError
from consumer.formats.json_format import JsonFormat, shaped
from consumer.formats.leaves import number_in, time_in


class Sample(msgspec.Struct):
    name: str
    labels: dict[str, str]
    value: Any
    timestamp: Any = None


class Prometheus(JsonFormat):
    @staticmethod
    def describes(document: Any) -> bool:
        return (
            type(document) is dict
            and type(document.get("labels")) is dict
            and document.keys() - {"timestamp"} == {"name", "labels", "value"}
        )

    def read_document(self, document: Any, record: Record) -> Iterable[Reading]:
        sample = shaped(document, Sample)
        if (number := number_in(sample.value)) is None:
            raise UnreadableError("no_numbers", "`value` is not a number")
        if self._options.watches_series(sample.name):
            yield Reading({SOLE_CHANNEL: number}, time_in(sample.timestamp, "timestamp"), _selector(sample))


def _selector(sample: Sample) -> bytes:
    """Return the series as PromQL spells it. A label without a value does not exist."""
    labels = b",".join(
        name.encode() + b"=" + msgspec.json.encode(value)
        for name, value in sorted(sample.labels.items())
        if value and name != "__name__"
    )
    return sample.name.encode() + (b"{%b}" % labels if labels else b"")

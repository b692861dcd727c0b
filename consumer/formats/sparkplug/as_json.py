"""Sparkplug B as gateways render it in JSON. Only changed metrics are sent, so their places mean nothing."""

import math
from collections.abc import Iterable
from typing import Any

import msgspec

from consumer.formats.documents import readings_in
from consumer.formats.format import SOLE_CHANNEL, KafkaRecord, Reading, UnreadableError, check_reading_count
from consumer.formats.json_format import JsonFormat, begins_with_object, shaped
from consumer.formats.leaves import KEY_SEPARATOR, key_in, number_in, time_in
from consumer.formats.sparkplug.topic import is_measured, topic_of

_NUMERIC = ("int", "uint", "float", "double")  # how the names of such types begin


class Metric(msgspec.Struct, rename="camel"):
    name: str | None = None
    timestamp: Any = None
    data_type: str = "Double"
    is_null: bool = False
    value: Any = None


class Payload(msgspec.Struct):
    metrics: list[Metric]
    timestamp: Any = None


class SparkplugJson(JsonFormat):
    @staticmethod
    def describes(document: Any) -> bool:
        return (
            type(document) is dict
            and begins_with_object(metrics := document.get("metrics"), "dataType")
            and type(metrics[0]["dataType"]) is str  # type: ignore[index]
            and document.keys() <= {"metrics", "timestamp", "seq", "uuid", "body"}
        )

    def read_document(self, document: Any, record: KafkaRecord) -> Iterable[Reading]:
        options = self._options
        by_path = any(each.startswith("metrics.") for each in (*options.channels, *options.ignore))
        if options.format == "auto" and (options.expand or options.key or options.time or options.quality or by_path):
            yield from readings_in(document, options, record)  # the config maps it already
            return
        payload, topic = shaped(document, Payload), topic_of(record)
        check_reading_count(len(payload.metrics))
        source = key_in(topic.source) if topic else record.key
        for metric in payload.metrics if not topic or topic.kind in ("BIRTH", "DATA") else ():
            if not metric.name:
                raise UnreadableError("malformed", "a metric has no name; have the gateway resolve aliases")
            value = math.nan if metric.is_null else number_in(metric.value)
            is_number = metric.data_type.lower().startswith(_NUMERIC)
            if value is not None and is_number and is_measured(metric.name) and options.watches_series(metric.name):
                time = time_in(payload.timestamp if metric.timestamp is None else metric.timestamp, "timestamp")
                yield Reading(
                    {SOLE_CHANNEL: value}, time, KEY_SEPARATOR.join(filter(None, (source, key_in(metric.name))))
                )

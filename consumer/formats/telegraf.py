"""Telegraf's `data_format = "json"`: one metric, or a batch of them."""

import math
from collections.abc import Iterable
from contextlib import suppress
from operator import attrgetter
from typing import Any

import msgspec
import numpy as np

from consumer.formats.columns import MisfitError, attempt_each, candidates, channels_in, pick, tables_of, times_in
from consumer.formats.format import Block, KafkaRecord, Reading, check_reading_count
from consumer.formats.json_format import JsonFormat, begins_with_object, shaped
from consumer.formats.labels import label_columns, labels_in
from consumer.formats.leaves import flatten, number_in, time_in
from consumer.formats.memo import labelled_keys
from consumer.formats.points import is_bad, is_watched, quality_field, series_key
from consumer.model.readings import Messages


class Metric(msgspec.Struct, gc=False):
    name: str
    fields: dict[str, Any]
    tags: dict[str, str] = {}
    timestamp: int | float | str | None = None


class _ExactMetric(Metric, forbid_unknown_fields=True, gc=False):
    """What `describes` is sure to accept."""


_NAMES = frozenset(Metric.__struct_fields__)
_decode = msgspec.json.Decoder(_ExactMetric).decode
_keys = labelled_keys(series_key)


class Telegraf(JsonFormat):
    @staticmethod
    def describes(document: Any) -> bool:
        if type(document) is not dict:
            return begins_with_object(document, *_NAMES)
        if "metrics" in document:
            return len(document) == 1 and (
                document["metrics"] == [] or begins_with_object(document["metrics"], "name", "fields")
            )
        return type(document.get("fields")) is dict and type(document.get("name")) is str and document.keys() <= _NAMES

    def read_document(self, document: Any, record: KafkaRecord) -> Iterable[Reading]:
        batch = document.get("metrics", [document]) if type(document) is dict else document
        check_reading_count(len(shaped(batch, list)))
        for metric in shaped(batch, list[Metric]):
            leaves = flatten(metric.fields)
            values = {
                name: number
                for name, value in leaves.items()
                if is_watched(name, self._options) and (number := number_in(value)) is not None
            }
            labels = labels_in(leaves, self._options.labels, values)
            if is_bad(leaves.get(quality_field(self._options)), self._options):
                values, labels = dict.fromkeys(values, math.nan), {}
            if values or labels:
                key = _keys[metric.name, *metric.tags, *metric.tags.values()]
                yield Reading(values, time_in(metric.timestamp, "timestamp"), key, labels)

    def read_blocks(self, messages: Messages) -> list[Block]:
        metrics, indices = attempt_each(_decode, candidates(messages))
        blocks = []
        for positions, table in tables_of(list(map(attrgetter("fields"), metrics))):
            with suppress(MisfitError):
                alike = pick(metrics, positions)
                shape, values = channels_in(table, (name for name in table if is_watched(name, self._options)))
                seconds = times_in(list(map(attrgetter("timestamp"), alike)))
                keys = [_keys[metric.name, *metric.tags, *metric.tags.values()] for metric in alike]
                labels = label_columns(table, self._options.labels, shape)
                if qualities := table.get(quality_field(self._options)):
                    bad = np.array([is_bad(quality, self._options) for quality in qualities])
                    values[bad] = np.nan
                    for column in labels.values():
                        column[bad] = None
                blocks.append(Block(indices[positions], shape, values, seconds, keys, labels))
        return blocks

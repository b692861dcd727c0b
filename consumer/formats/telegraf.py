"""Telegraf's `data_format = "json"`: one metric, or a batch of them."""

import math
from collections.abc import Iterable
from typing import Any

import msgspec
import numpy as np

from consumer.formats.fast.layout import slots_in
from consumer.formats.fast.lists import read_lists
from consumer.formats.fast.templates import Key, Plan, key_memo, read_with_templates
from consumer.formats.format import Block, KafkaRecord, Reading, check_reading_count
from consumer.formats.json_format import JsonFormat, begins_with_object, shaped
from consumer.formats.labels import labels_in
from consumer.formats.leaves import flatten, number_in, time_in
from consumer.formats.memo import labelled_keys
from consumer.formats.options import Options
from consumer.formats.points import is_bad, is_watched, quality_field, series_key
from consumer.formats.subsets import blocks_among, left_by
from consumer.model.readings import Messages


class Metric(msgspec.Struct, gc=False):
    name: str
    fields: dict[str, Any]
    tags: dict[str, str] = {}
    timestamp: int | float | str | None = None


class _ExactMetric(Metric, forbid_unknown_fields=True, gc=False):
    """What `describes` is sure to accept."""


def _key_of(texts: list[str]) -> bytes:
    """Takes the tags' names, their values, and the metric's name."""
    tags = len(texts) // 2
    return series_key(texts[-1], zip(texts[:tags], texts[tags:-1], strict=True))


_NAMES = frozenset(Metric.__struct_fields__)
_keys = labelled_keys(series_key)
_packed_keys = key_memo(_key_of)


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
        first, second = self._single_blocks, self._batch_blocks
        if messages.values and b'"metrics"' in (messages.values[0] or b""):
            first, second = second, first
        blocks = first(messages)
        return blocks + blocks_among(second, messages, left_by(blocks, np.arange(len(messages.values))))

    def _single_blocks(self, messages: Messages) -> list[Block]:
        return read_with_templates(messages.values, _plan, self._options)

    def _batch_blocks(self, messages: Messages) -> list[Block]:
        return read_lists(messages.values, _plan_batch, _plan_timed, self._options)


def _plan_batch(skeleton: Any, _options: Options) -> Plan:
    if skeleton != {"metrics": []}:
        raise ValueError("no batch")
    return Plan({}, (), may_be_empty=True)


def _plan_timed(skeleton: Any, options: Options) -> Plan:
    if (plan := _plan(skeleton, options)).time is None:
        raise ValueError("no timestamp")
    return plan


def _plan(skeleton: Any, options: Options) -> Plan:
    metric = msgspec.convert(skeleton, _ExactMetric)
    leaves = slots_in(metric.fields)
    return Plan(
        leaves,
        [name for name in leaves if is_watched(name, options)],
        time=None if metric.timestamp is None else int(metric.timestamp),
        key=Key(_packed_keys, [*map(int, metric.tags.values()), int(metric.name)], list(metric.tags)),
        quality=leaves.get(quality_field(options)),
        is_bad=lambda quality: is_bad(quality, options),
    )

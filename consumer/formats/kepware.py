"""The standard template of Kepware's IoT Gateway: updates of tags, each with its quality."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import msgspec

from consumer.formats.fast.layout import slots_in
from consumer.formats.fast.lists import read_lists
from consumer.formats.fast.templates import Key, Plan, key_memo
from consumer.formats.format import SOLE_CHANNEL, Block, KafkaRecord, Reading, check_reading_count
from consumer.formats.json_format import JsonFormat, begins_with_object, shaped
from consumer.formats.leaves import flatten, number_in, time_in
from consumer.formats.memo import PackedMemo
from consumer.formats.options import Options
from consumer.model.readings import Messages


class Update(msgspec.Struct):
    id: str
    v: Any = None
    q: Any = True
    t: Any = None


class Publication(msgspec.Struct):
    values: list[Update]
    timestamp: Any = None


class Kepware(JsonFormat):
    @staticmethod
    def describes(document: Any) -> bool:
        if type(document) is not dict or "values" not in document:
            return False
        is_empty = document["values"] == [] and document.keys() <= {"timestamp", "values"}
        return is_empty or begins_with_object(document["values"], "id", "v", "q")

    def read_document(self, document: Any, record: KafkaRecord) -> Iterable[Reading]:
        publication = shaped(document, Publication)
        check_reading_count(len(publication.values))
        for update in publication.values:
            if not self._options.watches_series(update.id):
                continue
            is_good = not _is_bad(update.q)
            leaves = flatten({SOLE_CHANNEL: update.v})  # a tag may be an array
            values = {name: number for name, leaf in leaves.items() if (number := number_in(leaf)) is not None}
            if not is_good and update.v == "":  # what stands in for a value that could not be read
                values = {SOLE_CHANNEL: math.nan}
            if values:
                time = time_in(publication.timestamp, "timestamp") if update.t is None else time_in(update.t, "t")
                yield Reading(values if is_good else dict.fromkeys(values, math.nan), time, update.id.encode())

    def read_blocks(self, messages: Messages) -> list[Block]:
        return read_lists(messages.values, _plan_envelope, _plan_update, self._options)


def _is_bad(quality: object) -> bool:
    return quality not in (True, "true", "True")


def _plan_envelope(skeleton: Any, _options: Options) -> Plan:
    if type(skeleton) is not dict or skeleton.get("values") != [] or not Kepware.describes(skeleton):
        raise ValueError("no publication")
    return Plan({}, (), may_be_empty=True)


def _plan_update(skeleton: Any, options: Options) -> Plan:
    if skeleton.keys() != set(Update.__struct_fields__) or None in (skeleton["id"], skeleton["q"], skeleton["t"]):
        raise ValueError("not the standard template")
    leaves, key = slots_in({SOLE_CHANNEL: skeleton["v"]}), Key(_watched_keys(options), [int(skeleton["id"])])
    return Plan(leaves, list(leaves), int(skeleton["t"]), key, int(skeleton["q"]), _is_bad, may_be_empty=True)


@lru_cache(maxsize=16)
def _watched_keys(options: Options) -> PackedMemo:
    """A tag that is not watched has no key, which leaves its message to the general path."""
    return key_memo(lambda texts: texts[0].encode() if options.watches_series(texts[0]) else b"")

"""The standard template of Kepware's IoT Gateway: updates of tags, each with its quality."""

import math
from collections.abc import Iterable
from typing import Any

import msgspec

from consumer.formats.format import SOLE_CHANNEL, KafkaRecord, Reading, check_reading_count
from consumer.formats.json_format import JsonFormat, begins_with_object, shaped
from consumer.formats.leaves import flatten, number_in, time_in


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
            is_good = update.q in (True, "true", "True")
            leaves = flatten({SOLE_CHANNEL: update.v})  # a tag may be an array
            values = {name: number for name, leaf in leaves.items() if (number := number_in(leaf)) is not None}
            if not is_good and update.v == "":  # what stands in for a value that could not be read
                values = {SOLE_CHANNEL: math.nan}
            if values:
                time = time_in(publication.timestamp, "timestamp") if update.t is None else time_in(update.t, "t")
                yield Reading(values if is_good else dict.fromkeys(values, math.nan), time, update.id.encode())

"""AWS IoT SiteWise's notifications of property values."""

import math
from collections.abc import Iterable
from typing import Any

import msgspec

from consumer.formats.format import SOLE_CHANNEL, KafkaRecord, Reading, check_reading_count
from consumer.formats.json_format import JsonFormat, shaped
from consumer.formats.leaves import checked_time, number_in

_NUMERIC_TYPES = ("D", "I", "U")  # of a null: double, integer and unknown


class Timestamp(msgspec.Struct, rename="camel"):
    time_in_seconds: int | float | str
    offset_in_nanos: int | float | str = 0


class Value(msgspec.Struct):
    timestamp: Timestamp
    value: dict[str, Any]
    quality: str = "GOOD"


class Update(msgspec.Struct, rename="camel"):
    asset_id: str
    property_id: str
    values: list[Value]


class Notification(msgspec.Struct):
    payload: Update


class SiteWise(JsonFormat):
    @staticmethod
    def describes(document: Any) -> bool:
        payload = document.get("payload") if type(document) is dict else None
        return type(payload) is dict and type(payload.get("values")) is list and "propertyId" in payload

    def read_document(self, document: Any, record: KafkaRecord) -> Iterable[Reading]:
        update = shaped(document, Notification).payload
        check_reading_count(len(update.values))
        key = f"{update.asset_id}/{update.property_id}".encode()
        for entry in update.values if self._options.watches_series(update.property_id) else ():
            if (number := _number(entry.value)) is not None:
                yield Reading(
                    {SOLE_CHANNEL: number if entry.quality == "GOOD" else math.nan}, _time(entry.timestamp), key
                )


def _number(variant: dict[str, Any]) -> float | None:
    for name in ("doubleValue", "integerValue"):
        if variant.get(name) is not None:
            return number_in(variant[name])
    null = variant.get("nullValue")
    return math.nan if type(null) is dict and null.get("valueType") in _NUMERIC_TYPES else None


def _time(timestamp: Timestamp) -> float:
    seconds, nanoseconds = number_in(timestamp.time_in_seconds), number_in(timestamp.offset_in_nanos)
    return checked_time(
        math.nan if seconds is None or nanoseconds is None else seconds + nanoseconds / 1e9, "timestamp"
    )

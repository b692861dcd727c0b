"""SenML in JSON (RFC 8428): an array of records, whose base fields hold until they appear again."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import msgspec

from consumer.formats import times
from consumer.formats.format import SOLE_CHANNEL, KafkaRecord, Reading, UnreadableError, check_reading_count
from consumer.formats.json_format import JsonFormat, begins_with_object, shaped
from consumer.formats.leaves import checked_time, number_in

_RELATIVE_BELOW = 2**28  # section 4.5.3
_VALUE_LABELS = frozenset(("v", "vs", "vb", "vd", "s"))

Number = int | float | str | None


class Entry(msgspec.Struct):
    bn: str | None = None
    bt: Number = None
    bv: Number = None
    bu: Any = None
    n: str = ""
    u: Any = None
    t: Number = None
    v: Number = None


class SenMl(JsonFormat):
    @staticmethod
    def describes(document: Any) -> bool:
        return begins_with_object(document) and any(
            type(entry) is dict
            and (type(entry.get("bn")) is str or (type(entry.get("n")) is str and not _VALUE_LABELS.isdisjoint(entry)))
            for entry in document[:2]  # the first may hold nothing but a base time or unit
        )

    def read_document(self, document: Any, record: KafkaRecord) -> Iterable[Reading]:
        check_reading_count(len(shaped(document, list)))
        entries = shaped(document, list[Entry])
        if label := next((label for entry in document for label in entry if label.endswith("_")), None):
            raise UnreadableError("malformed", f"SenML requires {label[-80:]!r} to be understood, and it is not")
        base_name, base_time, base_value = "", 0.0, 0.0
        for entry, unit in zip(entries, _telling_units(entries), strict=True):
            base_name = base_name if entry.bn is None else entry.bn
            base_time, base_value = _number(entry.bt, base_time), _number(entry.bv, base_value)
            if entry.v is not None and self._options.watches_series(entry.n or base_name):
                values = {SOLE_CHANNEL: base_value + _number(entry.v, 0.0)}
                key = f"{base_name}{entry.n}{'/' * bool(unit)}{unit}".encode()
                yield Reading(values, _time(base_time + _number(entry.t, 0.0), record), key)


def _telling_units(entries: list[Entry]) -> list[str]:
    """Return each record's unit where its name does not say what it measures (section 5.1.3), or else nothing.

    Records in the base unit keep their bare name, which they also have in a pack without the others.
    """
    if all(entry.u is None for entry in entries) and sum(entry.bu is not None for entry in entries) < 2:
        return [""] * len(entries)
    base_name, base_unit = "", ""
    resolved: list[tuple[tuple[str, str], str, str]] = []
    units: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
    first_base: dict[tuple[str, str], str] = {}
    for entry in entries:
        base_name = base_name if entry.bn is None else entry.bn
        base_unit = entry.bu if type(entry.bu) is str else base_unit
        name, unit = (base_name, entry.n), entry.u if type(entry.u) is str else base_unit
        resolved.append((name, unit, first_base.setdefault(name, base_unit)))
        if entry.v is not None and unit:
            units[name].add(unit)
    return [
        unit if unit != base and (len(units[name]) > 1 or (base and not name[1])) else ""
        for name, unit, base in resolved
    ]


def _number(value: Number, default: float) -> float:
    number = default if value is None else number_in(value)
    if number is None:
        raise UnreadableError("malformed", "`bt`, `bv`, `t` and `v` must be numbers")
    return number


def _time(seconds: float, record: KafkaRecord) -> float:
    if seconds >= _RELATIVE_BELOW:
        return checked_time(times.from_number(seconds), "t")
    if record.time < 0:
        raise UnreadableError("bad_time", "the time is relative, and the record has no timestamp")
    return checked_time(record.time + seconds, "t")

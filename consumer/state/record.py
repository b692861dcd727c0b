"""A series' state as bytes: a CRC-32 of the rest, a format version, and a map of sections. See docs/state.md."""

import zlib
from collections.abc import Mapping
from typing import Any

import msgspec

from consumer.model.lessons import Pattern
from consumer.model.readings import Groups
from consumer.model.status import LastEvent
from consumer.state.section import Bodies, NewerStateError, Section, Stored
from consumer.state.timing import TIMING

FORMAT_VERSION = 2

Sections = Mapping[str, Section]  # by name
Timeouts = tuple[float, float]  # `silent_after`, which is 0 if it is learned, and `expire_after`


class CorruptRecordError(ValueError):
    pass


class AlertHistory(msgspec.Struct, array_like=True):
    last_event: LastEvent
    last_alerts: dict[str, float]  # the arrival of the reading that raised each kind


class FalseAlarms(msgspec.Struct, array_like=True):
    patterns: list[Pattern] = []  # that operators have closed as such
    conditions: dict[str, bool] = {}  # that last, by their events' `incident`: whether all those were muted


INCLUDED = Section("included", int)  # the last input offset that the record includes
CLOCK = Section("timing", bytes, fits=lambda body, _: len(body) == TIMING.itemsize)
TIMEOUTS = Section("timeouts", Timeouts)  # under which the deadline in `timing` was set
CHANNELS = Section("channels", Groups)
HISTORY = Section("history", AlertHistory)
FALSE_ALARMS = Section("false_alarms", FalseAlarms)

# These belong to no stage. A series has the last two only once there is something to put in them.
SERIES_SECTIONS: Sections = {each.name: each for each in (INCLUDED, CLOCK, TIMEOUTS, CHANNELS, HISTORY, FALSE_ALARMS)}
_REQUIRED = {INCLUDED.name, CLOCK.name, CHANNELS.name}

_encoder, _decoder = msgspec.msgpack.Encoder(), msgspec.msgpack.Decoder(dict[str, Stored])
_format_1 = msgspec.msgpack.Decoder(tuple[msgspec.Raw, msgspec.Raw, tuple[(msgspec.Raw,) * 3], msgspec.Raw])  # type: ignore[misc]


def encode_record(bodies: Bodies, sections: Sections = SERIES_SECTIONS) -> bytes:
    stored = {name: (sections[name].version, body) if name in sections else body for name, body in bodies.items()}
    content = bytes([FORMAT_VERSION]) + _encoder.encode(stored)
    return zlib.crc32(content).to_bytes(4, "big") + content


def decode_record(record: bytes, sections: Sections = SERIES_SECTIONS) -> Bodies:
    """Return these sections in today's versions, and any others as they are stored.

    Raises `CorruptRecordError` or `NewerStateError`.
    """
    bodies = decode_sections(record, sections)
    if missing := _REQUIRED - bodies.keys():
        raise CorruptRecordError(f"the section {min(missing)} is missing")
    channels = sum(map(len, bodies[CHANNELS.name]))
    for name, body in bodies.items():
        if name in sections and not sections[name].fits(body, channels):
            raise CorruptRecordError(f"the section {name} has the wrong size")
    return bodies


def decode_sections(record: bytes, sections: Sections) -> Bodies:
    """As `decode_record`, for a record that need not be a series'."""
    content = memoryview(record)[4:]
    if not content or zlib.crc32(content) != int.from_bytes(record[:4], "big"):
        raise CorruptRecordError("the checksum does not match")
    if content[0] > FORMAT_VERSION:
        raise NewerStateError("the record format", content[0], FORMAT_VERSION)
    if content[0] < 1:
        raise CorruptRecordError("there is no format 0")
    try:
        stored = _from_format_1(content[1:]) if content[0] == 1 else _decoder.decode(content[1:])
        return {name: _decode_section(each, sections.get(name)) for name, each in stored.items()}
    except (ValueError, msgspec.DecodeError) as error:
        raise CorruptRecordError(str(error)) from None


def _decode_section(stored: Stored, section: Section | None) -> Any:
    # A copy, or a few unknown bytes would keep the whole record in memory.
    return section.decode(stored) if section else Stored(stored.version, stored.body.copy())


def _from_format_1(body: memoryview) -> dict[str, Stored]:
    """Each of its fields is version 1 of a section, byte for byte."""
    included, timing, (channels, last_values, models), history = _format_1.decode(body)
    fields = {"included": included, "timing": timing, "channels": channels, "last_values": last_values}
    fields |= {"models": models} | ({} if bytes(history) == _encoder.encode(None) else {"history": history})
    return {name: Stored(1, field) for name, field in fields.items()}

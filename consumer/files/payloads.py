"""Messages kept in a file into readings, each decoded as the service would decode it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from shlex import quote
from typing import NamedTuple

import msgspec
import numpy as np

from consumer.config.input import KEY_WITH_APPLICATION, Input
from consumer.files.hints import Hints, Remarks
from consumer.files.json_dates import DateMender, date_field
from consumer.files.text import tidy_key
from consumer.formats.decoder import Decoder
from consumer.formats.glimpse import GlimpsingDecoder
from consumer.formats.memo import Memo
from consumer.formats.naming import leaves_of, named_items, naming_field
from consumer.formats.things_stack import shares_device_ids
from consumer.model.readings import Messages, Readings

_LOOKED_AT = 2000  # messages
_WHY = {"bad_time": "without a readable time", "no_numbers": "without a number"}


class Payloads(NamedTuple):
    lines: Sequence[int]  # on which each begins
    texts: list[bytes]


def read_payloads(batches: Iterator[Payloads], key: str, hints: Hints, remarks: Remarks) -> Iterator[Readings]:
    rows_read, tidy = 0, Memo(_tidied, len)
    for lines, texts in batches:
        if not texts:
            continue
        if not rows_read:
            source = _kept_apart(_source(texts[0], hints), texts, key, remarks)
            decoder = GlimpsingDecoder(source, key, "key", hints.labels, _as_messages(texts, 0))
            mender = DateMender(source.time, hints, remarks)
        readings, rejections = decoder.decode(_as_messages(texts, rows_read))
        if mender.mend(texts, [each.message for each in rejections if each.reason == "bad_time"]):
            readings, rejections = decoder.decode(_as_messages(texts, rows_read))
        for rejection in rejections:
            remarks.skip("row", _WHY.get(rejection.reason, f"rejected as {rejection.reason}"), lines[rejection.message])
        if not rows_read and len(readings):
            remarks.notes += _assumptions(readings, texts, key)
        rows_read += len(texts)
        yield replace(readings, keys=list(map(tidy.__getitem__, readings.keys)), arrivals=readings.times)


def format_of(text: str) -> str | None:
    return Decoder(Input(topic=""), "").format_of(_as_messages([text.encode()], 0), 0)


def _assumptions(readings: Readings, texts: list[bytes], key: str) -> Iterator[str]:
    if np.array_equal(readings.times, readings.offsets):
        yield "no time field, so rows count as one second apart; --time-column names one"
    if set(readings.keys) == {key.encode(errors="backslashreplace")} and (field := naming_field([texts], fewest=2)):
        yield f"all rows count as one series; --key-column {quote(field)} makes a series of each"


def _tidied(key: bytes) -> bytes:
    return tidy_key(key.decode(errors="surrogateescape")).encode(errors="surrogateescape") or key


def _source(first: bytes, hints: Hints) -> Input:
    time = hints.time_column or hints.source.time
    if time is None and format_of(first.decode()) == "json":
        time = date_field(first)
    return msgspec.structs.replace(hints.source, key=hints.key_columns, time=time)


def _kept_apart(source: Input, texts: list[bytes], key: str, remarks: Remarks) -> Input:
    """Return the settings under which sensors do not mix, if they would under those given."""
    if not source.key and shares_device_ids(texts):
        remarks.notes.append("a device id occurs in two applications, so each key begins with its application")
        return msgspec.structs.replace(source, key=KEY_WITH_APPLICATION)
    first = next((text for text in texts if text.startswith(b"{")), b"")
    if source.key or source.expand or source.format not in ("auto", "json") or format_of(first.decode()) != "json":
        return source
    messages = _as_messages(texts[:_LOOKED_AT], 0)
    readings = Decoder(source, key, "key").decode(messages).readings
    is_one_series = len(set(readings.keys)) == 1 and readings.keys[0] == key.encode(errors="backslashreplace")
    sender = naming_field([messages.values], fewest=2) if is_one_series else None
    if not source.channels and (items := named_items(texts)) and items.move:
        own = (
            [sender]
            if sender
            else []
            if is_one_series
            else [name for name in leaves_of(first) if name.lower() == "key"]
        )
        parts = (*own, items.name)
        remarks.notes.append(
            f"the items of {items.array!r} change places, so each is read by its name; "
            f"a topic needs `expand: {items.array}` and `key: [{', '.join(parts)}]` for that"
        )
        return msgspec.structs.replace(source, expand=items.array, key=parts)
    if sender:
        keyed = msgspec.structs.replace(source, key=(sender,))
        keys = Decoder(keyed, key).decode(messages).readings.keys
        steps = np.sign(np.diff(readings.times))
        if 4 * sum(one != other for one, other in pairwise(keys)) >= len(keys) or len(set(steps.tolist()) - {0}) > 1:
            remarks.notes.append(f"several sensors share the rows, so read as with --key-column {quote(sender)}")
            return keyed
    return source


def _as_messages(texts: list[bytes], first_row: int) -> Messages:
    rows = np.arange(first_row, first_row + len(texts))
    return Messages([None] * len(texts), texts, rows, rows.astype(np.float64))

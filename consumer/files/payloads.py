"""Messages kept in a file into readings, each decoded as the service would decode it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from shlex import quote
from typing import NamedTuple

import msgspec
import numpy as np

from consumer.config.input import Input
from consumer.files.hints import Hints, Remarks
from consumer.files.json_dates import DateMender, date_field
from consumer.files.text import tidy_key
from consumer.formats.decoder import Decoder
from consumer.formats.glimpse import GlimpsingDecoder
from consumer.formats.memo import Memo
from consumer.formats.naming import naming_field
from consumer.model.readings import Messages, Readings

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
            source = _source(texts[0], hints)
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


def _as_messages(texts: list[bytes], first_row: int) -> Messages:
    rows = np.arange(first_row, first_row + len(texts))
    return Messages([None] * len(texts), texts, rows, rows.astype(np.float64))

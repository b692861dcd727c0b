"""A batch of messages into columns of readings, whatever their format."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from operator import attrgetter
from typing import Annotated, NamedTuple

import msgspec
import numpy as np

from consumer.config.input import Input
from consumer.formats.auto import Auto
from consumer.formats.format import Block, KafkaRecord, UnreadableError, check_reading_count
from consumer.formats.labels import as_column
from consumer.formats.leaves import LONG_ARRAY, WAVEFORM_HINT, name_too_long
from consumer.formats.options import Options
from consumer.formats.packing import GZIP_MAGIC, gunzip
from consumer.formats.registry import FORMATS
from consumer.formats.schema_registry.framed import VALUE_HEADER, plain_keys
from consumer.formats.times import LATEST
from consumer.model.packed import Packed, joined, take
from consumer.model.readings import (
    LARGEST_MESSAGE,
    LONGEST_KEY,
    LONGEST_NAME,
    MOST_CHANNELS,
    MOST_READINGS,
    Bursts,
    Channels,
    Decoded,
    Messages,
    Readings,
    Rejection,
)
from consumer.state.births import Births
from detectors.core.compiled import Floats, Integers

log = logging.getLogger(__name__)

_LAST_OF_LONG_ARRAY = f".{LONG_ARRAY - 1}"
_BARREN_MESSAGES = 1000  # after which patterns that leave nothing draw a warning
_SOUND_KEYS = list[Annotated[bytes, msgspec.Meta(min_length=1, max_length=LONGEST_KEY)]]


class _Row(NamedTuple):
    message: int
    key: bytes
    time: float
    shape: Channels
    values: list[float]
    labels: Mapping[str, str]
    bursts: Bursts | None


class Decoder:
    """A batch gives exactly the readings that its messages would give one by one. A tombstone gives nothing."""

    def __init__(
        self,
        input: Input,
        topic: str,
        usual_key: str | None = None,
        labels: tuple[str, ...] = (),
        births: Births | None = None,
    ) -> None:
        """`usual_key`, in lower case, is a field that names the series in the objects that have it.

        `labels` are the rules' operating fields. A message that holds nothing else gives a reading without channels.
        `births` are those of the one partition whose messages it is given.
        """
        self.births = births or Births()
        self._name = input.format
        self._options = Options.of(input, usual_key, labels)
        self._format = FORMATS[input.format](self._options)
        self._topic = topic
        self._until_warning = _BARREN_MESSAGES if input.channels or input.ignore else 0
        self._default_key = topic.encode(errors="backslashreplace")

    def decode(self, messages: Messages) -> Decoded:
        """May wait for a schema registry, and raises `RetryLaterError` if that cannot answer."""
        if self._options.schema_registry:
            messages = replace(messages, keys=plain_keys(messages, self._options.schema_registry))
        parts: list[tuple[Integers, Readings]] = []
        unread = np.ones(len(messages.values), np.bool_)
        for block in () if self._options.waveforms else self._format.read_blocks(messages):
            if readings := self._complete(block, messages):
                parts.append((_ranks(block.messages, block.places), readings))
                unread[block.messages] = False

        rows: list[_Row] = []
        rejections: list[Rejection] = []
        for index in np.flatnonzero(unread).tolist():
            try:
                rows += _oldest_first(
                    list(self._read(KafkaRecord(messages, index, self.births)))
                )  # all of a message, or nothing
            except UnreadableError as error:
                rejections.append(Rejection(index, error.reason, error.detail))
        if rows or not parts:
            parts.append(_as_columns(rows, messages))
        readings = parts[0][1] if len(parts) == 1 else _interleave(parts)
        if self.births.presences:
            readings, self.births.presences = replace(readings, presences=self.births.presences), []
        for array in filter(None, map(long_array_among, readings.shapes)):
            _warn_of_long_array(self._topic, array)
        if self._until_warning > 0:
            self._doubt_patterns(len(readings), len(unread) - len(rejections))
        return Decoded(readings, rejections)

    def format_of(self, messages: Messages, index: int) -> str | None:
        """Return the name of the format that a message is read in, or None for a tombstone."""
        payload, record = messages.values[index], KafkaRecord(messages, index)
        if payload is None or not isinstance(self._format, Auto):
            return None if payload is None else self._name
        try:
            return self._format.name_of(unpacked(payload, record), record)
        except UnreadableError:
            return "json"

    def _doubt_patterns(self, readings: int, sound_messages: int) -> None:
        """A misspelt pattern rejects nothing, so without this it would pass for a quiet plant."""
        self._until_warning -= sound_messages
        if readings:
            self._until_warning = 0
        elif self._until_warning <= 0:
            log.warning("`channels` and `ignore` have left nothing to watch in %s so far; check them", self._topic)

    def _complete(self, block: Block, messages: Messages) -> Readings | None:
        """Return a block with its records' keys and times, or None if one of them may have to be rejected."""
        keys: Sequence[bytes | None] = messages.keys
        arrivals, offsets = messages.timestamps, messages.offsets
        if block.places is not None or len(block.messages) < len(keys):
            keys = take(keys, block.messages)
            arrivals, offsets = arrivals[block.messages], offsets[block.messages]
        if not (named := _if_sound(keys if block.keys is None else block.keys)):
            owns = [None] * len(keys) if block.keys is None else block.keys
            if not (named := _if_sound([own or key or self._default_key for own, key in zip(owns, keys, strict=True)])):
                return None
        if block.times is None and not (arrivals.min() >= 0 and arrivals.max() <= LATEST):
            return None
        times = arrivals if block.times is None else block.times
        return Readings.of_one_shape(named, times, arrivals, offsets, block.shape, block.values, block.labels)

    def _read(self, record: KafkaRecord) -> Iterator[_Row]:
        payload = record.messages.values[record.position]
        readings = () if payload is None else self._format.read(unpacked(payload, record), record)
        for count, (values, time, own_key, labels, bursts) in enumerate(readings, 1):
            check_reading_count(count)
            key = own_key or record.key or self._default_key
            if len(key) > LONGEST_KEY:
                raise UnreadableError("key_too_long", f"the key has {len(key)} bytes; the most is {LONGEST_KEY}")
            if len(values) > MOST_CHANNELS:
                hint = f". {WAVEFORM_HINT}" * bool(long_array_among(values))
                raise UnreadableError("too_many_channels", f"{len(values)} channels; the most is {MOST_CHANNELS}{hint}")
            if max(map(len, values), default=0) > LONGEST_NAME:
                raise name_too_long()
            if time is None:
                time = record.time
                if not 0 <= time <= LATEST:  # Kafka writes -1 for a record without a timestamp
                    raise UnreadableError("bad_time", "neither the payload nor the record has a usable time")
            shape = tuple(sorted(values))
            yield _Row(record.position, key, time, shape, [values[name] for name in shape], labels, bursts)


def long_array_among(channels: Collection[str]) -> str | None:
    """Return the path of an array whose items are too many to be sensors of their own."""
    names = channels if len(channels) >= LONG_ARRAY else ()
    return next((name.rpartition(".")[0] for name in names if name.endswith(_LAST_OF_LONG_ARRAY)), None)


@lru_cache(maxsize=256)  # so that it is said once
def _warn_of_long_array(topic: str, path: str) -> None:
    log.warning("Each item of %r in %s is watched as a channel of its own. %s", path[:80], topic, WAVEFORM_HINT)


def _oldest_first(rows: list[_Row]) -> list[_Row]:
    """A device may empty its buffer in any order. A message whose series are each in order stays as it is."""
    latest: dict[bytes, float] = {}
    for row in rows if len(rows) > 1 else ():
        if row.time < latest.get(row.key, row.time):
            return sorted(rows, key=attrgetter("time"))
        latest[row.key] = row.time
    return rows


def _if_sound(keys: Sequence[bytes | None]) -> Sequence[bytes] | None:
    """Return the keys if each is there and short enough."""
    if isinstance(keys, Packed):
        sizes = keys.sizes
        return keys if sizes.min() > 0 and sizes.max() <= LONGEST_KEY else None
    try:
        return msgspec.convert(keys, _SOUND_KEYS)  # in a third of the time of `len`
    except msgspec.ValidationError:
        return None


def unpacked(payload: bytes, record: KafkaRecord) -> bytes:
    if len(payload) > LARGEST_MESSAGE:
        raise UnreadableError("too_large", f"the value has {len(payload)} bytes; the most is {LARGEST_MESSAGE}")
    # With its schema id in a header, Avro may begin with any two bytes.
    return gunzip(payload) if payload.startswith(GZIP_MAGIC) and record.header(VALUE_HEADER) is None else payload


def _as_columns(rows: list[_Row], messages: Messages) -> tuple[Integers, Readings]:
    by_shape: defaultdict[Channels, list[int]] = defaultdict(list)
    for position, row in enumerate(rows):
        by_shape[row.shape].append(position)
    shape_of = np.empty(len(rows), np.int64)
    values = _padding(len(rows), list(by_shape))
    for number, (shape, positions) in enumerate(by_shape.items()):
        shape_of[positions] = number
        values[positions, : len(shape)] = [rows[position].values for position in positions]
    indices = np.array([row.message for row in rows], np.int64)
    keys, times = [row.key for row in rows], np.array([row.time for row in rows], np.float64)
    arrivals, offsets = messages.timestamps[indices], messages.offsets[indices]
    names = {name for row in rows for name in row.labels}
    labels = {name: as_column(row.labels.get(name) for row in rows) for name in names}
    bursts = np.fromiter((row.bursts for row in rows), object) if any(row.bursts for row in rows) else None
    readings = Readings(keys, times, arrivals, offsets, list(by_shape), shape_of, values, labels, bursts=bursts)
    return _ranks(indices), readings


def _ranks(messages: Integers, places: Integers | None = None) -> Integers:
    """Return numbers that put readings in the order of their batch."""
    return messages * MOST_READINGS + (0 if places is None else places)


def _interleave(parts: list[tuple[Integers, Readings]]) -> Readings:
    """Join readings, each with its rank, back into the order of the batch."""
    ranks = np.concatenate([part_ranks for part_ranks, _ in parts])
    pieces = [readings for _, readings in parts]
    shapes = list(dict.fromkeys(shape for piece in pieces for shape in piece.shapes))
    numbers = {shape: number for number, shape in enumerate(shapes)}
    values, rows = _padding(len(ranks), shapes), slice(0)
    labels = {name: np.full(len(ranks), None) for piece in pieces for name in piece.labels}
    for piece in pieces:
        rows = slice(rows.stop, rows.stop + len(piece))
        values[rows, : piece.values.shape[1]] = piece.values
        for name, column in piece.labels.items():
            labels[name][rows] = column
    return Readings(
        joined([piece.keys for piece in pieces]),
        np.concatenate([piece.times for piece in pieces]),
        np.concatenate([piece.arrivals for piece in pieces]),
        np.concatenate([piece.offsets for piece in pieces]),
        shapes,
        np.concatenate([np.array([numbers[shape] for shape in piece.shapes])[piece.shape_of] for piece in pieces]),
        values,
        labels,
    ).take(np.argsort(ranks, kind="stable"))


def _padding(count: int, shapes: list[Channels]) -> Floats:
    return np.full((count, max(map(len, shapes), default=0)), np.nan)

"""The ways in which a field holds samples: an array, an array of arrays, bytes, or base64 text."""

import binascii
import math
import struct
from typing import Any

import numpy as np

from consumer.config.waveform import Waveform
from consumer.formats.format import UnreadableError
from consumer.formats.leaves import number_in
from consumer.model.readings import MOST_AXES, MOST_SAMPLES
from detectors.core.compiled import Floats
from detectors.vibration.burst import FEWEST_SAMPLES

_URL_SAFE = bytes.maketrans(b"-_", b"+/")


def holds_samples(field: object, path: str, settings: Waveform) -> bool:
    """A pattern may match a status or a temperature too. Text counts only if it is named outright, or is long."""
    if type(field) is list:
        return not field or type(field[0]) is list or number_in(field[0]) is not None
    if type(field) is str or type(field) is bytes:
        return path == settings.samples or (settings.encoding is not None and len(field) >= FEWEST_SAMPLES)
    return field is None and path == settings.samples


def count_of(field: Any, settings: Waveform) -> int:
    if type(field) is list:
        return sum(len(row) if type(row) is list else 1 for row in field) if _has_rows(field) else len(field)
    if field is None or settings.encoding is None:
        return 0
    size = len(field) if type(field) is bytes else len(field.rstrip("=")) * 3 // 4
    return size // _dtype_of(settings.encoding).itemsize


def check_sample_count(count: int) -> None:
    if count > MOST_SAMPLES:
        raise UnreadableError("too_many_samples", f"{count} samples in one message; the most is {MOST_SAMPLES}")


def axis_names(count: int, settings: Waveform) -> tuple[str, ...]:
    if count > MOST_AXES or (settings.axes and len(settings.axes) != count):
        wanted = f"`axes` names {len(settings.axes)}" if count <= MOST_AXES else f"the most is {MOST_AXES}"
        raise UnreadableError("malformed", f"a waveform has {count} axes, and {wanted}")
    return settings.axes or (tuple("xyz"[:count]) if count <= 3 else tuple(map(str, range(count))))


def axes_in(field: Any, path: str, settings: Waveform) -> dict[str, Floats]:
    """Return the samples of each axis, by its path. Axes that share a flat field take turns in it."""
    if type(field) is list and _has_rows(field):
        columns = _columns(field, path)
    else:
        flat = _numbers(field or []) if field is None or type(field) is list else _unpacked(field, path, settings)
        if not settings.axes:
            return {path: flat}
        turns = len(settings.axes)
        columns = [flat[at::turns] if len(flat) % turns == 0 else flat[:0] for at in range(turns)]
    return {f"{path}.{name}": each for name, each in zip(axis_names(len(columns), settings), columns, strict=True)}


def _has_rows(field: list[Any]) -> bool:
    return bool(field) and type(field[0]) is list


def _columns(rows: list[Any], path: str) -> list[Floats]:
    """Take an array for each axis, or one for each sample."""
    if all(type(row) is list for row in rows):
        if len(rows) <= MOST_AXES:
            return list(map(_numbers, rows))
        if len(set(map(len, rows))) == 1 and 0 < len(rows[0]) <= MOST_AXES:
            return [_numbers(list(column)) for column in zip(*rows, strict=True)]
    raise UnreadableError("malformed", f"{path[:80]!r} must hold an array for each axis, or equal ones for each sample")


def _numbers(items: list[Any]) -> Floats:
    try:
        return np.frombuffer(struct.Struct(f"{len(items)}d").pack(*items))  # in a third of numpy's time
    except (struct.error, OverflowError):
        return np.array([math.nan if (number := number_in(item)) is None else number for item in items])


def _unpacked(field: str | bytes, path: str, settings: Waveform) -> Floats:
    if settings.encoding is None:
        raise UnreadableError("malformed", f"{path[:80]!r} is no array, so its waveform needs an `encoding`")
    dtype = _dtype_of(settings.encoding)
    data = field if isinstance(field, bytes) else _from_base64(field, path)
    # Part of a sample means that the rest was cut off.
    return np.frombuffer(b"" if len(data) % dtype.itemsize else data, dtype)


def _from_base64(text: str, path: str) -> bytes:
    bare = text.encode().translate(_URL_SAFE, b"\r\n").rstrip(b"=")
    try:
        return binascii.a2b_base64(bare + b"=" * (-len(bare) % 4), strict_mode=True)
    except binascii.Error as error:
        raise UnreadableError("malformed", f"{path[:80]!r} is not base64: {error}") from None


def _dtype_of(encoding: str) -> np.dtype[Any]:
    return np.dtype(encoding.removesuffix("be")).newbyteorder(">" if encoding.endswith("be") else "<")

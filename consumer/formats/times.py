"""Unix times of any unit, and ISO 8601, as seconds. NaN stands for what is not a time."""

import math
import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from consumer.formats.numbers import parse_number, parse_plain_numbers
from consumer.formats.zones import with_offset
from detectors.core.compiled import Floats, Integers

# The years 1 to 9999, less a day at each end so that any time zone can show them.
EARLIEST = -62135510400.0
LATEST = 253402214400.0

# As seconds, 1e11 is the year 5138; as milliseconds, 1973.
_UNITS = ((1e17, 1e9), (1e14, 1e6), (1e11, 1e3))
_ISO = re.compile(
    r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)"
    r"(?:[Tt ](?P<hour>\d\d):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    r" ?(?:[Zz]|UTC|(?P<sign>[+-])(?P<zone_hour>\d\d)(?::?(?P<zone_minute>\d\d))?)?)?",
    re.ASCII,
)
_PARTS = ("year", "month", "day", "hour", "minute", "second", "fraction", "zone_hour", "zone_minute")
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"000000000")
_FEWEST_FOR_COLUMNS = 16


def from_number(number: float) -> float:
    seconds = next((number / per_second for size, per_second in _UNITS if abs(number) >= size), number)
    return seconds if EARLIEST <= seconds <= LATEST else math.nan


def from_numbers(numbers: Floats) -> Floats:
    sizes, per_second = np.abs(numbers), np.ones(len(numbers))
    for size, divisor in reversed(_UNITS):
        per_second[sizes >= size] = divisor
    return within_range(numbers / per_second)


def from_text(text: str) -> float:
    number = parse_number(text)
    return from_iso(text) if number is None else from_number(number)


def from_texts(texts: Sequence[str]) -> Floats:
    """Return `from_text` of each."""
    if texts and parse_number(texts[0]) is not None and (numbers := parse_plain_numbers(texts)) is not None:
        return from_numbers(numbers)
    seconds = from_iso_texts(texts)
    for row in np.flatnonzero(np.isnan(seconds)).tolist():
        seconds[row] = from_text(texts[row])
    return seconds


def from_iso(text: str) -> float:
    """Return the time in ISO 8601 text. Without a zone it is UTC."""
    match = _ISO.fullmatch(text.strip()) or _ISO.fullmatch(with_offset(text.strip()))
    if not match:
        return math.nan
    year, month, day, hour, minute, second, fraction, zone_hour, zone_minute = (
        int(digits or 0) for digits in match.group(*_PARTS)
    )
    try:
        days = date(year, month, day).toordinal() - _EPOCH_DAY
    except ValueError:
        return math.nan
    if hour > 23 or minute > 59 or second > 60 or zone_hour > 23 or zone_minute > 59:
        return math.nan
    zone = (zone_hour * 3600 + zone_minute * 60) * (-1 if match["sign"] == "-" else 1)
    whole = days * 86400 + hour * 3600 + minute * 60 + second - zone
    seconds = whole + fraction / 10.0 ** len(match["fraction"] or "")
    return seconds if EARLIEST <= seconds <= LATEST else math.nan


def from_iso_texts(texts: Sequence[str]) -> Floats:
    """Return `from_iso` of each, by columns wherever texts differ only in their digits."""
    if len(texts) >= _FEWEST_FOR_COLUMNS:
        if (seconds := _from_one_layout(texts)) is not None:
            return seconds
        lengths = np.fromiter(map(len, texts), np.int64, len(texts))
        if lengths.min() < lengths.max():  # many writers drop a fraction's trailing zeros
            seconds = np.empty(len(texts))
            for length in np.unique(lengths):
                rows = np.flatnonzero(lengths == length)
                seconds[rows] = from_iso_texts([texts[row] for row in rows.tolist()])
            return seconds
    return np.fromiter(map(from_iso, texts), np.float64, len(texts))


def _from_one_layout(texts: Sequence[str]) -> Floats | None:
    match = _ISO.fullmatch(texts[0])
    if not match:
        return None
    joined = ("\n".join(texts) + "\n").encode(errors="replace")
    if joined.translate(_DIGITS_TO_ZERO) != f"{texts[0]}\n".encode().translate(_DIGITS_TO_ZERO) * len(texts):
        return None
    digits = np.frombuffer(joined, np.uint8).reshape(len(texts), -1) - np.uint8(ord("0"))
    place_values = np.zeros((len(_PARTS), digits.shape[1]))
    for row, (start, end) in enumerate(map(match.span, _PARTS)):
        place_values[row, start:end] = [10**power for power in reversed(range(end - start))]
    year, month, day, hour, minute, second, fraction, zone_hour, zone_minute = (place_values @ digits.T).astype(
        np.int64
    )

    months = (year - 1970) * 12 + month - 1
    days = _first_days(months) + day - 1
    valid = (year >= 1) & (month >= 1) & (month <= 12) & (day >= 1) & (days < _first_days(months + 1))
    valid &= (hour <= 23) & (minute <= 59) & (second <= 60) & (zone_hour <= 23) & (zone_minute <= 59)
    zone = (zone_hour * 3600 + zone_minute * 60) * (-1 if match["sign"] == "-" else 1)
    whole = days * 86400 + hour * 3600 + minute * 60 + second - zone
    return within_range(np.where(valid, whole + fraction / 10.0 ** len(match["fraction"] or ""), np.nan))


def _first_days(months: Integers) -> Integers:
    """Return the day on which each month begins, both counted from January 1970."""
    earliest = months.min()
    calendar = np.arange(earliest, months.max() + 1).astype("datetime64[M]").astype("datetime64[D]")
    days: Integers = calendar.astype(np.int64)[months - earliest]
    return days


def within_range(seconds: Floats) -> Floats:
    return np.where((seconds >= EARLIEST) & (seconds <= LATEST), seconds, np.nan)

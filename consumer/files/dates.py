"""Dates as spreadsheets and loggers spell them. Each is rewritten as ISO 8601, and read like a message's."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np

from consumer.errors import UsageError
from consumer.files.decimals import parse_cells
from consumer.files.hints import Hints
from consumer.files.months import with_month_number
from consumer.formats import times
from consumer.formats.zones import AMBIGUOUS, with_offset
from detectors.core.compiled import Floats

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_EITHER_ORDER = re.compile(rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?{_YEAR}(?!\d)")
_SPELLINGS = tuple(
    re.compile(_WEEKDAY + pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)(?:[-/.](?P<day>\d\d?))?",
        r"(?P<year>\d{4})[年년] ?(?P<month>\d\d?)[月월] ?(?P<day>\d\d?)[日일]",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_DAY}[-/. ]*{_MONTH}[-/, ]*{_YEAR}",
        rf"{_MONTH}[- ]+{_DAY},?[- ]+{_YEAR}",
    )
)
_YEAR_LAST = re.compile(r"((?:[a-z]{3} +){1,2}\d\d?) (\d\d?:\d\d.*) (\d{4})", re.IGNORECASE)  # as `date` and C print it
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)[:.]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?:[.,:](?P<fraction>\d+))?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?:z|utc|gmt)?\s*(?P<zone>[+-]\d\d(?::?\d\d)?)?(?: utc|(?<=[\dz])\[[\w/+-]+\])?",
    re.IGNORECASE,
)
_PER_SECOND = {"ms": 1e3, "millis": 1e3, "us": 1e6, "µs": 1e6, "min": 1 / 60, "h": 1 / 3600}
_STATED_UNIT = re.compile(rf"[ _(\[]({'|'.join(_PER_SECOND)})[)\]]?$")
_LONGEST_ELAPSED = 1e9  # beyond which a number is a Unix time, whose size tells its unit
_SPREADSHEET_DAYS = (20_000, 80_000)  # 1954 to 2119, counted from 30 December 1899
_SPREADSHEET_EPOCH = 25_569
_AMBIGUOUS_ZONE = re.compile(rf" ({'|'.join(AMBIGUOUS)})\b")
_MICRODAYS = 1e6  # in a day. WinCC's `Time_ms` counts these, which as Unix seconds lie after the year 2600


def looks_like_date(text: str) -> bool:
    text = _AMBIGUOUS_ZONE.sub("", text.strip())
    return not text.replace(".", "", 1).isdigit() and any(_as_iso(text, order) for order in ("dmy", "mdy"))


def time_parser(name: str, sample: Sequence[str], hints: Hints, decimal: str) -> Callable[[Sequence[str]], Floats]:
    """Return what turns a column that begins with `sample` into Unix seconds, or NaN."""
    some = [text.strip() for text in sample[:50] if text.strip()]
    numbers, _ = parse_cells(some, decimal)
    numbers = numbers[np.isfinite(numbers)]
    if 2 * len(numbers) <= len(some):
        in_doubt = any(map(_EITHER_ORDER.match, some))
        order = hints.date_order or (_date_order(sample) if in_doubt else "dmy")
        if some and (zone := _AMBIGUOUS_ZONE.search(some[0])) and not _as_iso(some[0], order, hints.timezone):
            raise UsageError(
                f"cannot tell which zone {zone[1]} is in {some[0][:40]!r}; "
                "name it in a --config, as in `timezone: America/Chicago`"
            )
        return partial(_from_dates, order=order, timezone=hints.timezone)
    if not hints.time_unit and name.lower() == "time_ms" and _are_days(numbers / _MICRODAYS):
        return lambda texts: _from_spreadsheet_days(parse_cells(texts, decimal)[0] / _MICRODAYS)
    if not hints.time_unit and _are_compact_dates(name, some):
        return partial(_from_dates, order="dmy")
    if (hints.time_unit or _time_unit(name, numbers)) == "days":
        return lambda texts: _from_spreadsheet_days(parse_cells(texts, decimal)[0])
    if (unit := _STATED_UNIT.search(name)) and np.abs(numbers).max() < _LONGEST_ELAPSED:
        per_second = _PER_SECOND[unit[1]]
        return lambda texts: times.within_range(parse_cells(texts, decimal)[0] / per_second)
    return lambda texts: times.from_numbers(parse_cells(texts, decimal)[0])


def _are_compact_dates(name: str, texts: list[str]) -> bool:
    lengths = (8, 12, 14) if "date" in name.lower() else (12, 14)  # as a Unix time, 20260331 is plausible too
    return 2 * sum(len(text) in lengths and text.isdigit() and bool(_as_iso(text, "dmy")) for text in texts) > len(
        texts
    )


def _are_days(numbers: Floats) -> bool:
    return bool(_SPREADSHEET_DAYS[0] < numbers.min() <= numbers.max() < _SPREADSHEET_DAYS[1])


def _time_unit(name: str, numbers: Floats) -> str:
    if _STATED_UNIT.search(name) or not _are_days(numbers):
        return "unix"
    if "date" in name.lower():
        return "days"
    if np.any(numbers % 1):
        raise UsageError(
            f"cannot tell whether the time {numbers[0]} counts seconds or a spreadsheet's days; "
            "add --time-unit unix or --time-unit days"
        )
    return "unix"


def _from_spreadsheet_days(days: Floats) -> Floats:
    return times.within_range(np.round((days.clip(-1e9, 1e9) - _SPREADSHEET_EPOCH) * 86400, 3))


def _date_order(sample: Sequence[str]) -> str:
    dates = [match for text in sample if (match := _EITHER_ORDER.match(text.strip()))]
    day_first = any(int(date["first"]) > 12 for date in dates)
    month_first = any(int(date["second"]) > 12 for date in dates)
    if day_first != month_first:
        return "dmy" if day_first else "mdy"
    if dates[0]["mark"] == "." and not month_first:  # no country writes the month first with dots
        return "dmy"
    raise UsageError(
        f"cannot tell the day from the month in dates such as {dates[0][0]!r}; add --date-order dmy or --date-order mdy"
    )


def _from_dates(texts: Sequence[str], order: str, timezone: str = "UTC") -> Floats:
    # Only ISO has its first hyphen there. A stray number among dates, such as a footer's total, is no time.
    is_iso = texts[0][4:5] == "-" and with_offset(texts[0].strip(), timezone) == texts[0].strip()
    seconds = times.from_iso_texts(texts) if is_iso else np.full(len(texts), np.nan)
    others = np.flatnonzero(np.isnan(seconds))
    seconds[others] = times.from_iso_texts([_as_iso(texts[row].strip(), order, timezone) for row in others.tolist()])
    return seconds


def _as_iso(text: str, order: str, timezone: str = "UTC") -> str:
    """Return a date, a time of day or both in ISO 8601, or nothing."""
    if match := _YEAR_LAST.fullmatch(text):
        text = match.expand(r"\1 \3 \2")
    text = with_month_number(with_offset(text, timezone))
    if match := _EITHER_ORDER.match(text):
        day, month = match.group("first", "second") if order == "dmy" else match.group("second", "first")
    elif match := next(filter(None, (spelling.match(text) for spelling in _SPELLINGS)), None):
        day, month = match["day"] or "1", match["month"]
    else:
        return f"1970-01-01T{clock}" if ":" in text and (clock := _iso_clock(text)) else ""
    date = _iso_date(match["year"], month, day)
    rest = text[match.end() :].lstrip(" ,:Tt_").removeprefix("at ")
    if not rest:
        return date
    return f"{date}T{clock}" if (clock := _iso_clock(rest)) else ""


@lru_cache(maxsize=64)
def _iso_date(year: str, month: str, day: str) -> str:
    if len(year) == 2:
        year = ("19" if year >= "69" else "20") + year  # as POSIX has it
    number = int(month) if month.isdigit() else _MONTHS.index(month.casefold()) + 1
    return f"{year}-{number:02}-{day:0>2}"


def _iso_clock(text: str) -> str:
    match = _CLOCK.fullmatch(text)
    if not match:
        return ""
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    fraction = (match["fraction"] or "0")[:9]
    return f"{hour:02}:{match['minute']}:{match['second'] or '00'}.{fraction}{match['zone'] or ''}"

"""Times at which a rule neither alerts nor learns."""

from datetime import datetime, time
from typing import Literal, get_args

import msgspec
import numpy as np

from detectors.core.compiled import Flags, Floats
from detectors.core.local_time import DAY, local_seconds, zone_named

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
_EPOCH_WEEKDAY = _WEEKDAYS.index("thu")


class Window(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """From one date and time to another, or from one time of day to another on each of `days`."""

    start: str
    end: str
    days: tuple[Weekday, ...] = _WEEKDAYS  # on which a recurring window starts

    def __post_init__(self) -> None:
        start, end = _parse("start", self.start), _parse("end", self.end)
        if type(start) is not type(end):
            raise ValueError("start and end must both be dates, or both be times of day")
        if start == end:
            raise ValueError("start and end must differ")
        if isinstance(start, datetime) and isinstance(end, datetime):
            if self.days != _WEEKDAYS:
                raise ValueError("days goes with times of day, such as 02:00, and not with dates")
            if _unix(end, "UTC") < _unix(start, "UTC"):
                raise ValueError("end must come after start")

    def covers(self, times: Floats, timezone: str) -> Flags:
        start, end = _parse("start", self.start), _parse("end", self.end)
        if isinstance(start, datetime) and isinstance(end, datetime):
            return (_unix(start, timezone) <= times) & (times < _unix(end, timezone))
        day, since_start = np.divmod(local_seconds(times, timezone) - _since_midnight(start), DAY)
        starts_that_day = np.isin((day + _EPOCH_WEEKDAY) % 7, [_WEEKDAYS.index(name) for name in self.days])
        covered: Flags = starts_that_day & (since_start < (_since_midnight(end) - _since_midnight(start)) % DAY)
        return covered


def _parse(name: str, text: str) -> datetime | time:
    try:
        if "-" in text[:5]:
            return datetime.fromisoformat(text)
        return datetime.strptime(text, "%H:%M").time()
    except ValueError:
        raise ValueError(f"{name} must be like 2026-03-02 08:00, or a time of day like 22:30") from None


def _unix(moment: datetime, timezone: str) -> float:
    return moment.replace(tzinfo=moment.tzinfo or zone_named(timezone)).timestamp()


def _since_midnight(moment: datetime | time) -> float:
    return 3600.0 * moment.hour + 60.0 * moment.minute

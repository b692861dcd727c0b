"""What the user tells the readers, and what the readers tell the user."""

from collections import Counter
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Hints:
    """Flags that settle what a file leaves open. None means that the file decides."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None  # "point" or "comma"
    date_order: str | None = None  # "dmy" or "mdy"
    time_column: str | None = None
    time_unit: str | None = None  # "unix" or "days"


@dataclass(slots=True)
class Remarks:
    """Whatever a reader left out of one file, or assumed about it."""

    notes: list[str] = field(default_factory=list)
    _counts: Counter[tuple[str, str]] = field(default_factory=Counter)
    _first_lines: dict[tuple[str, str], int] = field(default_factory=dict)

    def skip(self, what: str, why: str, line: int, count: int = 1) -> None:
        self._counts[what, why] += count
        self._first_lines.setdefault((what, why), line)

    def skipped(self, what: str) -> int:
        return sum(count for (counted, _), count in self._counts.items() if counted == what)

    def lines(self) -> list[str]:
        return self.notes + [
            f"skipped {plural(count, what)} {why} ({'first on ' * (count > 1)}line {self._first_lines[what, why]})"
            for (what, why), count in self._counts.items()
        ]


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"

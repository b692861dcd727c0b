"""What the user tells the readers, and what the readers tell the user."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from consumer.config.input import Input


@dataclass(frozen=True, slots=True)
class Hints:
    """Flags that settle what a file leaves open. None means that the file decides."""

    source: Input = field(default_factory=lambda: Input(topic=""))  # what the config says of messages
    labels: tuple[str, ...] = ()  # the rules' operating fields
    timezone: str = "UTC"  # which settles an abbreviation such as CST
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None  # "point" or "comma"
    date_order: str | None = None  # "dmy" or "mdy"
    sheet: str | None = None
    key_column: str | None = None
    time_column: str | None = None
    time_unit: str | None = None  # "unix" or "days"

    @property
    def key_columns(self) -> tuple[str, ...]:
        return (self.key_column,) if self.key_column else self.source.key


@dataclass(slots=True)
class Remarks:
    """Whatever a reader left out of one file or partition, or assumed about it."""

    position: str = "line"  # what the numbers given to `skip` count
    notes: list[str] = field(default_factory=list)
    _counts: Counter[tuple[str, str]] = field(default_factory=Counter)
    _firsts: dict[tuple[str, str], str] = field(default_factory=dict)

    def skip(self, what: str, why: str, line: int, example: str = "") -> None:
        self._counts[what, why] += 1
        if (what, why) not in self._firsts:
            self._firsts[what, why] = f"{self.position} {line}{': ' * bool(example)}{example}"

    def unread(self) -> Counter[str]:
        """Return the rows or messages that gave no reading, by cause."""
        counts = self._counts.items()
        return Counter(
            {why: count for (what, why), count in counts if what in ("row", "message") and why != "of totals"}
        )

    def lines(self) -> list[str]:
        return self.notes + [
            f"skipped {plural(count, what)} {why} ({'first on ' * (count > 1)}{self._firsts[what, why]})"
            for (what, why), count in self._counts.items()
        ]


def listed(names: Sequence[str], most: int = 24) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"

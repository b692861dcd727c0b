"""What each column of a table stands for: the key, the time, a channel, or nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from consumer.errors import UsageError
from consumer.files.dates import looks_like_date, time_parser
from consumer.files.decimals import decimal_mark, is_empty, is_number
from consumer.files.header import names_time
from consumer.files.hints import Hints, Remarks
from consumer.formats.fields import time_rank
from consumer.readings import MOST_CHANNELS
from detectors.compiled import Floats

Table = Sequence[Sequence[str]]  # a list of cells for each column


@dataclass(frozen=True, slots=True)
class Columns:
    key: int | None
    time: tuple[int, ...]  # none, one, or a date and a time of day
    channels: dict[str, int]  # sorted by name, like a message's
    decimal: str
    parse_times: Callable[[Sequence[str]], Floats]

    def times(self, table: Table) -> Floats:
        return self.parse_times(_joined(table, self.time))


def choose_columns(names: list[str], sample: Table, hints: Hints, remarks: Remarks) -> Columns:
    glimpses = [_glimpse(column) for column in sample]
    key = next((column for column, name in enumerate(names) if name.lower() == "key"), None)
    time = _time_columns(names, glimpses, key, hints.time_column)
    if not time:
        remarks.notes.append("no time column, so rows count as one second apart; --time-column names one")

    channels: dict[str, int] = {}
    for column, (name, cells) in enumerate(zip(names, glimpses, strict=True)):
        if column == key or column in time or not (name or cells):
            continue
        if not name or name.startswith("Unnamed: "):  # the row numbers that pandas and R write
            remarks.notes.append(f"ignored column {column + 1}, which has no name")
        elif names_time(name):
            remarks.notes.append(f"ignored column {name!r}, a second time")
        elif cells and 4 * sum(map(is_number, cells)) < len(cells):
            remarks.notes.append(f"ignored column {name!r}, which holds text such as {cells[0][:40]!r}")
        elif channels.setdefault(name, column) != column:
            raise UsageError(f"two columns are named {name!r}; rename one")
    if not channels:
        raise UsageError("; ".join(["no column holds numbers", *remarks.notes]))
    if len(channels) > MOST_CHANNELS:
        raise UsageError(f"it has {len(channels)} channels, and a series can have {MOST_CHANNELS}")

    decimal = hints.decimal or decimal_mark(sample[column] for column in (*channels.values(), *time))
    parse_times = time_parser(names[time[0]] if time else "", _joined(sample, time), hints, decimal)
    return Columns(key, time, dict(sorted(channels.items())), decimal, parse_times)


def _glimpse(column: Sequence[str]) -> list[str]:
    """Return some filled cells from all over the sample, so that a bad start does not condemn a column."""
    return [cell for cell in column[:: max(1, len(column) // 24)] if not is_empty(cell)]


def _time_columns(names: list[str], glimpses: Table, key: int | None, wanted: str | None) -> tuple[int, ...]:
    lowered = [name.lower() for name in names]
    if wanted is not None:
        if wanted.strip().lower() not in lowered:
            raise UsageError(f"--time-column {wanted!r} is not among its columns: {', '.join(map(repr, names))}")
        return (lowered.index(wanted.strip().lower()),)

    def mostly(test: Callable[[str], bool], column: int) -> bool:
        return 2 * sum(map(test, glimpses[column][:5])) > len(glimpses[column][:5])

    named = sorted(
        (column for column, name in enumerate(names) if names_time(name)),
        key=lambda column: time_rank(names[column]) or (1,),
    )
    others = (column for column in range(len(names)) if column != key and column not in named)
    dated = [column for column in (*named, *others) if mostly(looks_like_date, column)]
    clocks = [column for column in dated if mostly(lambda cell: ":" in cell.strip()[:3], column)]
    days = [column for column in dated if column not in clocks]
    if clocks and days and not mostly(lambda cell: ":" in cell, days[0]):
        return days[0], clocks[0]
    return tuple([*(column for column in named if column not in clocks), *days, *clocks][:1])


def _joined(table: Table, columns: tuple[int, ...]) -> Sequence[str]:
    if len(columns) == 1:
        return table[columns[0]]
    return [" ".join(map(str.strip, parts)) for parts in zip(*(table[column] for column in columns), strict=True)]

"""What each column of a table stands for: the key, the time, a channel, or nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from shlex import quote

import numpy as np

from consumer.config.document import nearest
from consumer.config.input import HEADER, RECORD_KEY, RECORD_TIME
from consumer.errors import UsageError
from consumer.files.dates import looks_like_date, time_parser
from consumer.files.decimals import decimal_mark, is_empty, is_number, parse_cells
from consumer.files.header import names_time
from consumer.files.hints import Hints, Remarks
from consumer.files.long_tables import Table, flux_bookkeeping, quality_column, tag_columns
from consumer.files.units import split_unit, unit_of
from consumer.formats.channels import is_bookkeeping, is_channel
from consumer.formats.fields import time_rank
from consumer.formats.labels import state_like
from consumer.formats.naming import is_like_a_name
from consumer.model.readings import LONGEST_NAME, MOST_CHANNELS
from detectors.core.compiled import Floats

_BINARY = frozenset({"0", "1", "0.0", "1.0", "0,0", "1,0", ""})
_COUNTER_NAMES = ("no", "nr", "n", "num", "number", "scan", "sweep", "sample", "line", "entry", "point")
_FEWEST_COUNTED = 20  # rows
_IMPLAUSIBLE = datetime(2100, 1, 1, tzinfo=UTC).timestamp()


@dataclass(frozen=True, slots=True)
class Columns:
    key: tuple[int, ...]  # joined with slashes
    only_tag: tuple[str, ...] | None  # the one sensor seen under a guessed key, which keeps the file's name
    time: tuple[int, ...]  # none, one, or a date and a time of day
    quality: int | None
    good: frozenset[str]  # the marks of quality that are, in lower case
    units: dict[str, str]  # of the channels whose cells hold one
    channels: dict[str, int]  # sorted by name, like a message's
    labels: dict[str, int]  # by the name that a rule uses
    glimpsed: dict[str, int]  # text that no rule names, and that might tell a machine's state
    decimal: str
    parse_times: Callable[[Sequence[str]], Floats]

    def times(self, table: Table) -> Floats:
        return self.parse_times(_joined(table, self.time))


def choose_columns(names: list[str], sample: Table, hints: Hints, remarks: Remarks) -> Columns:
    if max(map(len, names)) > LONGEST_NAME:
        raise UsageError(f"a column's name has more than {LONGEST_NAME} characters")
    glimpses = [_glimpse(column) for column in sample]
    key = _key_columns(names, hints)
    time = _time_columns(names, glimpses, key, hints)
    if not time:
        remarks.notes.append("no time column, so rows count as one second apart; --time-column names one")
    quality = _column_named(names, hints.source.quality, "quality") if hints.source.quality else None
    good = {word.lower() for word in hints.source.good}
    lowered = [name.lower() for name in names]
    labels = {name: lowered.index(name.lower()) for name in hints.labels if name.lower() in lowered}

    taken = {*key, *time, quality, *flux_bookkeeping(names)}
    free = [column for column in range(len(names)) if column not in taken and column not in labels.values()]
    only_tag = None
    if not key and (key := tag_columns(names, sample, free, _joined(sample, time))):
        tags = set(zip(*(sample[column] for column in key), strict=True))
        only_tag = tags.pop() if len(tags) == 1 else None
        remarks.notes += [_guessed_key([names[column] for column in key])] * (only_tag is None)
    if quality is None and (vouching := quality_column(names, sample, free, sorted(good))):
        quality, good = vouching
        remarks.notes.append(f"took column {names[quality]!r} for the quality; `quality` and `good` set another")

    others = [column for column in range(len(names)) if column not in taken and column not in (*key, quality)]
    sample, units = list(sample), {}
    for column in others:
        if not all(map(is_number, glimpses[column][:3])) and (unit := unit_of(sample[column])):
            units[names[column]] = unit
            sample[column] = [split_unit(cell)[0] for cell in sample[column]]
            glimpses[column] = _glimpse(sample[column])
    channels: dict[str, int] = {}
    for column in others:
        name, cells = names[column], glimpses[column]
        if not name or name.startswith("Unnamed: "):  # the row numbers that pandas and R write
            remarks.notes += [f"ignored column {column + 1}, which has no name"] * bool(name or cells)
        elif not hints.source.channels and _numbers_the_rows(name, sample[column]):
            remarks.notes.append(f"ignored column {name!r}, which numbers the rows")
        elif (
            _is_watched(name, cells, hints, Remarks() if column in labels.values() else remarks)
            and channels.setdefault(name, column) != column
        ):
            raise UsageError(f"two columns are named {name!r}; rename one")
    sensors = {name: sample[column] for name, column in channels.items() if column not in labels.values()}
    _remark_on_choice(names, sensors, hints, remarks)
    if not channels:
        raise UsageError("; ".join(["no column holds numbers to watch", *remarks.notes]))
    if len(channels) > MOST_CHANNELS:
        raise UsageError(f"it has {len(channels)} channels, and a series can have {MOST_CHANNELS}; use --channels")

    spare = {names[column]: column for column in others if column not in (*channels.values(), *labels.values())}
    glimpsed = {name: spare[name] for name in state_like({name: set(sample[at]) for name, at in spare.items() if name})}
    decimal = hints.decimal or decimal_mark(sample[column] for column in (*channels.values(), *time))
    parse_times = time_parser(names[time[0]] if time else "", _joined(sample, time), hints, decimal)
    remarks.notes += [f"read column {name!r} in {unit}" for name, unit in units.items() if name in channels]
    channels = dict(sorted(channels.items()))
    return Columns(
        key, only_tag, time, quality, frozenset(good), units, channels, labels, glimpsed, decimal, parse_times
    )


def _guessed_key(names: list[str]) -> str:
    setting = f"--key-column {quote(names[0])}" if len(names) == 1 else f"`key: [{', '.join(names)}]`"
    return f"several sensors share the rows, so read as with {setting}"


def _is_watched(name: str, cells: Sequence[str], hints: Hints, remarks: Remarks) -> bool:
    """Remark on whatever is left out without the user having asked for that."""
    source = hints.source
    if not _is_chosen(name, source.channels or ["*"], source.ignore):
        return False
    takes_turns = 1 < len(set(cells)) < len(cells)
    could_be_key = (is_bookkeeping(name) or is_like_a_name(name)) and not hints.key_columns and takes_turns
    as_key = f"; --key-column {quote(name)} makes a series of each" * could_be_key
    if names_time(name) and not source.channels:
        remarks.notes.append(f"ignored column {name!r}, a second time")
    elif cells and 4 * sum(map(is_number, cells)) < len(cells):
        remarks.notes.append(f"ignored column {name!r}, which holds text such as {cells[0][:40]!r}{as_key}")
    elif not source.channels and is_bookkeeping(name):
        remarks.notes.append(f"ignored column {name!r}, named like an identifier, a count or a time{as_key}")
    else:
        return True
    return False


def _numbers_the_rows(name: str, cells: Sequence[str]) -> bool:
    """The name alone is not enough: `NO` is also nitric oxide."""
    if name.lower().rstrip(".") not in _COUNTER_NAMES or len(cells) < _FEWEST_COUNTED:
        return False
    steps = np.abs(np.diff(parse_cells(cells, "point")[0]))
    return bool(np.mean(steps == 1) > 0.9)


def _is_chosen(name: str, channels: Sequence[str], ignore: Sequence[str] = ()) -> bool:
    """A header's letter case is an accident of the export, unlike that of a message's fields."""
    return is_channel(name.lower(), [each.lower() for each in channels], [each.lower() for each in ignore])


def _remark_on_choice(names: list[str], channels: dict[str, Sequence[str]], hints: Hints, remarks: Remarks) -> None:
    for pattern in (*hints.source.channels, *hints.source.ignore):
        if not any(_is_chosen(name, [pattern]) for name in names):
            remarks.notes.append(f"no column matches {pattern!r}; the nearest is {nearest(pattern, names)!r}")
    labels = [name for name, cells in channels.items() if len(cells) >= 50 and _BINARY.issuperset(cells)]
    if labels and not hints.source.channels:
        flag = f"--ignore {quote(','.join(labels))}"
        remarks.notes.append(f"watched columns of only 0 and 1; if they are labels and not sensors, add {flag}")


def _column_named(names: list[str], wanted: str, role: str) -> int:
    lowered = [name.lower() for name in names]
    if wanted.strip().lower() not in lowered:
        raise UsageError(f"the {role} column {wanted!r} is not among its columns: {', '.join(map(repr, names))}")
    return lowered.index(wanted.strip().lower())


def _key_columns(names: list[str], hints: Hints) -> tuple[int, ...]:
    """The column `key` stands for the record's key, and a column of the same name for a header."""
    usual = tuple(column for column, name in enumerate(names) if name.lower() == "key")[:1]
    wanted = [name for name in hints.key_columns if name != RECORD_KEY or usual]
    named = (
        usual[0] if name == RECORD_KEY else _column_named(names, name.removeprefix(HEADER), "key") for name in wanted
    )
    return tuple(named) or usual


def _glimpse(column: Sequence[str]) -> list[str]:
    """Return some filled cells from all over the sample, so that a bad start does not condemn a column."""
    step = max(1, len(column) // 12)  # in pairs, or two sensors that take turns could pass for one
    return [
        cell for row in range(0, len(column), step) for cell in column[row : row + min(step, 2)] if not is_empty(cell)
    ]


def _time_columns(names: list[str], glimpses: Table, key: tuple[int, ...], hints: Hints) -> tuple[int, ...]:
    wanted = hints.time_column or hints.source.time
    if wanted and wanted != RECORD_TIME:
        return (_column_named(names, wanted, "time"),)

    def mostly(test: Callable[[str], bool], column: int) -> bool:
        return 2 * sum(map(test, glimpses[column][:5])) > len(glimpses[column][:5])

    named = sorted(
        (column for column, name in enumerate(names) if names_time(name)),
        key=lambda column: time_rank(names[column]) or (1,),
    )
    others = (column for column in range(len(names)) if column not in (*key, *named))
    dated = [column for column in (*named, *others) if mostly(looks_like_date, column)]
    clocks = [column for column in dated if mostly(lambda cell: ":" in cell.strip()[:3], column)]
    days = [column for column in dated if column not in clocks]
    if clocks and days and not mostly(lambda cell: ":" in cell, days[0]):
        return days[0], clocks[0]
    if days:  # a number that is named like a time yields to real dates if it is in no unit that could be one
        named = [column for column in named if column in dated or not _is_implausible(names[column], glimpses[column])]
    return tuple([*(column for column in named if column not in clocks), *days, *clocks][:1])


def _is_implausible(name: str, cells: Sequence[str]) -> bool:
    try:
        seconds = time_parser(name, cells, Hints(), decimal_mark([cells]))(cells) if cells else None
    except UsageError:
        return False
    return seconds is None or not (seconds < _IMPLAUSIBLE).any()


def _joined(table: Table, columns: tuple[int, ...]) -> Sequence[str]:
    if len(columns) == 1:
        return table[columns[0]]
    return [" ".join(map(str.strip, parts)) for parts in zip(*(table[column] for column in columns), strict=True)]

"""Events on stdout, as they are raised: for programs, or for people."""

import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from consumer.files.hints import listed, plural
from consumer.logs import plain_text
from consumer.model.events import KINDS, Event

_KEY_WIDTHS = (12, 40)  # the least and the most that the column grows to; a longer key is never cut


@dataclass(slots=True)
class Totals:
    readings: int = 0
    series: Counter[str] = field(default_factory=Counter)  # by state, at the end of their file or partition
    events: Counter[str] = field(default_factory=Counter)  # by kind
    channels: set[str] = field(default_factory=set)  # that some model saw


class Printer(Protocol):
    def show(self, events: Sequence[Event]) -> None: ...

    def finish(self, totals: Totals) -> None: ...


class EventLines:
    def show(self, events: Sequence[Event]) -> None:
        sys.stdout.buffer.write(b"".join(event.to_json() + b"\n" for event in events))
        sys.stdout.buffer.flush()

    def finish(self, totals: Totals) -> None:
        if len(totals.channels) > 1:  # so that there was a choice
            print(_watched(totals), file=sys.stderr)
        if totals.series["warming_up"]:
            print(_still_warming_up(totals), file=sys.stderr)


class EventTable:
    """Lines padded by hand: a table that fits its content would have to hold every event until the end."""

    def __init__(self, position: str) -> None:
        self._position = position  # the heading over `source.offset`
        self._key_width = 0

    def show(self, events: Sequence[Event]) -> None:
        keys = [plain_text(event.key) for event in events]
        is_first = not self._key_width
        self._key_width = min(max(self._key_width, _KEY_WIDTHS[0], *map(len, keys)), _KEY_WIDTHS[1])
        if is_first:
            self._print("Time (UTC)", "Key", "Kind", self._position, "What happened")
        for event, key in zip(events, keys, strict=True):
            time = event.timestamp.replace("T", " ").removesuffix("Z").removesuffix(".000")
            self._print(time, key, event.kind, str(event.source.offset), plain_text(event.summary))
        sys.stdout.flush()

    def finish(self, totals: Totals) -> None:
        kinds = ", ".join(f"{totals.events[kind]:,} {kind}" for kind in KINDS if totals.events[kind])
        found = f"{plural(totals.events.total(), 'event')} ({kinds})" if kinds else "No events"
        if kinds:
            print()
        if totals.channels:
            _print_safely(_watched(totals))
        print(f"{found} in {plural(totals.readings, 'reading')} of {totals.series.total():,} series.")
        if totals.series["warming_up"]:
            print(_still_warming_up(totals))

    def _print(self, time: str, key: str, kind: str, row: str, summary: str) -> None:
        _print_safely(f"{time:23}  {key:{self._key_width}}  {kind:12}  {row:>8}  {summary}")


def _print_safely(line: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(line.encode(encoding, "backslashreplace").decode(encoding))


def _watched(totals: Totals) -> str:
    return plain_text(f"Watched {plural(len(totals.channels), 'channel')}: {listed(sorted(totals.channels))}")


def _still_warming_up(totals: Totals) -> str:
    return f"{totals.series['warming_up']:,} series ended while still warming up, and so could not be judged in full."

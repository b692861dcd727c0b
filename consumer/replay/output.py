"""Events on stdout, as they are raised: for programs, or for people."""

import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from consumer.events import KINDS, Event
from consumer.files.hints import plural
from consumer.logs import plain_text

_KEY_WIDTHS = (12, 40)  # the least and the most that the column grows to; a longer key is never cut


@dataclass(slots=True)
class Totals:
    readings: int = 0
    series: Counter[str] = field(default_factory=Counter)  # by state, at the end of their file
    events: Counter[str] = field(default_factory=Counter)  # by kind


class Output(Protocol):
    def show(self, events: Sequence[Event]) -> None: ...

    def finish(self, totals: Totals) -> None: ...


class EventLines:
    def show(self, events: Sequence[Event]) -> None:
        sys.stdout.buffer.write(b"".join(event.to_json() + b"\n" for event in events))
        sys.stdout.buffer.flush()

    def finish(self, totals: Totals) -> None:
        if totals.series["warming_up"]:
            print(_still_warming_up(totals), file=sys.stderr)


class EventTable:
    """Lines padded by hand: a table that fits its content would have to hold every event until the end."""

    def __init__(self) -> None:
        self._key_width = 0

    def show(self, events: Sequence[Event]) -> None:
        keys = [plain_text(event.key) for event in events]
        is_first = not self._key_width
        self._key_width = min(max(self._key_width, _KEY_WIDTHS[0], *map(len, keys)), _KEY_WIDTHS[1])
        if is_first:
            self._print("Time (UTC)", "Key", "Kind", "Row", "What happened")
        for event, key in zip(events, keys, strict=True):
            time = event.timestamp.replace("T", " ").removesuffix("Z").removesuffix(".000")
            self._print(time, key, event.kind, str(event.source.offset), plain_text(event.summary))
        sys.stdout.flush()

    def finish(self, totals: Totals) -> None:
        kinds = ", ".join(f"{totals.events[kind]:,} {kind}" for kind in KINDS if totals.events[kind])
        found = f"\n{plural(totals.events.total(), 'event')} ({kinds})" if kinds else "No events"
        print(f"{found} in {plural(totals.readings, 'reading')} of {totals.series.total():,} series.")
        if totals.series["warming_up"]:
            print(_still_warming_up(totals))

    def _print(self, time: str, key: str, kind: str, row: str, summary: str) -> None:
        line = f"{time:23}  {key:{self._key_width}}  {kind:12}  {row:>8}  {summary}"
        encoding = sys.stdout.encoding or "utf-8"
        print(line.encode(encoding, "backslashreplace").decode(encoding))


def _still_warming_up(totals: Totals) -> str:
    return f"{totals.series['warming_up']:,} series ended while still warming up, and so could not be judged in full."

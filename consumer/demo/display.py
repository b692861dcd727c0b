"""What the demo shows while it runs."""

import logging
import sys
import time
from collections.abc import Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from consumer.demo.plant import KEYS, RATE
from consumer.logs import plain_text
from consumer.model.events import Event, EventKind

log = logging.getLogger(__name__)

PLANT = f"{len(KEYS)} simulated machines report {RATE} times a second, and a motor sends bursts of vibration"
_COLOURS: dict[EventKind, str] = {
    "outlier": "yellow",
    "change_point": "red",
    "stuck": "magenta",
    "silent": "blue",
    "recovered": "green",
    "limit": "red",
    "invalid": "magenta",
    "wear": "red",
    "defect": "red",
    "cleared": "green",
}


class JsonDisplay:
    """Events alone on stdout; the rest goes to the log."""

    def ready(self, url: str, brokers: str, console: str) -> None:
        log.info("%s, to %s. Metrics: %s/metrics. Console: %s", PLANT, brokers, url, console)

    def fault(self, story: str) -> None:
        log.info("In the plant, %s", story)

    def events(self, events: Sequence[Event]) -> None:
        sys.stdout.buffer.writelines(event.to_json() + b"\n" for event in events)
        sys.stdout.buffer.flush()


class LiveDisplay:
    """Alerts in colour, between dim lines that say what was really done to the plant."""

    def __init__(self) -> None:
        # In a pipe an alert stays on one line.
        self._console = Console(width=None if sys.stdout.isatty() else 1000, highlight=False, markup=False, emoji=False)

    def ready(self, url: str, brokers: str, console: str) -> None:
        self._console.print(f"{PLANT}. Ctrl-C stops.\nConsole  {console}", style="bold")
        self._console.print(f"Metrics  {url}/metrics\nSeries   {url}/series?key=pump-2\nKafka    {brokers}")
        self._console.print("(plant) marks what really happens; Tailwatch sees only readings. Times are UTC.\n")

    def fault(self, story: str) -> None:
        key, _, happening = story.partition(": ")
        self._row(time.strftime("%H:%M:%S", time.gmtime()), Text("(plant)"), key, happening, "dim")

    def events(self, events: Sequence[Event]) -> None:
        for event in events:
            kind = Text(event.kind.replace("_", " "), f"bold {_COLOURS[event.kind]}")
            self._row(event.timestamp[11:19], kind, event.key, event.summary)

    def _row(self, clock: str, kind: Text, key: str, text: str, style: str = "") -> None:
        row = Table.grid(padding=(0, 2))
        for width in (8, 12, 12, None):
            row.add_column(width=width, overflow="fold")
        row.add_row(clock, kind, plain_text(key), plain_text(text), style=style)
        self._console.print(row)

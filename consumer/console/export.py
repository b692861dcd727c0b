"""Tables as CSV, in which no key or note can run as a spreadsheet's formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import datetime

from consumer.console.fleet import Machine
from consumer.model.incidents import Incident

# A spreadsheet set to another separator begins a new cell after a semicolon, a tab or a line break.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])""")
_INCIDENT = ("id", "key", "topic", "severity", "state", "onset", "opened", "closed", "cause", "event_count")
_MACHINE = ("key", "topic", "state", "severity", "health", "last_reading")


def incidents_csv(incidents: Iterable[Incident]) -> str:
    def row(incident: Incident) -> list[object]:
        notes = "\n".join(f"{action.by}: {action.note}" for action in incident.actions if action.note)
        headline = incident.headline
        return [*(getattr(incident, name) for name in _INCIDENT), headline.channel, headline.summary, notes]

    return _csv((*_INCIDENT, "channel", "summary", "notes"), map(row, incidents))


def machines_csv(machines: Iterable[Machine]) -> str:
    return _csv(_MACHINE, ([getattr(machine, name) for name in _MACHINE] for machine in machines))


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    text.write("\ufeff")  # or Excel does not take it for UTF-8
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return _FORMULA.sub(r"\1'", value) if isinstance(value, str) else value

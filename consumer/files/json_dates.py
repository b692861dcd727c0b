"""Dates in JSON files, which may be spelled in any way that a table's may."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from consumer.files.dates import looks_like_date, time_parser
from consumer.files.hints import Hints, Remarks
from consumer.formats.fields import time_rank
from consumer.formats.format import UnreadableError
from consumer.formats.json_format import parse_json
from consumer.formats.naming import leaves_of
from consumer.model.events import iso_time
from detectors.core.compiled import Floats

Slot = tuple[dict[str, Any], str]  # an object, and the name of one of its fields


def date_field(payload: bytes) -> str | None:
    """Return the first field that holds a date, unless some field is named like a time."""
    leaves = leaves_of(payload)
    if any(map(time_rank, leaves)):
        return None
    dated = (name for name, value in leaves.items() if type(value) is str and looks_like_date(value))
    return next((name for name in dated if name.lower() != "key"), None)


class DateMender:
    def __init__(self, time_path: str | None, hints: Hints, remarks: Remarks) -> None:
        self._time_path = time_path
        self._hints = hints
        self._remarks = remarks
        self._parse: Callable[[Sequence[str]], Floats] | None = None

    def mend(self, texts: list[bytes], rejected: list[int]) -> bool:
        """Rewrite the dates of the rejected texts as ISO 8601, and tell whether there were any."""
        documents = {index: document for index in rejected if (document := _parsed(texts[index]))}
        slots = [slot for document in documents.values() for slot in self._dates_in(document)]
        if not slots:
            return False
        dates = [branch[name] for branch, name in slots]
        if self._parse is None:
            self._parse = time_parser("", dates, self._hints, "point")
            self._remarks.notes.append(f"read dates such as {dates[0]!r}, which on a topic would have to be ISO 8601")
        for (branch, name), seconds in zip(slots, self._parse(dates).tolist(), strict=True):
            if not math.isnan(seconds):
                branch[name] = iso_time(seconds)
        for index, document in documents.items():
            texts[index] = json.dumps(document).encode()
        return True

    def _dates_in(self, branch: object) -> Iterator[Slot]:
        if isinstance(branch, list):
            for item in branch:
                yield from self._dates_in(item)
        elif isinstance(branch, dict):
            for name, value in branch.items():
                if type(value) is not str:
                    yield from self._dates_in(value)
                elif (time_rank(name) or f".{self._time_path}".endswith(f".{name}")) and looks_like_date(value):
                    yield branch, name


def _parsed(text: bytes) -> object:
    try:
        return parse_json(text)
    except UnreadableError:  # it is in another format
        return None

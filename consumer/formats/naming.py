"""Finds the field that names the series, where the messages' keys do not."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from consumer.formats.format import UnreadableError
from consumer.formats.json_format import parse_json
from consumer.formats.leaves import flatten

_THING = "sensor|device|dev|asset|machine|equipment|meter|tag|node|station|host"
_LIKE_A_NAME = re.compile(rf"(?:.*\.)?(?:(?:{_THING})[-_. ]?(?:id|name|eui)?|id|name|key|serial)", re.IGNORECASE)
_LOOKED_AT = 2000  # messages in a batch


def is_like_a_name(path: str) -> bool:
    return bool(_LIKE_A_NAME.fullmatch(path))


def naming_field(batches: Iterable[Sequence[bytes | None]], fewest: int = 1) -> str | None:
    """Return the JSON field that is named like an identifier, is nearly always there, and tells most series apart."""
    values: defaultdict[str, list[object]] = defaultdict(list)
    documents = 0
    for payloads in batches:
        for payload in payloads[-_LOOKED_AT:]:
            if leaves := _leaves(payload):
                documents += 1
                for path in filter(is_like_a_name, leaves):
                    values[path].append(leaves[path])
    counts = {
        path: len(set(seen))
        for path, seen in sorted(values.items())
        # One that seldom repeats identifies the message, and not its sender.
        if len(seen) >= 0.9 * documents and fewest <= len(set(seen)) <= len(seen) / 2 and type(seen[0]) in (str, int)
    }
    return max(counts, key=counts.__getitem__, default=None)


def _leaves(payload: bytes | None) -> dict[str, object]:
    try:
        document = parse_json(payload or b"")
        return flatten(document) if type(document) is dict else {}
    except UnreadableError:
        return {}

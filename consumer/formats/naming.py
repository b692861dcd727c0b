"""Finds the field that names the series, where the messages' keys do not."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from consumer.formats.channels import is_radio
from consumer.formats.format import UnreadableError
from consumer.formats.json_format import parse_json
from consumer.formats.leaves import flatten, without_long_arrays

_THING = "sensor|device|dev|asset|machine|equipment|meter|tag|node|station|host"
_QUANTITY = "var|variable|metric|signal|channel|point|item|entity|param|parameter|measurement"
_LIKE_A_NAME = re.compile(
    rf"(?:.*\.)?(?:(?:{_THING}|{_QUANTITY})[-_. ]?(?:id|name|eui)?|tag_?path|id|name|key|serial)", re.IGNORECASE
)
_SURE_NAME = re.compile(rf"(?:{_THING}|{_QUANTITY})[-_. ]?(?:id|name|path)|sensor|metric|variable", re.IGNORECASE)
_LOOKED_AT = 2000  # messages in a batch
_SEARCHED_FOR_ARRAYS = 200  # messages
_IN_AN_ITEM = re.compile(r"((?:[^.\d][^.]*\.)*?[^.\d][^.]*)\.(\d+)\.([^.]+)").fullmatch


def is_like_a_name(path: str) -> bool:
    return bool(_LIKE_A_NAME.fullmatch(path))


def is_quantity(path: str) -> bool:
    """Tell whether a field may hold either a quantity's name or its value."""
    return path.rpartition(".")[2].lower() in _QUANTITY.split("|")


def is_sure_name(name: str) -> bool:
    """Tell whether a field can hardly be anything but the name of a sensor, unlike `tag` or `name`."""
    return bool(_SURE_NAME.fullmatch(name))


class NamedItems(NamedTuple):
    """An array whose objects each name their sensor."""

    array: str
    name: str  # the path of the field, as `key` takes it under `expand`
    move: bool  # whether some position holds different sensors in different messages


def named_items(payloads: Sequence[bytes | None]) -> NamedItems | None:
    """Return such an array, if most messages have it."""
    names: defaultdict[tuple[str, str], defaultdict[str, set[object]]] = defaultdict(lambda: defaultdict(set))
    having: Counter[tuple[str, str]] = Counter()
    some = payloads[:: len(payloads) // _SEARCHED_FOR_ARRAYS + 1]
    for leaves in map(leaves_of, some):
        for path, leaf in leaves.items():
            could_name = type(leaf) is str or (type(leaf) is int and path.lower().endswith("id"))
            if could_name and (item := _IN_AN_ITEM(path)) and is_like_a_name(item[3]) and not is_radio(path):
                names[item[1], item[3]][item[2]].add(leaf)
                having[item[1], item[3]] += item[2] == "0"
    for (array, field), count in having.most_common():
        positions = names[array, field].values()
        # One that seldom repeats identifies the item, and not its sensor.
        if 2 * count > len(some) and 1 < len(set().union(*positions)) <= len(positions) * count / 2:
            return NamedItems(array, f"{array}.{field}", any(len(seen) > 1 for seen in positions))
    return None


def naming_field(batches: Iterable[Sequence[bytes | None]], fewest: int = 1) -> str | None:
    """Return the JSON field that is named like an identifier, is nearly always there, and tells most series apart."""
    values: defaultdict[str, list[object]] = defaultdict(list)
    documents = 0
    for payloads in batches:
        for payload in payloads[-_LOOKED_AT:]:
            if leaves := leaves_of(payload):
                documents += 1
                for path in filter(is_like_a_name, leaves):
                    if not _IN_AN_ITEM(path) and not is_radio(path):  # those name an item, and not the sender
                        values[path].append(leaves[path])
    counts = {
        path: len(set(seen))
        for path, seen in sorted(values.items())
        # One that seldom repeats identifies the message, and not its sender.
        if len(seen) >= 0.9 * documents and fewest <= len(set(seen)) <= len(seen) / 2 and _can_name(path, seen[0])
    }
    return max(counts, key=counts.__getitem__, default=None)


def _can_name(path: str, value: object) -> bool:
    """A number under `signal` or `measurement` is what was measured."""
    return type(value) is str or (type(value) is int and not is_quantity(path))


def leaves_of(payload: bytes | None) -> dict[str, object]:
    """Return the fields of a JSON object, but for its waveforms."""
    try:
        document = parse_json(payload or b"")
        return flatten(without_long_arrays(document)) if type(document) is dict else {}
    except UnreadableError:
        return {}

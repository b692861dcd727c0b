"""A JSON message without its values."""

import re
from typing import Any, NamedTuple

import msgspec

from consumer.formats.fast.scanner import Slot
from consumer.formats.leaves import flatten
from consumer.formats.numbers import parse_number

_TOKEN = re.compile(rb'"(?P<text>(?:[^"\\]|\\.)*+)"(?P<name>\s*:)?|(?P<flag>true|false)|-?\d[-+.\deE]*')


class Layout(NamedTuple):
    literals: tuple[bytes, ...]
    slots: tuple[Slot, ...]
    numeric: frozenset[int]  # the slots that held a number, in quotes or not

    @classmethod
    def of(cls, payload: bytes) -> "Layout":
        msgspec.json.decode(payload)  # only valid JSON is sure to split into these tokens
        literals: list[bytes] = []
        slots, numeric, start = [], set(), 0
        for token in _TOKEN.finditer(payload):
            if token["name"]:
                continue
            slot = Slot.FLAG if token["flag"] else Slot.NUMBER if token["text"] is None else Slot.TEXT
            opens, closes = token.span("text" if slot == Slot.TEXT else 0)
            if parse_number(payload[opens:closes].decode()) is not None:
                numeric.add(len(literals))
            literals.append(payload[start:opens])
            slots.append(slot)
            start = closes
        return cls((*literals, payload[start:]), tuple(slots), frozenset(numeric))

    def skeleton(self) -> Any:
        """Return the document with its slots' numbers as values: in quotes for text, and bare for all else."""
        numbered = b"".join(b"%s%d" % (literal, slot) for slot, literal in enumerate(self.literals[:-1]))
        return msgspec.json.decode(numbered + self.literals[-1])


def slots_in(branch: dict[str, Any]) -> dict[str, int | None]:
    """Return the slot of each leaf in a part of a skeleton, or None for a null."""
    return {name: None if slot is None else int(slot) for name, slot in flatten(branch).items()}

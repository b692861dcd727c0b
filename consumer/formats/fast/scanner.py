"""Reads messages that are alike but for some slots, such as `{"t":_,"rpm":_}`, in one compiled pass.

A scanner takes only what it is sure of. Whatever does not fit is left to the format's general path.
`END` follows each message and fits nothing, so no scan can run on into the next.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from consumer.formats.fast.digits import MISFIT, is_whole, scan_number
from consumer.model.packed import END, Packed
from consumer.model.readings import LARGEST_MESSAGE
from detectors.core.compiled import Flags, Floats, Integers, inlined_kernel, kernel
from detectors.core.table import Bytes

_SPACE, _QUOTE, _BACKSLASH = b' "\\'
_TRUE, _FALSE = np.frombuffer(b"true", np.uint8), np.frombuffer(b"false", np.uint8)


class Slot(IntEnum):
    NUMBER = 0  # as JSON spells it
    TEXT = 1  # what stands between the quotes of a string, with its escapes
    WORD = 2  # one byte or more, none of them a control, or a space without a backslash before it
    FLAG = 3  # true or false
    WHOLE = 4  # a number without a point or an exponent


class Matches(NamedTuple):
    """What stood in the slots: a row for each message that fits, and a column for each slot."""

    messages: Integers  # indices among the payloads
    numbers: Floats
    spans: Integers  # (rows, slots, 2) where each starts and stops in `data`
    data: Bytes

    def only(self, rows: Flags) -> "Matches":
        return Matches(self.messages[rows], self.numbers[rows], self.spans[rows], self.data)

    def first_bytes(self, slot: int) -> Bytes:
        return self.data[self.spans[:, slot, 0]]

    def pieces(self, slot: int) -> list[bytes]:
        """Return the bytes in one slot of each row, of which there must be one at least."""
        return self.joined(slot, b"\n").split(b"\n")  # no slot takes a control

    def joined(self, slot: int, separator: bytes) -> bytes:
        """Return the bytes in one slot of every row, like `separator.join`."""
        packed = self.spelled([slot], separator)
        return packed.data[: len(packed.data) - len(separator)].tobytes()

    def column(self, slot: int) -> Packed[bytes]:
        return Packed(self.data, np.ascontiguousarray(self.spans[:, slot]))

    def spelled(self, slots: Sequence[int], separator: bytes, prefix: bytes = b"") -> Packed[bytes]:
        """Return for each row the prefix, and then the bytes in these slots with separators between them."""
        spans = self.spans.take(slots, axis=1)
        size = int((spans[..., 1] - spans[..., 0]).sum()) + len(spans) * (len(prefix) + len(slots) * len(separator))
        joined, rows = np.empty(size, np.uint8), np.empty((len(spans), 2), np.int64)
        _gather(self.data, spans, np.frombuffer(prefix, np.uint8), np.frombuffer(separator, np.uint8), joined, rows)
        return Packed(joined, rows)


class Scanner(NamedTuple):
    fixed: Bytes  # the literals, end to end
    bounds: Integers  # where each literal starts, and the last one stops
    slots: Integers

    @classmethod
    def of(cls, literals: Sequence[bytes], slots: Sequence[Slot]) -> "Scanner":
        """There is a slot between each two literals."""
        fixed = b"".join(literals)
        if END in fixed or len(literals) != len(slots) + 1:
            raise ValueError("a scanner needs a literal on each side of each slot, and none may hold a NUL")
        return cls(np.frombuffer(fixed, np.uint8), np.cumsum([0, *map(len, literals)]), np.array(slots, np.int64))

    def scan(self, payloads: Sequence[bytes | None]) -> Matches:
        packed = Packed.of(payloads)
        data = packed.data
        # One wide message among many short ones must not claim a wide row for each.
        shape = min(len(packed), len(data) // max(len(self.fixed), 1)) + 1, len(self.slots)
        room = Matches(np.empty(shape[0], np.int64), np.zeros(shape), np.empty((*shape, 2), np.int64), data)
        rows = _scan(self, room, packed.spans)
        matches = Matches(room.messages[:rows], room.numbers[:rows], room.spans[:rows], data)
        for slot in set((np.flatnonzero(np.isnan(matches.numbers)) % max(len(self.slots), 1)).tolist()):
            hard = np.isnan(matches.numbers[:, slot])
            matches.numbers[hard, slot] = list(map(float, matches.only(hard).pieces(slot)))
        return matches


@kernel
def _scan(scanner: Scanner, matches: Matches, spans: Integers) -> int:
    """Fill a row for each message that fits, and return how many did."""
    rows = 0
    for message in range(len(spans)):
        start, stop = spans[message, 0], spans[message, 1]
        if 0 < stop - start <= LARGEST_MESSAGE and _fit(scanner, matches, rows, start) == stop:
            matches.messages[rows] = message
            rows += 1
    return rows


@inlined_kernel
def _fit(scanner: Scanner, matches: Matches, row: int, at: int) -> int:
    """Like each scan below, return where the match stops, or MISFIT."""
    data, bounds = matches.data, scanner.bounds
    for slot in range(len(scanner.slots)):
        start = _scan_literal(data, at, scanner.fixed[bounds[slot] : bounds[slot + 1]])
        if start == MISFIT:
            return MISFIT
        if scanner.slots[slot] == Slot.NUMBER or scanner.slots[slot] == Slot.WHOLE:
            at, matches.numbers[row, slot] = scan_number(data, start)
            if scanner.slots[slot] == Slot.WHOLE and not is_whole(data, start, at):
                return MISFIT
        elif scanner.slots[slot] == Slot.TEXT:
            at = scan_text(data, start)
        elif scanner.slots[slot] == Slot.WORD:
            at = _scan_word(data, start)
        else:
            at = max(_scan_literal(data, start, _TRUE), _scan_literal(data, start, _FALSE))
        if at == MISFIT:
            return MISFIT
        matches.spans[row, slot, 0], matches.spans[row, slot, 1] = start, at
    return _scan_literal(data, at, scanner.fixed[bounds[-2] :])


@inlined_kernel
def _scan_literal(data: Bytes, at: int, literal: Bytes) -> int:
    for index in range(len(literal)):
        if data[np.uint64(at + index)] != literal[index]:  # unsigned, which spares the test for a negative index
            return MISFIT
    return at + len(literal)


@inlined_kernel
def scan_text(data: Bytes, at: int) -> int:
    while data[at] != _QUOTE:
        if data[at] == _BACKSLASH:
            at += 1
        if data[at] < _SPACE:
            return MISFIT
        at += 1
    return at


@inlined_kernel
def _scan_word(data: Bytes, start: int) -> int:
    at = start
    while data[at] > _SPACE or (data[at] == _SPACE and at > start and data[at - 1] == _BACKSLASH):
        at += 1
    return at if at > start else MISFIT


@kernel
def _gather(data: Bytes, spans: Integers, prefix: Bytes, separator: Bytes, joined: Bytes, rows: Integers) -> None:
    at = 0
    for row in range(len(spans)):
        rows[row, 0] = at
        at = append(joined, at, prefix)
        for piece in range(spans.shape[1]):
            rows[row, 1] = append(joined, at, data[spans[row, piece, 0] : spans[row, piece, 1]])
            at = append(joined, rows[row, 1], separator)


@inlined_kernel
def append(joined: Bytes, at: int, piece: Bytes) -> int:
    for index in range(len(piece)):
        joined[np.uint64(at + index)] = piece[index]
    return at + len(piece)

"""The fast path for JSON that lists its readings, as in `{"values":[{…},{…}]}`.

A compiled pass cuts the list's items out of their envelope, and templates then read each as if it were a message.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from consumer.formats.fast.digits import MISFIT
from consumer.formats.fast.scanner import append, scan_text
from consumer.formats.fast.templates import Planner, read_with_templates
from consumer.formats.format import FEWEST, Block
from consumer.formats.options import Options
from consumer.model.numbering import Numbering
from consumer.model.packed import END, NULL, Packed, joined, take
from consumer.model.readings import LARGEST_MESSAGE, LONGEST_KEY, MOST_READINGS
from detectors.core.compiled import Flags, Integers, inlined_kernel, kernel
from detectors.core.table import Bytes

_QUOTE, _COMMA, _LIST, _END_OF_LIST, _OBJECT, _END_OF_OBJECT, _SPACE, _TAB, _LINE, _RETURN = b'",[]{} \t\n\r'
_SHORTEST_ITEM = 16  # bytes. Shorter ones have no room for a name, a value and a time


class _Cuts(NamedTuple):
    items: Integers  # spans in the messages' bytes
    counts: Integers  # of each message's items
    envelopes: Integers  # spans in `data`, of each message with its list emptied
    data: Bytes


def read_lists(payloads: Sequence[bytes | None], envelope: Planner, item: Planner, options: Options) -> list[Block]:
    """Return the readings of the messages whose envelope, and every item, a template takes.

    `envelope` sees a message's only list as empty. `item` must give a key and a time.
    """
    if len(payloads) < FEWEST:
        return []
    items, counts, envelopes = cut_lists(Packed.of(payloads))
    if not len(items):
        return []
    taken = np.zeros(len(counts), np.bool_)
    for block in read_with_templates(envelopes, envelope, options):
        taken[block.messages] = True
    owners, unread = np.repeat(np.arange(len(counts)), counts), np.ones(len(items), np.bool_)
    blocks = read_with_templates(items, item, options) if taken.any() else []
    for block in blocks:
        assert block.keys is not None
        unread[block.messages] = Packed.of(block.keys).sizes > LONGEST_KEY
    taken[owners[unread]] = False
    blocks = [block for block in blocks if block.shape]
    taken[_out_of_order(blocks, owners)] = False
    places = np.arange(len(items)) - (np.cumsum(counts) - counts)[owners]
    kept = (_only(block, taken[owners[block.messages]]) for block in blocks)
    return [
        block._replace(messages=owners[block.messages], places=places[block.messages])
        for block in kept
        if len(block.messages)
    ]


def cut_lists(payloads: Packed[bytes | None]) -> tuple[Packed[bytes], Integers, Packed[bytes | None]]:
    """Return all the items, how many each message has, and the envelopes: None where a message is no such thing."""
    count, size = len(payloads), int(payloads.sizes.clip(0).sum())
    items, envelopes = np.empty((size // _SHORTEST_ITEM, 2), np.int64), np.empty((count, 2), np.int64)
    cuts = _Cuts(items, np.empty(count, np.int64), envelopes, np.empty(size + count, np.uint8))
    found = _cut(payloads.data, payloads.spans, cuts)
    return Packed(payloads.data, items[:found]), cuts.counts, Packed(cuts.data, envelopes)


def _out_of_order(blocks: list[Block], owners: Integers) -> Integers:
    """Return the messages in which some series goes back in time. The general path sorts those."""
    if not blocks:
        return owners[:0]
    items = np.concatenate([block.messages for block in blocks])
    times = np.concatenate([block.times for block in blocks if block.times is not None])
    series = Numbering().numbers_of(Packed.of(joined([block.keys or () for block in blocks])))
    order = np.argsort(series * len(owners) + items)
    messages = owners[items[order]]
    goes_back = (np.diff(series[order]) == 0) & (np.diff(messages) == 0) & (np.diff(times[order]) < 0)
    out_of_order: Integers = messages[1:][goes_back]
    return out_of_order


def _only(block: Block, rows: Flags) -> Block:
    if rows.all():
        return block
    assert block.times is not None
    keys = take(block.keys or (), np.flatnonzero(rows))
    labels = {name: column[rows] for name, column in block.labels.items()}
    return Block(block.messages[rows], block.shape, block.values[rows], block.times[rows], keys, labels)


@kernel
def _cut(data: Bytes, spans: Integers, cuts: _Cuts) -> int:
    """Return how many items there are. It only finds their edges: it is for templates to say what is JSON."""
    found = at = 0
    for message in range(len(spans)):
        start, stop = spans[message, 0], spans[message, 1]
        cuts.counts[message], cuts.envelopes[message, 0], cuts.envelopes[message, 1] = 0, at, at + NULL
        opens = _find(data, start, _LIST) if 0 < stop - start <= LARGEST_MESSAGE else MISFIT
        if opens == MISFIT:
            continue
        closes, count = _cut_items(data, opens, cuts.items[found : found + MOST_READINGS])
        if closes != MISFIT and _find(data, closes, _LIST) == MISFIT:
            at = append(cuts.data, append(cuts.data, at, data[start : opens + 1]), data[closes:stop])
            cuts.counts[message], cuts.envelopes[message, 1], cuts.data[at] = count, at, END
            found, at = found + count, at + 1
    return found


@inlined_kernel
def _cut_items(data: Bytes, at: int, items: Integers) -> tuple[int, int]:
    """Given a list's opening bracket, return its closing one or MISFIT, and how many objects lie between."""
    for count in range(len(items)):
        start = _skip_space(data, at + 1)
        stop = _end_of_object(data, start) if data[start] == _OBJECT else MISFIT
        if stop == MISFIT:
            break
        items[count, 0], items[count, 1] = start, stop
        at = _skip_space(data, stop)
        if data[at] != _COMMA:
            return (at if data[at] == _END_OF_LIST else MISFIT), count + 1
    return MISFIT, 0


@inlined_kernel
def _find(data: Bytes, at: int, byte: int) -> int:
    """Return the first such byte that is in no string."""
    while at != MISFIT and data[at] != byte:
        at = _step(data, at)
    return at


@inlined_kernel
def _end_of_object(data: Bytes, start: int) -> int:
    at, depth = start + 1, 1
    while at != MISFIT and depth:
        depth += int(data[at] == _OBJECT) - int(data[at] == _END_OF_OBJECT)
        at = _step(data, at)
    return at


@inlined_kernel
def _step(data: Bytes, at: int) -> int:
    """Pass one byte or one string, but never the end."""
    last = scan_text(data, at + 1) if data[at] == _QUOTE else at
    return MISFIT if last == MISFIT or data[last] == END else last + 1


@inlined_kernel
def _skip_space(data: Bytes, at: int) -> int:
    while data[at] == _SPACE or data[at] == _LINE or data[at] == _RETURN or data[at] == _TAB:
        at += 1
    return at

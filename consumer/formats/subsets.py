"""Some of a batch's messages as a batch of their own, so that a fast path sees only those meant for it."""

from collections.abc import Callable

import numpy as np

from consumer.formats.format import Block
from consumer.model.packed import take
from consumer.model.readings import Messages
from detectors.core.compiled import Integers


def subset(messages: Messages, indices: Integers) -> Messages:
    return Messages(
        take(messages.keys, indices),
        take(messages.values, indices),
        messages.offsets[indices],
        messages.timestamps[indices],
        lambda position: messages.headers(indices.item(position)),
    )


def left_by(blocks: list[Block], indices: Integers) -> Integers:
    """Return those of some ascending indices that are in none of these blocks."""
    if not blocks:
        return indices
    is_left = np.ones(indices[-1] + 1, np.bool_)
    for block in blocks:
        is_left[block.messages] = False
    return indices[is_left[indices]]


def blocks_among(read_blocks: Callable[[Messages], list[Block]], messages: Messages, indices: Integers) -> list[Block]:
    """Return the blocks of the messages at some ascending indices, numbered as in the whole batch."""
    if not len(indices):
        return []
    if len(indices) == len(messages.values):
        return read_blocks(messages)
    return [block._replace(messages=indices[block.messages]) for block in read_blocks(subset(messages, indices))]

"""Some of a batch's messages as a batch of their own, so that a fast path sees only those meant for it."""

from collections.abc import Callable

from consumer.formats.format import Block
from consumer.model.readings import Messages
from detectors.core.compiled import Integers


def subset(messages: Messages, indices: Integers) -> Messages:
    chosen = indices.tolist()
    return Messages(
        [messages.keys[index] for index in chosen],
        [messages.values[index] for index in chosen],
        messages.offsets[indices],
        messages.timestamps[indices],
        lambda position: messages.headers(chosen[position]),
    )


def blocks_among(read_blocks: Callable[[Messages], list[Block]], messages: Messages, indices: Integers) -> list[Block]:
    """Return the blocks of the messages at some ascending indices, numbered as in the whole batch."""
    if len(indices) == len(messages.values):
        return read_blocks(messages)
    return [block._replace(messages=indices[block.messages]) for block in read_blocks(subset(messages, indices))]

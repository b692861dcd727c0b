"""For each limit on a message, a way to make one of any size."""

import gzip
import json
from collections.abc import Callable
from typing import NamedTuple

from consumer.model import readings


class Limit(NamedTuple):
    most: int
    reason: str
    message: Callable[[int], tuple[bytes, bytes]]  # a key and a value that measure this much


def _padded(size):
    return b'{"level": 1, "note": "'.ljust(size - 2, b"x") + b'"}'


def _nested(depth):
    return b'{"a":' * depth + b"1" + b"}" * depth


def _json(document):
    return json.dumps(document).encode()


LIMITS = {
    "size": Limit(readings.LARGEST_MESSAGE, "too_large", lambda n: (b"k", _padded(n))),
    "unpacked": Limit(readings.LARGEST_UNPACKED, "too_large", lambda n: (b"k", gzip.compress(_padded(n), 1))),
    "nesting": Limit(readings.DEEPEST, "too_deep", lambda n: (b"k", _nested(n))),
    "readings": Limit(readings.MOST_READINGS, "too_many_readings", lambda n: (b"k", _json([{"level": 1}] * n))),
    "fields": Limit(readings.MOST_FIELDS, "too_many_fields", lambda n: (b"k", _json({"v": 1, "a": [""] * (n - 1)}))),
    "channels": Limit(
        readings.MOST_CHANNELS, "too_many_channels", lambda n: (b"k", _json({f"c{each}": 1 for each in range(n)}))
    ),
    "key": Limit(readings.LONGEST_KEY, "key_too_long", lambda n: (b"k" * n, b'{"level": 1}')),
    "name": Limit(readings.LONGEST_NAME, "name_too_long", lambda n: (b"k", _json({"a": {"b" * (n - 2): 1}}))),
}

"""JSON Lines into readings, each line decoded as the service would decode a message."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from consumer.config.input import Input
from consumer.files.hints import Hints, Remarks
from consumer.formats.decoder import Decoder
from consumer.formats.plain_json import PlainJson
from consumer.readings import Messages, Readings

_OPENINGS = ("{", "[{", "[ {")
_WHY = {"bad_time": "with a time that is neither a Unix time nor ISO 8601", "no_numbers": "without a number"}


def is_json_lines(head: str) -> bool:
    lines = [line.strip() for line in head.lstrip().split("\n", 10)[:-1] if line.strip()]
    return 2 * sum(line.startswith(_OPENINGS) for line in lines) > len(lines) or lines[:1] in (["{"], ["["])


def read_json_lines(head: str, rest: Iterator[str], key: str, _hints: Hints, remarks: Remarks) -> Iterator[Readings]:
    decoder = Decoder(Input(topic=key), key, PlainJson(key_field="key"))
    lines_read = rows_read = 0
    for text in chain([head], rest):
        lines = text.encode().split(b"\n")[:-1]
        filled = [number for number, line in enumerate(lines) if line.strip()]
        payloads = lines if len(filled) == len(lines) else [lines[number] for number in filled]
        offsets = np.arange(rows_read, rows_read + len(payloads))
        # Lines without a time count as one second apart.
        readings, rejections = decoder.decode(
            Messages([None] * len(payloads), payloads, offsets, offsets.astype(np.float64))
        )
        for rejection in rejections:
            remarks.skip(
                "row",
                _WHY.get(rejection.reason, f"rejected as {rejection.reason}"),
                lines_read + filled[rejection.message] + 1,
            )
        lines_read += len(lines)
        rows_read += len(payloads)
        yield replace(readings, arrivals=readings.times)

"""`format: auto`: each message is read in the format that it shows itself to be in, or else as plain JSON."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from consumer.formats.format import FEWEST, Block, Format, KafkaRecord, Reading, UnreadableError
from consumer.formats.json_format import JsonFormat, parse_json
from consumer.formats.options import Options
from consumer.formats.schema_registry.framed import VALUE_HEADER
from consumer.formats.sparkplug.topic import topic_of
from consumer.formats.subsets import blocks_among, left_by
from consumer.model.readings import Messages
from detectors.core.compiled import Integers

_PLAIN, _FRAMED, _SPARKPLUG = "json", "schema-registry", "sparkplug"
_GLIMPSES = 8  # messages that are looked at to choose the next fast path


class Auto(Format):
    def __init__(self, options: Options, formats: Mapping[str, type[Format]]) -> None:
        super().__init__(options)
        self._formats = {name: format(options) for name, format in formats.items()}
        self._json = {name: format for name, format in self._formats.items() if isinstance(format, JsonFormat)}
        self._others = {name: format for name, format in self._formats.items() if name not in self._json}

    def name_of(self, payload: bytes, record: KafkaRecord) -> str:
        try:
            return self._recognise(payload, record)[0]
        except UnreadableError:
            return _PLAIN

    def read(self, payload: bytes, record: KafkaRecord) -> Iterable[Reading]:
        name, document = self._recognise(payload, record)
        if name in self._json:
            return self._json[name].read_document(document, record)
        return self._others[name].read(payload, record)

    def read_blocks(self, messages: Messages) -> list[Block]:
        blocks: list[Block] = []
        left = np.arange(len(messages.values))
        if self._options.schema_registry:
            blocks += self._formats[_FRAMED].read_blocks(messages)
            left = left_by(blocks, left)
            # Whatever a payload looks like, a schema id in its header decides.
            left = left[[KafkaRecord(messages, index).header(VALUE_HEADER) is None for index in left.tolist()]]
        tried = {_FRAMED}
        while len(left) >= FEWEST and (name := self._untried_among(messages, left, tried)):
            tried.add(name)
            found = blocks_among(partial(self._blocks_in, name), messages, left)
            blocks += found
            left = left_by(found, left)
        return blocks

    def _recognise(self, payload: bytes, record: KafkaRecord) -> tuple[str, Any]:
        """Return the format's name, and the document if it is JSON."""
        if self._options.schema_registry and record.header(VALUE_HEADER) is not None:
            return _FRAMED, None
        for name, format in self._others.items():
            if format.recognises(payload):
                return name, None
        try:
            document = parse_json(payload)
        except UnreadableError:
            if topic_of(record):
                return _SPARKPLUG, None
            if record.header(VALUE_HEADER) is None:
                raise
            return _FRAMED, None
        if type(document) is dict and "online" in document and (topic := topic_of(record)) and topic.kind == "STATE":
            return _SPARKPLUG, None
        return self._dialect_of(document), document

    def _dialect_of(self, document: Any) -> str:
        for name, format in self._json.items():
            if format.describes(document):
                return name
        return _PLAIN

    def _untried_among(self, messages: Messages, indices: Integers, tried: set[str]) -> str | None:
        for index in indices[:: len(indices) // _GLIMPSES | 1].tolist():  # an odd step, since two may alternate
            if (payload := messages.values[index]) and (
                name := self.name_of(payload, KafkaRecord(messages, index))
            ) not in tried:
                return name
        return None

    def _blocks_in(self, name: str, messages: Messages) -> list[Block]:
        blocks = self._formats[name].read_blocks(messages)
        if name != _PLAIN:
            return blocks
        examples = (parse_json(messages.values[block.messages[0]] or b"") for block in blocks)
        return [block for block, example in zip(blocks, examples, strict=True) if self._dialect_of(example) == _PLAIN]

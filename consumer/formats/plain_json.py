"""JSON objects, arrays of them, and bare numbers."""

from collections.abc import Iterable
from typing import Any

import msgspec

from consumer.formats.columns import attempt_each, blocks_of, candidates
from consumer.formats.documents import readings_in
from consumer.formats.fast.templates import read_with_templates
from consumer.formats.fields import key_fields
from consumer.formats.format import Block, KafkaRecord, Reading
from consumer.formats.json_format import JsonFormat
from consumer.formats.json_format import parse_json as parse_json
from consumer.model.readings import Messages


class PlainJson(JsonFormat):
    def read_document(self, document: Any, record: KafkaRecord) -> Iterable[Reading]:
        return readings_in(document, self._options, record)

    def read_blocks(self, messages: Messages) -> list[Block]:
        options = self._options
        if options.expand:
            return []
        if not options.quality and len(options.key) == len(key_fields(options)) <= 1:
            blocks = read_with_templates(messages.values, options)
            if blocks or not options.key:  # a template takes no key that is a number
                return blocks
        return blocks_of(*attempt_each(msgspec.json.decode, candidates(messages)), messages, options)

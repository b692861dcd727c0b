"""JSON objects, arrays of them, and bare numbers."""

from collections.abc import Iterable
from typing import Any, cast

import msgspec
import numpy as np

from consumer.formats.columns import attempt_each, blocks_of, candidates
from consumer.formats.documents import readings_in
from consumer.formats.fast.layout import slots_in
from consumer.formats.fast.templates import Key, Plan, key_memo, read_with_templates
from consumer.formats.fields import is_good, key_fields, roles_of
from consumer.formats.format import SOLE_CHANNEL, Block, KafkaRecord, Reading
from consumer.formats.json_format import JsonFormat
from consumer.formats.json_format import parse_json as parse_json
from consumer.formats.leaves import KEY_SEPARATOR
from consumer.formats.options import Options
from consumer.formats.subsets import blocks_among, left_by
from consumer.model.readings import Messages

_keys = key_memo(lambda parts: KEY_SEPARATOR.join(map(str.encode, parts)))


class PlainJson(JsonFormat):
    def read_document(self, document: Any, record: KafkaRecord) -> Iterable[Reading]:
        return readings_in(document, self._options, record)

    def read_blocks(self, messages: Messages) -> list[Block]:
        options = self._options
        if options.expand:
            return []
        is_key_in_fields = len(options.key) == len(key_fields(options))
        blocks = read_with_templates(messages.values, _plan, options) if is_key_in_fields else []
        if options.key:  # a template takes no key that is a number, or a part of the record
            blocks += blocks_among(self._parsed_blocks, messages, left_by(blocks, np.arange(len(messages.values))))
        return blocks

    def _parsed_blocks(self, messages: Messages) -> list[Block]:
        return blocks_of(*attempt_each(msgspec.json.decode, candidates(messages)), messages, self._options)


def _plan(skeleton: Any, options: Options) -> Plan:
    if type(skeleton) is list:
        raise ValueError("an array")
    leaves = slots_in(skeleton if type(skeleton) is dict else {SOLE_CHANNEL: skeleton})
    roles = roles_of(tuple(leaves), options)
    if roles.lack:
        raise roles.lack
    naming = [leaves[name] for name in options.key or filter(None, [roles.key])]
    if None in naming:
        raise ValueError("a part of the key is null")
    return Plan(
        leaves,
        roles.others,
        time=leaves[roles.time] if roles.time else None,
        key=Key(_keys, cast(list[int], naming)) if naming else None,
        quality=leaves.get(options.quality) if options.quality else None,
        is_bad=lambda quality: not is_good(quality, options),
    )

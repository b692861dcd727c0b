"""A backtest on the history of topics. Partitions take turns, so the same history always prints the same."""

import sys
from collections.abc import Iterator
from contextlib import closing

from msgspec.structs import replace

from consumer.attach.connection import Connection
from consumer.attach.topic_reader import TopicReader
from consumer.config.input import Input
from consumer.files.hints import Remarks
from consumer.formats.glimpse import GlimpsingDecoder
from consumer.formats.retrying import decode_with_retries
from consumer.model.readings import Messages, Readings
from consumer.replay.backtest import Backtest

_KEYLESS = "messages without a key count as one series; `tailwatch inspect` looks for a field that tells them apart"


def replay_topics(backtest: Backtest, since: float | None) -> None:
    """Read from a Unix time, or from the beginning, to where the partitions end now."""
    connection = Connection(backtest.config)
    connection.require_inputs()
    with closing(TopicReader(connection)) as reader:
        inputs = connection.inputs
        spans = reader.spans([each for topic in inputs for each in connection.partition_ids(topic)], since)
        if not any(spans.values()):
            print(f"No messages in {', '.join(inputs)}{' since then' * (since is not None)}.", file=sys.stderr)
        backtest.bar.start(sum(map(len, spans.values())))
        for partition_id, span in spans.items():
            source, remarks = replace(inputs[partition_id.topic], topic=partition_id.topic), Remarks(position="offset")
            batches = _decoded(reader.read(partition_id, span), source, remarks, backtest)
            backtest.run(str(partition_id), partition_id, batches, remarks)


def _decoded(batches: Iterator[Messages], source: Input, remarks: Remarks, backtest: Backtest) -> Iterator[Readings]:
    decoder = None
    for messages in batches:
        decoder = decoder or GlimpsingDecoder(source, source.topic, None, backtest.config.operating_fields, messages)
        readings, rejections = decode_with_retries(decoder, messages)
        for index, reason, detail in rejections:
            remarks.skip("message", f"rejected as {reason}", int(messages.offsets[index]), detail)
        if _KEYLESS not in remarks.notes and not all(messages.keys) and source.topic.encode() in readings.keys:
            remarks.notes.append(_KEYLESS)
        backtest.bar.advance(len(messages.offsets))
        yield readings

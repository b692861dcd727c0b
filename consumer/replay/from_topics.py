"""A backtest on the history of topics. Partitions take turns, so the same history always prints the same."""

import sys
from collections.abc import Iterator
from contextlib import closing

from msgspec.structs import replace

from consumer.attach.history import History
from consumer.attach.visit import Visit
from consumer.config.input import Input
from consumer.files.hints import Remarks
from consumer.formats.decoder import Decoder
from consumer.model.readings import Messages, Readings
from consumer.replay.backtest import Backtest
from consumer.replay.progress import ProgressBar

_KEYLESS = "messages without a key count as one series; `tailwatch inspect` looks for a field that tells them apart"


def replay_topics(backtest: Backtest, since: float | None) -> None:
    """Read from a Unix time, or from the beginning, to where the partitions end now."""
    visit = Visit(backtest.config)
    visit.require_inputs()
    with closing(History(visit)) as history:
        spans = history.spans([place for topic in visit.inputs for place in visit.places(topic)], since)
        if not any(spans.values()):
            print(f"No messages in {', '.join(visit.inputs)}{' since then' * (since is not None)}.", file=sys.stderr)
        backtest.bar.start(sum(map(len, spans.values())))
        for place, span in spans.items():
            source, remarks = replace(visit.inputs[place.topic], topic=place.topic), Remarks(position="offset")
            backtest.run(str(place), place, _decoded(history.read(place, span), source, remarks, backtest.bar), remarks)


def _decoded(batches: Iterator[Messages], source: Input, remarks: Remarks, bar: ProgressBar) -> Iterator[Readings]:
    decoder = Decoder(source, source.topic)
    for messages in batches:
        readings, rejections = decoder.decode(messages)
        for index, reason, detail in rejections:
            remarks.skip("message", f"rejected as {reason}", int(messages.offsets[index]), detail)
        if _KEYLESS not in remarks.notes and not all(messages.keys) and source.topic.encode() in readings.keys:
            remarks.notes.append(_KEYLESS)
        bar.advance(len(messages.offsets))
        yield readings

"""Samples topics, says what they hold, and proposes how to read them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

from msgspec.structs import replace

from consumer.advice.advice import advise
from consumer.advice.tags import advise_assets
from consumer.attach.connection import Connection
from consumer.attach.sample import Batches, Sample, newest, take_excerpt, take_sample
from consumer.attach.topic_reader import TopicReader
from consumer.attach.waveforms import waveforms_in
from consumer.config.input import KEY_WITH_APPLICATION, RECORD_KEY, RECORD_TIME, Input
from consumer.config.settings import Config
from consumer.config.waveform import Waveform
from consumer.files.hints import listed, plural
from consumer.formats.decoder import long_array_among
from consumer.formats.leaves import WAVEFORM_HINT
from consumer.formats.naming import named_items, naming_field
from consumer.formats.things_stack import shares_device_ids
from consumer.model.readings import key_text
from consumer.pipeline.join.routes import Routes

_UNITS = (("d", 86400.0), ("h", 3600.0), ("min", 60.0), ("s", 1.0))
_IN_AN_ARRAY = re.compile(r"(.+?)\.0\.\D")  # a field of the first of several objects


class Inspection(NamedTuple):
    source: Input  # as proposed
    facts: list[str]
    warnings: list[str]
    advice: Sequence[str] = ()
    losses: Sequence[str] = ()  # warnings that come before all else


def inspect_topics(config: Config, most: int) -> list[Inspection]:
    connection = Connection(config)
    connection.require_inputs()
    with closing(TopicReader(connection)) as reader:
        return [
            inspect_batches(
                newest(reader, connection.partition_ids(topic), most), replace(source, topic=topic), count, config
            )
            for topic, source in connection.inputs.items()
            for count in [connection.partition_counts[topic]]
        ]


def inspect_batches(batches: Batches, source: Input, partitions: int, config: Config) -> Inspection:
    guessed = () if source.waveforms else waveforms_in([messages for _, messages in batches], source)
    source = replace(source, waveforms=source.waveforms or guessed)
    sample = take_sample(batches, source, source.topic, config.operating_fields)
    facts = [f"Topic       {source.topic}, {plural(partitions, 'partition')}"]
    if not sample.messages:
        return Inspection(source, facts, [f"{source.topic} holds no messages, so this config is only the default."])
    if (proposed := _keeping_sensors_apart(batches, sample, source)) != source:
        source = proposed
        sample = take_sample(batches, source, source.topic, config.operating_fields)
    advice = [*advise(take_excerpt(batches, source), config), *_advice_on_tags(sample, config)]
    losses = [f"{source.topic}: {warning}" for warning in sample.coverage.warnings()]
    warnings = [*_warnings(sample, source, config), *_doubts(guessed, source.topic)]
    return Inspection(source, [*facts, *_facts(sample, source)], warnings, advice, losses)


def _advice_on_tags(sample: Sample, config: Config) -> list[str]:
    readings = sum(map(len, sample.times.values()))
    if config.assets or sample.channels.total() > readings:
        return []
    return advise_assets(list(map(key_text, sample.times)), sample.intervals())


def _keeping_sensors_apart(batches: Batches, sample: Sample, source: Input) -> Input:
    payloads = [payload for _, messages in batches for payload in messages.values]
    if "things-stack" in sample.formats and not source.key and shares_device_ids(payloads):
        return replace(source, key=KEY_WITH_APPLICATION)
    key = source.key
    if _keys_name_nothing(sample, source) and (path := naming_field(messages.values for _, messages in batches)):
        key = (path,)
    is_plain = [name for name, _ in sample.formats.most_common(1)] == ["json"]
    if is_plain and not (source.expand or source.channels) and (items := named_items(payloads)) and items.move:
        sender = key or (() if sample.keyless or _keys_name_nothing(sample, source) else (RECORD_KEY,))
        return replace(source, expand=items.array, key=(*sender, items.name))
    return replace(source, key=key)


def _keys_name_nothing(sample: Sample, source: Input) -> bool:
    """Tell whether most messages have no key, or each has its own."""
    is_plain = not source.key and [name for name, _ in sample.formats.most_common(1)] == ["json"]
    return is_plain and (2 * sample.keyless > sample.messages or len(sample.times) > 0.9 * sample.messages)


def _facts(sample: Sample, source: Input) -> Iterator[str]:
    readings = sum(map(len, sample.times.values()))
    keys = sorted(map(key_text, sample.times))
    named_by = f", named by {' and '.join(source.key)}" if source.key else ""
    yield f"Sample      the newest {plural(sample.messages, 'message')}, with {plural(readings, 'reading')}"
    yield f"Format      {_formats(sample.formats)}"
    yield f"Keys        {len(keys):,}{named_by}{': ' * bool(keys)}{listed(keys, 6)}"
    yield f"Channels    {len(sample.channels):,}{': ' * bool(keys)}{listed(sorted(sample.channels))}"
    if sample.bursts:
        yield f"Bursts      {listed([f'{count:,} {kind}' for kind, count in sample.bursts.most_common()], 4)}"
    yield f"Interval    {_interval(sample.intervals())}"
    unreadable = sample.rejected.total()
    yield f"Unreadable  {_share(unreadable, sample.messages)} ({plural(unreadable, 'message')})"
    for reason, count in sample.rejected.most_common():
        yield f"            {count:,} {reason}, such as: {sample.examples[reason]}"


def _warnings(sample: Sample, source: Input, config: Config) -> Iterator[str]:
    routes = Routes(config)
    if spread := [key for key in sample.spread() if not routes.destinations(key, 1)]:
        yield (
            f"{len(spread):,} of {len(sample.times):,} series in {source.topic} are spread over partitions "
            f"({listed([key_text(key) for key in spread], 3)}). Each partition would learn its part alone, and repeat "
            "alerts. Have the producer give all messages of a series the same key, or else bring them together with "
            '`assets: [{tags: "{asset}"}]`.'
        )
    if source.topic.encode() in sample.times and sample.keyless:
        yield (
            f"Messages without a key all count as one series, {source.topic}. "
            "If several sensors send them, set `key` to the field or header that tells them apart."
        )
    if not source.expand and (array := next(filter(None, map(_IN_AN_ARRAY.match, sorted(sample.channels))), None)):
        yield (
            f"The items of {array[1]} in {source.topic} are told apart by their position. If each is a reading, "
            f"set `expand: {array[1]}`, and `key` to the field that names its sensor."
        )
    if path := long_array_among(sample.channels):
        yield f"Each item of {path} in {source.topic} is a channel of its own. {WAVEFORM_HINT}, with its `rate`."
    if 2 * sample.rejected["bad_time"] > sample.messages:
        yield f"The times in {source.topic} cannot be read. Set `time` to another field, or to {RECORD_TIME}."
    elif "needs_registry" in sample.rejected:
        yield f"{source.topic} needs its Schema Registry. Pass a --config that sets `schema_registry: {{url: ...}}`."
    elif 2 * sample.rejected.total() > sample.messages:
        yield f"Most of {source.topic} is unreadable, and would go to the dead-letter topic."


def _doubts(guessed: Sequence[Waveform], topic: str) -> Iterator[str]:
    if guessed:
        settings = "`unit`, `scale` and `encoding`" if any(each.encoding for each in guessed) else "`unit` and `scale`"
        yield (
            f"{topic} holds waveforms, whose samples are taken to be in {guessed[0].unit}. "
            f"Check {settings} against the sensor's manual."
        )
    if any(each.rate is None and each.interval is None for each in guessed):
        yield f"No field of {topic} gives the sampling rate. Set `rate` in `waveforms`, or no burst can be read."
    if any(each.speed is None for each in guessed):
        yield f"No field of {topic} gives the shaft's speed. Set `speed` in `waveforms`, which `bearings` needs."


def _formats(counts: Counter[str]) -> str:
    if len(counts) < 2:
        return next(iter(counts), "none")
    return ", ".join(f"{name} ({_share(count, counts.total())})" for name, count in counts.most_common())


def _share(part: int, whole: int) -> str:
    return f"{100 * part / whole:.3g}%"


def _interval(intervals: Sequence[float]) -> str:
    if not intervals:
        return "unknown, since no series has two times in the sample; --messages takes more"
    shortest, usual, longest = (_spoken(intervals[index]) for index in (0, len(intervals) // 2, -1))
    return usual if shortest == longest else f"{usual}, and from {shortest} to {longest} among the series"


def _spoken(seconds: float) -> str:
    unit, length = next((each for each in _UNITS if seconds >= each[1] * 0.9995), ("ms", 0.001))
    return f"{seconds / length:.3g} {unit}"

"""Sparkplug B as the specification encodes it. Data names its metrics by alias, so it is read by its birth."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from consumer.formats import times
from consumer.formats.format import SOLE_CHANNEL, Format, KafkaRecord, Reading, UnreadableError, check_reading_count
from consumer.formats.leaves import checked_time, name_too_long
from consumer.formats.sparkplug.schema import payload_class
from consumer.formats.sparkplug.topic import SESSION, Topic, is_measured, topic_of
from consumer.model.readings import DEEPEST, LONGEST_KEY, LONGEST_NAME, Presence
from consumer.state.births import Births, Catalogue, Declared

_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by datatype
_NUMERIC = range(1, 11)  # the signed and unsigned integers, Float and Double
_GOOD = 192
_UNDECLARED = Catalogue(())

Metric = Any  # of the schema


class Sparkplug(Format):
    def read(self, payload: bytes, record: KafkaRecord) -> Iterable[Reading]:
        if not (topic := topic_of(record)):
            raise UnreadableError(
                "malformed", "neither the key nor a header is a topic such as spBv1.0/group/NDATA/node"
            )
        if topic.kind in ("STATE", "CMD"):
            return []
        if len(topic.source.encode()) > LONGEST_KEY:
            raise UnreadableError("key_too_long", f"the topic's names have more than {LONGEST_KEY} bytes")
        message, births = _parsed(payload), record.births or Births()
        if topic.kind == "DEATH":
            birth, session = births.in_force(topic.node, topic.device, record.offset), _session_in(message)
            # The broker may publish the will of an earlier connection after the node is back.
            if topic.device or not birth or session is None or birth.session in (None, session):
                births.presences.append(_presence(topic, record, births, is_online=False))
            return []
        if topic.kind == "BIRTH":
            metrics = list(_named(message.metrics, _UNDECLARED, topic))
            declared = [Declared(name, _field(each, "alias"), each.datatype) for name, each, _ in metrics]
            births.presences.append(_presence(topic, record, births, is_online=True))
            births.add(topic.node, topic.device, record.offset, _session_in(message), declared)
        birth = births.in_force(topic.node, topic.device, record.offset + 1)
        return self._readings(message, birth.catalogue if birth else _UNDECLARED, topic)

    def _readings(self, message: Any, catalogue: Catalogue, topic: Topic) -> Iterator[Reading]:
        for name, metric, stamp in _named(message.metrics, catalogue, topic):
            if not (is_measured(name) and self._options.watches_series(name)):
                continue
            value = _value(metric, metric.datatype or catalogue.datatypes.get(name, 0), topic)
            if value is not None:
                stamp = stamp or message.timestamp
                time = checked_time(times.from_number(stamp), "timestamp") if stamp else None
                yield Reading({SOLE_CHANNEL: value}, time, f"{topic.source}/{name}".encode())


def _parsed(payload: bytes) -> Any:
    try:
        message = payload_class()()
    except ImportError:
        raise UnreadableError("malformed", "Sparkplug B needs the `sparkplug` extra, which is not installed") from None
    try:
        message.ParseFromString(payload)
    except Exception as error:  # each of Protobuf's runtimes has errors of its own
        raise UnreadableError("malformed", f"not a Sparkplug B payload: {str(error)[:200]}") from None
    return message


def _named(metrics: Iterable[Metric], catalogue: Catalogue, topic: Topic) -> Iterator[tuple[str, Metric, int]]:
    """Yield each metric with its whole name and its time, and after a template's instance its members."""
    count = 0

    def within(
        members: Iterable[Metric], prefix: str, outer_stamp: int, depth: int
    ) -> Iterator[tuple[str, Metric, int]]:
        nonlocal count
        if depth > DEEPEST:
            raise UnreadableError("too_deep", f"templates are nested more than {DEEPEST} levels deep")
        for metric in members:
            check_reading_count(count := count + 1)
            if metric.name:
                name = prefix + metric.name.decode(errors="backslashreplace")
            elif metric.HasField("alias") and metric.alias in catalogue.names:
                name = catalogue.names[metric.alias]
            elif metric.HasField("alias") and topic.kind == "DATA":
                raise _no_birth(f"alias {metric.alias}", topic)
            else:
                raise UnreadableError("malformed", "a metric has no name")
            if len(name) > LONGEST_NAME:
                raise name_too_long()
            yield name, metric, metric.timestamp or outer_stamp
            if metric.HasField("template_value") and not metric.template_value.is_definition:
                yield from within(metric.template_value.metrics, f"{name}/", metric.timestamp or outer_stamp, depth + 1)

    return within(metrics, "", 0, 1)


def _value(metric: Metric, datatype: int, topic: Topic) -> float | None:
    """Return None for what is no number, and NaN for one that is null or not of good quality."""
    if datatype and datatype not in _NUMERIC:
        return None
    whole, real = _field(metric, "int_value", "long_value"), _field(metric, "float_value", "double_value")
    if metric.is_null or not _is_good(metric):
        return math.nan if datatype or real is not None else None
    if whole is None:
        return None if real is None else float(real)
    if not datatype:
        raise _no_birth("whether an integer is signed", topic)
    if bits := _SIGNED_BITS.get(datatype):  # some encoders extend the sign to the field's width, and some do not
        whole = (whole + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)
    return float(whole)


def _is_good(metric: Metric) -> bool:
    if not metric.HasField("properties"):
        return True
    properties = zip(metric.properties.keys, metric.properties.values, strict=False)
    return all(_field(value, "int_value") in (None, _GOOD) for key, value in properties if key == b"Quality")


def _field(message: Any, *names: str) -> Any:
    return next((getattr(message, name) for name in names if message.HasField(name)), None)


def _session_in(message: Any) -> int | None:
    sessions = (_field(each, "long_value", "int_value") for each in message.metrics if each.name == SESSION.encode())
    return next(sessions, None)


def _presence(topic: Topic, record: KafkaRecord, births: Births, is_online: bool) -> Presence:
    series: dict[bytes, list[bytes]] = {}
    for device in [topic.device] if topic.device else births.devices_of(topic.node):
        if birth := births.last_before(topic.node, device, record.offset):
            source = topic._replace(device=device).source
            series[source.encode()] = [f"{source}/{metric.name}".encode() for metric in birth.catalogue.metrics]
    return Presence(record.offset, record.time, topic.source.encode(), is_online, series)


def _no_birth(what: str, topic: Topic) -> UnreadableError:
    return UnreadableError(
        "no_birth",
        f"no birth of {topic.source[:200]} in this partition tells {what}; have the node send a rebirth, "
        "and keep all its messages in one partition",
    )

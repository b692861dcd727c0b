"""What each field of an object stands for: a channel, the time, the key, the quality, or nothing."""

import math
import re
from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from consumer.config.input import HEADER, RECORD_KEY, RECORD_TIME
from consumer.formats.channels import is_bookkeeping
from consumer.formats.format import KafkaRecord, Reading, UnreadableError
from consumer.formats.labels import labels_in
from consumer.formats.leaves import KEY_SEPARATOR, Leaves, key_in, number_in, time_in
from consumer.formats.leaves import flatten as flatten
from consumer.formats.options import Options
from consumer.formats.waveforms import Samples, with_features
from consumer.model.readings import MOST_CHANNELS

_TIME_NAME = re.compile(r"(timestamp|datetime|eventtime|unixtime|epoch|ts|time)(?:utc|s|ms|us|ns|millis)?")
_TIME_NAMES_BY_RANK = ("timestamp", "datetime", "eventtime", "unixtime", "ts", "time", "epoch")
_CHIRPSTACK_DEVICE = "deviceInfo.devEui"


class Roles(NamedTuple):
    key: str | None  # the field that is the whole key
    time: str | None
    others: tuple[str, ...]  # sorted; channels wherever they hold a number
    unwanted: tuple[str, ...] = ()  # would be among the others, but for `channels` and `ignore`
    lack: UnreadableError | None = None  # of a field that the config names. Nothing is then a channel


def time_rank(name: str) -> tuple[int, int, str] | None:
    """Return how good a name is for the time, the lowest being best, or None if it names something else."""
    match = _TIME_NAME.fullmatch(re.sub(r"[\W_]", "", name.rpartition(".")[2].lower()))
    depth = name.count(".")
    if not match or (depth and match[1] == "time"):  # `cycle.time` is a measurement
        return None
    return depth, _TIME_NAMES_BY_RANK.index(match[1]), name


def time_names(names: Iterable[str], options: Options) -> list[str]:
    """Return the names that could be the time, the best first. Those within an expanded item lead."""
    within = f"{options.expand}." if options.expand else ""
    ranked = [
        (not name.startswith(within), rank, name)
        for name in names
        if (rank := time_rank(name.removeprefix(within))) and name not in options.channels
    ]
    return [name for _, _, name in sorted(ranked)]


def key_fields(options: Options) -> list[str]:
    return [part for part in options.key if part != RECORD_KEY and not part.startswith(HEADER)]


def roles_of(names: tuple[str, ...], options: Options) -> Roles:
    """Return the fields' roles, whatever their order. A second time is not a channel."""
    for name in key_fields(options):
        if name not in names:
            return Roles(None, None, (), lack=_no_key(name))
    if options.time not in (None, RECORD_TIME, *names):
        return Roles(None, None, (), lack=UnreadableError("bad_time", f"there is no field {options.time!r}"))

    if options.key:
        key = options.key[0] if len(options.key) == len(key_fields(options)) == 1 else None
    else:
        key = min((name for name in names if name.strip().lower() == options.usual_key), default=None)
    timelike = time_names(names, options)
    time = None if options.time == RECORD_TIME else options.time or next(iter(timelike), None)
    free = sorted(set(names) - {key, time, options.quality, *options.key, *timelike, *options.descriptions})
    network = _chirpstack_fields(free) if _CHIRPSTACK_DEVICE in names and not options.channels else ()
    unwanted = tuple(name for name in free if not options.watches(name) and not is_bookkeeping(name))
    others = tuple(name for name in free if options.watches(name) and name not in network)
    return Roles(key, time, others, (*unwanted, *network))


def _chirpstack_fields(names: Iterable[str]) -> tuple[str, ...]:
    """Return what the network server adds to the device's own `object` and battery level."""
    return tuple(name for name in names if not name.startswith("object.") and name != "batteryLevel")


_remembered_roles = lru_cache(maxsize=256)(roles_of)


def roles_among(names: tuple[str, ...], options: Options) -> Roles:
    return (_remembered_roles if len(names) <= MOST_CHANNELS else roles_of)(names, options)


def reading_of(leaves: Leaves, options: Options, record: KafkaRecord) -> Reading | None:
    """Return None if the config leaves out all that the object measures."""
    roles = roles_among(tuple(leaves), options)
    if roles.lack:
        raise UnreadableError(roles.lack.reason, roles.lack.detail)
    values = {name: number for name in roles.others if (number := number_in(leaves[name])) is not None}
    labels = labels_in(leaves, options.labels, values)
    has_samples = bool(options.waveforms) and Samples in map(type, leaves.values())
    if not values and not labels and not has_samples:
        if any(number_in(leaves[name]) is not None for name in roles.unwanted):
            return None
        raise UnreadableError("no_numbers", "no field holds a number, other than identifiers and times")
    if options.quality and not is_good(leaves.get(options.quality), options):
        values, labels, has_samples = dict.fromkeys(values, math.nan), {}, False
    time = roles.time or typed_time(leaves, options)
    if options.key:
        key = KEY_SEPARATOR.join([_key_part(part, leaves, record) for part in options.key])
    else:
        key = key_in(leaves[roles.key]) if roles.key else b""
    reading = Reading(values, time_in(leaves[time], time) if time else None, key, labels)
    return with_features(reading, leaves, options) if has_samples else reading


def typed_time(leaves: Leaves, options: Options) -> str | None:
    """Return the field that a schema declares to be a timestamp, if there is just one."""
    if options.time or datetime not in map(type, leaves.values()):
        return None
    first, *others = (name for name, value in leaves.items() if type(value) is datetime)
    return None if others else first


def is_good(quality: object, options: Options) -> bool:
    """Many sources leave the quality out when it is good."""
    return quality is None or str(quality).lower() in options.good


def record_part(part: str, record: KafkaRecord) -> bytes | None:
    return record.key if part == RECORD_KEY else record.header(part.removeprefix(HEADER))


def _key_part(part: str, leaves: Leaves, record: KafkaRecord) -> bytes:
    value = record_part(part, record) if part == RECORD_KEY or part.startswith(HEADER) else leaves[part]
    if value is None:
        raise _no_key(part)  # any stand-in would mix several sensors into one series
    return key_in(value)


def _no_key(part: str) -> UnreadableError:
    return UnreadableError("no_key", f"the key needs {part!r}, which is missing or null")

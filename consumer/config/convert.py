"""Entries into typed settings, led by the annotations: a new field of any Struct needs no code here."""

import math
from collections.abc import Mapping
from contextlib import suppress
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin
from zoneinfo import ZoneInfo

import msgspec

from consumer.config.document import Entry, nearest
from consumer.config.durations import Duration, parse_duration
from consumer.errors import UsageError
from detectors.core.detector import Detector
from detectors.core.registry import DEFAULT_TYPE, detector_types

Entries = Mapping[str, Entry]
T = TypeVar("T")
S = TypeVar("S", bound=msgspec.Struct)

INHERITED = {"false_alarm_every": float, "timezone": str}  # from the top level to a rule to its detectors

_DURATION_ENDINGS = ("_every", "_after", "_interval", "learn_from")
_NAMED_FEATURES = ("peers", "incidents_topic")  # any name turns these on, so `false` would too
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def field_types(struct: type[msgspec.Struct]) -> dict[str, Any]:
    return {field.name: field.type for field in msgspec.structs.fields(struct)}


def build(struct: type[S], owner: Entry, entries: Entries, inherited: Entries, **ready: object) -> S:
    """Return a Struct made of those `entries` that are its fields, and of `ready` values."""
    values = dict(ready)
    for field in msgspec.structs.fields(struct):
        if field.name in ready:
            continue
        if field.name in entries:
            values[field.name] = convert(entries[field.name], field.type, inherited)
        elif field.required:
            raise owner.error(f"{field.name} is missing from this item of {owner.name}")
    try:
        return struct(**values)
    except ValueError as error:
        message = str(error)
        culprit = next((entries[word] for word in message.replace(",", " ").split() if word in entries), owner)
        raise culprit.error(culprit.without_secrets(message)) from None


def convert(entry: Entry, annotation: Any, inherited: Entries) -> Any:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        try:
            return msgspec.convert(convert(entry, arguments[0], inherited), annotation)
        except msgspec.ValidationError as error:
            raise entry.error(f"{entry.name} is out of range: {error}") from None
    if origin in (Union, UnionType):
        return _first_that_fits(entry, arguments, inherited)
    if origin is Literal:
        return choose(entry, {str(choice): choice for choice in arguments})
    if origin is tuple and arguments[-1] is not ...:
        if len(entry.items()) != len(arguments):
            raise entry.must_be(f"a list of {len(arguments)}")
        return tuple(convert(item, kind, inherited) for item, kind in zip(entry.items(), arguments, strict=True))
    if origin in (tuple, list, frozenset):
        return origin(convert(item, arguments[0], inherited) for item in entry.items())
    if origin is dict:
        return {name: convert(item, arguments[1], inherited) for name, item in entry.settings().items()}
    if annotation is Detector:
        return _detector(entry, inherited)
    if issubclass(annotation, msgspec.Struct):
        return build(annotation, entry, {**inherited, **entry.settings(field_types(annotation))}, inherited)
    return _scalar(entry, annotation)


def choose(entry: Entry, choices: Mapping[str, T]) -> T:
    text = entry.text().strip()
    text = text if text in choices else {each.lower(): each for each in choices}.get(text.lower(), text)
    if text not in choices:
        raise entry.must_be(f"one of {', '.join(choices)}; the nearest is {nearest(text, choices)!r}")
    return choices[text]


def default_detector(owner: Entry, inherited: Entries) -> Detector:
    return build(detector_types()[DEFAULT_TYPE], owner, inherited, inherited)


def _detector(entry: Entry, inherited: Entries) -> Detector:
    """Return the detector of a mapping with a `type`, or of a type's name alone."""
    named = entry if entry.is_scalar else entry.settings().get("type")
    try:
        struct = choose(named, detector_types()) if named else detector_types()[DEFAULT_TYPE]
    except ImportError as error:
        raise entry.error(str(error)) from None
    own = {} if entry.is_scalar else entry.settings(["type", *field_types(struct)])
    entries = {**inherited, **own}
    if "false_alarm_every" in own or (budget := entries.pop("false_alarm_every", None)) is None:
        return build(struct, entry, entries, inherited)
    # An inherited budget comes last, since `kalman` changes its rule only for one of its own.
    detector = build(struct, entry, entries, inherited)
    return msgspec.structs.replace(detector, false_alarm_every=convert(budget, float, inherited))


def _first_that_fits(entry: Entry, options: tuple[Any, ...], inherited: Entries) -> Any:
    if entry.is_null and NoneType in options:
        return None
    # The first option's error is the one shown, so one that is written as a mapping comes first only for a mapping.
    first, *others = sorted(
        (option for option in options if option is not NoneType), key=lambda each: _is_mapping(each) == entry.is_scalar
    )
    try:
        return convert(entry, first, inherited)
    except UsageError:
        for option in others:
            with suppress(UsageError):
                return convert(entry, option, inherited)
        raise


def _is_mapping(annotation: Any) -> bool:
    return get_origin(annotation) is dict or (isinstance(annotation, type) and issubclass(annotation, msgspec.Struct))


def _zone(entry: Entry) -> ZoneInfo:
    try:
        return ZoneInfo(entry.text())
    except (KeyError, ValueError, OSError):
        raise entry.must_be("an IANA time zone, such as Europe/Berlin") from None


def _scalar(entry: Entry, kind: type) -> object:
    if kind is str:
        if entry.name in _NAMED_FEATURES and entry.text().lower() in _BOOLEANS:
            raise entry.must_be("a name, and not true or false; with no value, it is off")
        return _zone(entry).key if entry.name == "timezone" else entry.text()
    text = entry.text().strip()
    if kind is bool:
        if text.lower() not in _BOOLEANS:
            raise entry.must_be("true or false")
        return _BOOLEANS[text.lower()]
    if kind is float and entry.name.endswith(_DURATION_ENDINGS):
        if not (seconds := _duration(entry, text)):
            raise entry.must_be("longer than zero, and finite")
        return seconds
    if kind is Duration:
        return Duration(_duration(entry, text))
    with suppress(ValueError, OverflowError):
        if math.isfinite(number := kind(text)):
            return number
    raise entry.must_be("a whole number" if kind is int else "a number")


def _duration(entry: Entry, text: str) -> float:
    try:
        seconds = parse_duration(text)
    except ValueError as error:
        raise entry.error(f"{entry.name} {error}") from None
    if seconds == math.inf:
        raise entry.must_be("finite")
    return seconds

"""The inputs, each from its own lines, the top level of the file and the flags."""

import re
from collections.abc import Mapping, Sequence
from importlib.util import find_spec

from msgspec.structs import replace

from consumer.config.convert import Entries, build, choose, field_types
from consumer.config.document import Entry, nearest
from consumer.config.input import FORMAT_NAMES, FREE_FORMATS, KEY_WITH_APPLICATION, Input
from consumer.config.registry import check_registry
from consumer.errors import UsageError

Flags = Mapping[str, object]

INPUT_SETTINGS = field_types(Input).keys() - {"topic"}
TOPIC_NAME = re.compile(r"(?!\.\.?$)[A-Za-z0-9._-]{1,249}")
TOPIC_NAME_RULE = "up to 249 letters, digits, dots, hyphens and underscores"

_PATHS = ("key", "time", "quality", "expand", "waveforms")


def input_flags(channels: Sequence[str], ignore: Sequence[str], format: str | None) -> Flags:
    """Return the settings that flags replace. A flag may be repeated, or list its patterns with commas."""
    if format is not None and format not in FORMAT_NAMES:
        guess = nearest(format, FORMAT_NAMES)
        raise UsageError(f"--format must be one of {', '.join(FORMAT_NAMES)}; the nearest is {guess!r}")
    flags = {"channels": _patterns(channels), "ignore": _patterns(ignore), "format": format}
    return {name: value for name, value in flags.items() if value}


def read_inputs(top: Entry, entries: Entries, topics: Sequence[str], flags: Flags) -> tuple[tuple[Input, ...], Input]:
    """Return the inputs, and the settings of whatever the file does not list. `--topic` picks the topics."""
    defaults = {name: entry for name, entry in entries.items() if name in INPUT_SETTINGS}
    unlisted = _input(top, defaults, {**flags, "topic": ""})
    listed: dict[str, Input] = {}
    for item in entries["inputs"].items() if "inputs" in entries else ():
        own = {"topic": item} if item.is_scalar else item.settings(field_types(Input))
        source = _checked(_input(item, defaults | own, flags), own)
        if problem := _topic_problem(source.topic):
            raise own["topic"].error(f"topic {problem}")
        if listed.setdefault(source.topic, source) is not source:
            raise item.error("this topic is already an input")
    for topic in topics:
        if problem := _topic_problem(topic):
            raise UsageError(f"--topic {problem}")
    chosen = dict.fromkeys(topics or listed)
    inputs = tuple(replace(_listed_for(topic, listed) or _checked(unlisted, {}), topic=topic) for topic in chosen)
    return inputs, unlisted


def _input(owner: Entry, entries: Entries, flags: Flags) -> Input:
    named = {"format": choose(entries["format"], {name: name for name in FORMAT_NAMES})} if "format" in entries else {}
    source = build(Input, owner, entries, {}, **{**named, **flags})
    if source.schema_registry:
        try:
            check_registry(source.schema_registry)
        except UsageError as error:
            raise entries["schema_registry"].error(entries["schema_registry"].without_secrets(str(error))) from None
    if "good" in entries and not (source.quality and source.good) and "topic" not in flags:
        raise entries["good"].error("good lists the values of the `quality` field that are good, and needs both")
    return source


def _checked(source: Input, entries: Entries) -> Input:
    """Refuse what the format cannot honour. Of the top level's settings, an input takes only those that it can."""
    if source.format == "schema-registry" and not source.schema_registry:
        problem = "the format schema-registry needs `schema_registry`, with a `url`"
        raise entries["format"].error(problem) if "format" in entries else UsageError(problem)
    if source.format == "sparkplug" and not (find_spec("google") and find_spec("google.protobuf")):
        raise UsageError("the format sparkplug needs the `sparkplug` extra: pip install '.[sparkplug]' in the clone")
    for name in _PATHS if source.format not in FREE_FORMATS else ():
        if name in entries and not _is_honoured(name, source):
            raise entries[name].error(f"{name} does not apply to the format {source.format}, whose fields are fixed")
    return source


def _is_honoured(name: str, source: Input) -> bool:
    if name == "quality":
        return source.format in ("telegraf", "line-protocol")
    return name == "key" and source.format == "things-stack" and source.key == KEY_WITH_APPLICATION


def _listed_for(topic: str, listed: Mapping[str, Input]) -> Input | None:
    matching = (source for name, source in listed.items() if name.startswith("^") and re.match(name, topic))
    return listed.get(topic) or next(matching, None)


def _patterns(flag: Sequence[str]) -> tuple[str, ...]:
    return tuple(pattern.strip() for text in flag for pattern in text.split(",") if pattern.strip())


def _topic_problem(topic: str) -> str | None:
    if not topic.startswith("^"):
        return None if TOPIC_NAME.fullmatch(topic) else f"must be {TOPIC_NAME_RULE}, or a ^regex"
    try:
        re.compile(topic)
    except re.error as error:
        return f"is not a valid regular expression: {error.msg}"
    return None

"""The config that `inspect` prints: the user's own, with the inputs as proposed and without its secrets."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

import yaml
from msgspec import Struct
from msgspec.structs import fields

from consumer.attach.inspection import Inspection
from consumer.config.document import Entry, read_document
from consumer.config.input import Input
from consumer.config.sources import INPUT_SETTINGS
from consumer.logs import plain_text
from consumer.secrets import redact

# What is not known to be harmless is taken for a secret.
_HARMLESS = re.compile(
    r"bootstrap\.servers|metadata\.broker\.list|security\.protocol|sasl\.mechanisms?|client\.(id|rack)|url|acks|debug"
    r"|auto\.offset\.reset|group\.(protocol|instance\.id)|compression\.(type|codec)|partitioner|enable\..*"
    r"|.*\.(location|ms|bytes|kbytes|strategy|algorithm|method|family|source|service\.name)"
)
_ONLY_A_VARIABLE = re.compile(r"\$\{\w+\}")
_REGISTRY = "schema_registry"


class Proposal:
    def __init__(self, path: Path | None, brokers: str | None, inspections: Sequence[Inspection]) -> None:
        self._inspections = inspections
        self._variables: dict[str, str] = {}  # each secret's stand-in, and the secret as written
        self._given = given = read_document(path).settings()
        kafka = self._properties("kafka", given["kafka"]) if "kafka" in given else {}
        if brokers:
            kafka.pop("metadata.broker.list", None)
            kafka["bootstrap.servers"] = brokers
        # Each input spells out what it inherited from the top level.
        others = {
            name: _plain(entry) for name, entry in given.items() if name not in {"kafka", "inputs", *INPUT_SETTINGS}
        }
        self._settings = {"kafka": kafka, "inputs": [self._input(each.source) for each in inspections], **others}

    def __str__(self) -> str:
        comments = [f"# {plain_text(redact(line))}".rstrip() for line in self._comments()]
        return "\n".join(
            [*comments[:-1], "", yaml.dump(self._settings, None, _Dumper, sort_keys=False, allow_unicode=True)]
        )

    def _comments(self) -> Iterator[str]:
        for loss in (loss for inspection in self._inspections for loss in inspection.losses):
            yield from (*textwrap.wrap(f"Warning: {loss}", 110, break_on_hyphens=False), "")
        for inspection in self._inspections:
            yield from (*inspection.facts, "")
            for warning in inspection.warnings:
                yield from (*textwrap.wrap(f"Warning: {warning}", 110, break_on_hyphens=False), "")
            if inspection.advice:
                yield from (*inspection.advice, "")
        if self._variables:
            yield from (f"Credentials are never printed. Set {', '.join(self._variables)} in the environment.", "")

    def _input(self, source: Input) -> dict[str, object]:
        settings: dict[str, object] = {"topic": source.topic, "format": source.format}
        default = Input(topic=source.topic)
        for name in (each.name for each in fields(Input)):
            value = getattr(source, name)
            if name == _REGISTRY and value:
                settings[name] = self._properties(name, self._registry_entry(source.topic))
            elif value != getattr(default, name):
                settings[name] = _literal(value)
        return settings

    def _registry_entry(self, topic: str) -> Entry:
        """Return the lines that gave this topic its registry, in which variables are not yet filled in."""
        items = self._given["inputs"].items() if "inputs" in self._given else []
        inputs = [{"topic": item} if item.is_scalar else item.settings() for item in items]
        named = [own for own in inputs if own["topic"].text() == topic]
        matching = [own for own in inputs if (text := own["topic"].text()).startswith("^") and re.match(text, topic)]
        return (self._given | next(iter(named + matching), {}))[_REGISTRY]

    def _properties(self, section: str, entry: Entry) -> dict[str, object]:
        return {name: self._property(section, name, each) for name, each in entry.settings().items()}

    def _property(self, section: str, name: str, entry: Entry) -> object:
        text = ",".join(str(item.node.value) for item in entry.items())
        if _ONLY_A_VARIABLE.fullmatch(text) or (_HARMLESS.fullmatch(name) and "@" not in text):
            return _plain(entry)
        variable = re.sub(r"\W", "_", f"{section}_{name}", flags=re.ASCII).upper()
        while self._variables.setdefault(variable, text) != text:  # another input's registry
            variable += "_2"
        return f"${{{variable}}}"


def _literal(value: object) -> object:
    if isinstance(value, Struct):  # its unit is a guess, so that is shown even as the default
        given = ((each, getattr(value, each.name)) for each in fields(value))
        return {each.name: _literal(own) for each, own in given if own != each.default or each.name == "unit"}
    if isinstance(value, tuple):
        return list(map(_literal, value))
    return value.replace("${", "$${") if isinstance(value, str) else value


def _plain(entry: Entry) -> object:
    """Return lists and mappings of the values as written, with their variables not filled in."""
    if isinstance(entry.node, yaml.MappingNode):
        return {name: _plain(each) for name, each in entry.settings().items()}
    return entry.node if entry.is_scalar else [_plain(item) for item in entry.items()]


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


_Dumper.add_representer(yaml.ScalarNode, lambda _dumper, node: yaml.ScalarNode(node.tag, node.value))

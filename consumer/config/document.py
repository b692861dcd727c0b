"""A YAML file as a tree of entries that know their name and line. Nothing in it is ever constructed or run."""

import difflib
import logging
import os
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import yaml

from consumer.encoding import is_code_page, text_decoder
from consumer.errors import UsageError

log = logging.getLogger(__name__)

LARGEST_CONFIG = 1024 * 1024  # bytes, which is also the most that a Kubernetes ConfigMap holds
MOST_VALUES = 500_000
_CHARACTERS_IN_A_VALUE = 100  # a longer text counts as several

_VARIABLE = re.compile(r"\$\$\{|\$\{(?:([A-Za-z_]\w*)(?::-([^}]*))?\})?")
_OPEN_TEMPLATE = re.compile(r"""\b(?:tags|name): +[^\s"'$]*\{\w+\}""")  # YAML takes its braces for a mapping
_QUOTE_TEMPLATE = 'quote a template, as in "{asset}/{channel}"'
_PLAIN_TAGS = {
    f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "null", "timestamp", "value", "seq", "map")
}


@dataclass(frozen=True, slots=True)
class Entry:
    """A setting and its value. Errors name the setting and never show the value, which may be a secret."""

    file: str
    line: int
    name: str
    node: yaml.Node

    def error(self, problem: str) -> UsageError:
        return UsageError(f"{self.file}, line {self.line}: {problem}")

    def must_be(self, expected: str) -> UsageError:
        return self.error(f"{self.name} must be {expected}")

    @property
    def is_null(self) -> bool:
        return self.node.tag.endswith(":null")

    @property
    def is_scalar(self) -> bool:
        return isinstance(self.node, yaml.ScalarNode)

    def text(self) -> str:
        """Return the value as written, so that `007` and `no` stay text, with its variables filled in."""
        if not self.is_scalar:
            raise self.must_be(f"a single value{self._template_hint()}")
        if self.is_null:
            raise self.error(f"{self.name} has no value{self._template_hint()}")
        return _VARIABLE.sub(self._variable, self.node.value)

    def items(self) -> list["Entry"]:
        """Return a list's items. One item may be written without the list."""
        if not isinstance(self.node, yaml.SequenceNode):
            return [] if self.is_null else [self]
        return [self._child(self.name, node, node) for node in self.node.value]

    def settings(self, known: Collection[str] | None = None) -> dict[str, "Entry"]:
        """Return a mapping's entries, refusing repeated names and those not `known`."""
        if self.is_null:
            return {}
        if self.is_scalar and ":\u00a0" in self.node.value:
            raise self.error(f"a no-break space follows a colon in {self.name}; use a plain one")
        if not isinstance(self.node, yaml.MappingNode):
            raise self.must_be("made of `name: value` lines")
        merged: dict[str, Entry] = {}
        own: dict[str, Entry] = {}
        for key, node in self.node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self.must_be("made of `name: value` lines")
            entry = self._child(key.value, key, node)
            if key.tag.endswith(":merge"):
                for source in entry.items():
                    merged = source.settings(known) | merged
            elif entry.name in own:
                raise entry.error(f"{entry.name} is already set on line {own[entry.name].line}")
            elif known is not None and entry.name not in known:
                raise entry.error(f"unknown setting {entry.name!r}; the nearest is {nearest(entry.name, known)!r}")
            else:
                own[entry.name] = entry
        return merged | own

    def without_secrets(self, message: str) -> str:
        """Return another module's message, with any value from the environment put back as its variable."""
        for name, _default in _VARIABLE.findall(yaml.serialize(self.node, width=1 << 30)):
            if value := os.environ.get(name):
                message = re.sub(rf"(?<!\w){re.escape(value)}(?!\w)", f"${{{name}}}", message)
        return message

    def _template_hint(self) -> str:
        return f"; {_QUOTE_TEMPLATE}" if _is_beside_open_template(self.node.start_mark) else ""

    def _child(self, name: str, start: yaml.Node, node: yaml.Node) -> "Entry":
        child = replace(self, line=start.start_mark.line + 1, name=name, node=node)
        if node.tag not in _PLAIN_TAGS:
            raise child.error(f"{name} has a YAML tag, which is not supported; quote a value that begins with `!`")
        return child

    def _variable(self, match: re.Match[str]) -> str:
        name, default = match.groups()
        if match[0] == "$${":
            return "${"
        if name is None:
            raise self.error(f"{self.name} has a malformed variable; write ${{NAME}}, or $${{ for those characters")
        if default is not None:
            return os.environ.get(name) or default
        if name not in os.environ:
            raise self.error(f"{self.name} needs the environment variable {name}, which is not set")
        return os.environ[name]


def nearest(name: str, known: Collection[str]) -> str:
    return next(iter(difflib.get_close_matches(name.lower(), known, n=1, cutoff=0)), "")


def read_document(path: Path | None) -> Entry:
    """Return the file's top level. No file is an empty one."""
    node = _compose(path) if path else None
    return Entry(str(path), 1, "the config", node or yaml.ScalarNode("tag:yaml.org,2002:null", ""))


def _compose(path: Path) -> yaml.Node | None:
    try:
        with path.open("rb") as stream:
            data = stream.read(LARGEST_CONFIG + 1)
    except OSError as error:
        raise UsageError(f"cannot read the config {path}: {error.strerror}") from None
    if len(data) > LARGEST_CONFIG:
        raise UsageError(f"{path} has more than {LARGEST_CONFIG:,} bytes; let one rule's `match` cover many series")
    text = text_decoder(data).decode(data, final=True).rstrip("\x1a")
    try:
        node: yaml.Node | None = yaml.compose(text, yaml.SafeLoader)
        if node and _expanded_size(node, {}) > MOST_VALUES:
            raise UsageError(f"{path} has more than {MOST_VALUES:,} values once its aliases and merges are written out")
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        if (space := text.find(":\u00a0")) >= 0:  # as pasted from a web page
            line = text.count("\n", 0, space) + 1
            raise UsageError(f"{path}, line {line}: not valid YAML: a no-break space follows the colon") from None
        raise UsageError(f"{path}, line {line}: not valid YAML: {_syntax_problem(error)}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise UsageError(f"{path}, line {line}: not valid YAML: it holds a control character") from None
    except RecursionError:
        raise UsageError(f"{path} is nested too deeply") from None
    if node and is_code_page(data) and not yaml.serialize(node, allow_unicode=True).isascii():
        log.warning("%s is not UTF-8, so it was read as Windows-1252. If that is wrong, save it as UTF-8", path)
    return node


def _expanded_size(node: yaml.Node, sizes: dict[int, int]) -> int:
    """Count a node once for each alias that leads to it, but visit it only once."""
    if isinstance(node, yaml.ScalarNode):
        return 1 + len(node.value) // _CHARACTERS_IN_A_VALUE
    if id(node) not in sizes:
        sizes[id(node)] = 1  # a loop is refused where it is read
        children = node.value if isinstance(node, yaml.SequenceNode) else chain.from_iterable(node.value)
        for child in children:
            sizes[id(node)] = min(sizes[id(node)] + _expanded_size(child, sizes), MOST_VALUES + 1)
    return sizes[id(node)]


def _syntax_problem(error: yaml.MarkedYAMLError) -> str:
    problem = error.problem or ""
    if r"'\t'" in problem:
        return "it holds a tab; use spaces"
    if "'`'" in problem:
        return "it holds a backtick; remove any fence that was copied from Markdown"
    if "alias" in f"{problem} {error.context}" or "tag handle" in problem:
        return "quote a value that begins with `*` or `!`"  # PyYAML's own words would show the value
    if _is_beside_open_template(error.problem_mark):
        return _QUOTE_TEMPLATE
    if "but got '{'" in problem:
        return "quote a ${VARIABLE} that stands between brackets or braces"
    return problem


def _is_beside_open_template(mark: yaml.Mark | None) -> bool:
    if not (mark and mark.buffer):
        return False
    return bool(_OPEN_TEMPLATE.search(mark.buffer[mark.pointer - mark.column :].splitlines()[0]))

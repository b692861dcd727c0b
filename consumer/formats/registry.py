"""The values of an input's `format`. A new format is one file, and one line here."""

from collections.abc import Callable, Mapping

from consumer.config.input import Input
from consumer.formats.format import Format
from consumer.formats.plain_json import PlainJson

FORMATS: Mapping[str, Callable[[Input], Format]] = {
    "auto": lambda _input: PlainJson(),
    "json": lambda _input: PlainJson(),
}

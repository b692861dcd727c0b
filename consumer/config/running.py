"""When a machine runs, as a condition such as `speed > 100 and state == RUN`. It is parsed, and never run as code."""

import math
import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    ">=": operator.ge,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">": operator.gt,
    "<": operator.lt,
}
TRUTHS = dict.fromkeys(("true", "t", "yes", "on"), 1.0) | dict.fromkeys(("false", "f", "no", "off"), 0.0)

_TOKEN = re.compile(r"""\s*(?:(?P<quoted>"[^"]*"|'[^']*')|(?P<operator>[<>=!]=|[<>=])|(?P<word>[^\s"'<>=!()&|;]+))""")
_FORM = "running must be like `speed > 100`, `state == RUN` or a boolean field's name, joined by `and` or `or`"


class Comparison(NamedTuple):
    field: str
    operator: str
    value: float | str  # text is in lower case


Condition = tuple[tuple[Comparison, ...], ...]  # it holds if every comparison of any one group does


class _Token(NamedTuple):
    kind: str
    text: str


def parse_condition(text: str) -> Condition:
    """Raises `ValueError`."""
    return tuple(tuple(map(_comparison, _split(group, "and"))) for group in _split(_tokens(text), "or"))


def number_or_text(text: str) -> float | str:
    """Return what a condition compares. A boolean is 1 or 0, however it is spelled, and case does not matter."""
    word = text.strip().lower()
    try:
        return float(word) if "_" not in word and math.isfinite(float(word)) else word
    except ValueError:
        return TRUTHS.get(word, word)


def _tokens(text: str) -> list[_Token]:
    tokens, position = [], 0
    while text[position:].strip():
        if not (match := _TOKEN.match(text, position)):
            raise ValueError(f"{_FORM}; quote a name or a value that holds spaces or signs")
        kind, position = match.lastgroup or "", match.end()
        tokens.append(_Token(kind, match[kind][1:-1] if kind == "quoted" else match[kind]))
    return tokens


def _split(tokens: list[_Token], keyword: str) -> list[list[_Token]]:
    parts: list[list[_Token]] = [[]]
    for token in tokens:
        if token.kind == "word" and token.text.lower() == keyword:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def _comparison(tokens: list[_Token]) -> Comparison:
    match [token.kind == "operator" for token in tokens], [token.text for token in tokens]:
        case [False], [field]:
            comparison = Comparison(field, "!=", 0.0)
        case [False, False], [word, field] if word.lower() == "not":
            comparison = Comparison(field, "==", 0.0)
        case [False, True, False], [field, sign, value]:
            comparison = Comparison(field, "==" if sign == "=" else sign, number_or_text(value))
        case _:
            raise ValueError(f"{_FORM}; quote a name or a value that holds spaces")
    if not comparison.field or (tokens[0].kind == "word" and isinstance(number_or_text(comparison.field), float)):
        raise ValueError(f"{_FORM}; the field's name comes first, in quotes if it looks like a value")
    if isinstance(comparison.value, str) and comparison.operator not in ("==", "!="):
        raise ValueError(f"running can use {comparison.operator} only with a plain number, such as 100 or 0.5")
    return comparison

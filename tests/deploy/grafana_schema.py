"""Checks JSON against the classes that Grafana generates from its schemas, which by themselves accept anything."""

import enum
import json
import types
import typing
import warnings

with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # Grafana still provisions this version
    from grafana_foundation_sdk.cog.encoder import JSONEncoder
    from grafana_foundation_sdk.cog.plugins import register_default_plugins
    from grafana_foundation_sdk.models import alerting, dashboard, expr

register_default_plugins()

Dashboard, Rule, ContactPoint, Math = dashboard.Dashboard, alerting.Rule, alerting.ContactPoint, expr.TypeMath


def violations(schema, document):
    parsed = schema.from_json(document)
    return [*_unknown(document, json.loads(JSONEncoder().encode(parsed)), ""), *_mistyped(parsed)]


def _unknown(written, kept, path):
    """Parsing drops what the schema does not know."""
    if isinstance(written, dict):
        for name, value in written.items():
            if name in kept:
                yield from _unknown(value, kept[name], f"{path}/{name}")
            elif value is not None:
                yield f"{path}/{name} is unknown"
    elif isinstance(written, list):
        for number, pair in enumerate(zip(written, kept, strict=True)):
            yield from _unknown(*pair, f"{path}/{number}")


def _mistyped(parsed):
    if isinstance(parsed, list):
        for item in parsed:
            yield from _mistyped(item)
    elif hasattr(parsed, "to_json"):
        for name, hint in typing.get_type_hints(type(parsed)).items():
            value = getattr(parsed, name, None)
            if value is not None and not _fits(value, hint):
                yield f"{type(parsed).__name__}.{name} cannot be {value!r}"
            yield from _mistyped(value)


def _fits(value, hint):
    origin, choices = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        return any(_fits(value, choice) for choice in choices)
    if origin is typing.Literal:
        return value in choices
    if isinstance(hint, enum.EnumType):
        return value in list(hint)
    return isinstance(value, int | float if hint is float else origin or hint)

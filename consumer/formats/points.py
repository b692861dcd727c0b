"""InfluxDB's data model, which line protocol and Telegraf's JSON both write."""

import re
from collections.abc import Iterable

from consumer.formats.options import Options

_USUAL_QUALITY = "Quality"
# How Telegraf's OPC UA inputs end that field, as in `OK (0x0)`.
_STATUS_CODE = re.compile(r"\(0x([0-9A-Fa-f]{1,8})\)$")
_SEVERITY = 0xC000_0000  # both bits are clear when a status is good


def quality_field(options: Options) -> str:
    return options.quality.removeprefix("fields.") if options.quality else _USUAL_QUALITY


def is_bad(quality: object, options: Options) -> bool:
    """Unless the config names the field, only an OPC UA status counts: `Quality` may be something measured."""
    if options.quality and (quality is None or str(quality).lower() in options.good):
        return False
    if type(quality) is str and (code := _STATUS_CODE.search(quality[-12:])):
        return bool(int(code[1], 16) & _SEVERITY)
    return bool(options.quality)


def is_watched(field: str, options: Options) -> bool:
    return options.watches(field) and not (options.quality and field == quality_field(options))


def series_key(measurement: str, tags: Iterable[tuple[str, str]]) -> bytes:
    """Return `cpu,host=a,region=eu`. A tag without a value does not exist."""
    pairs = (f"{_escaped(name)}={_escaped(value)}" for name, value in sorted(tags) if value)
    return ",".join([measurement.replace(",", r"\,"), *pairs]).encode()


def _escaped(text: str) -> str:
    return text.replace(",", r"\,").replace("=", r"\=")

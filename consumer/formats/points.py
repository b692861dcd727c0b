"""InfluxDB's data model, which line protocol and Telegraf's JSON both write."""

from collections.abc import Iterable


def series_key(measurement: str, tags: Iterable[tuple[str, str]]) -> bytes:
    """Return `cpu,host=a,region=eu`. A tag without a value does not exist."""
    pairs = (f"{_escaped(name)}={_escaped(value)}" for name, value in sorted(tags) if value)
    return ",".join([measurement.replace(",", r"\,"), *pairs]).encode()


def _escaped(text: str) -> str:
    return text.replace(",", r"\,").replace("=", r"\=")

"""A topic to read, and how to read it."""

import msgspec

from consumer.config.waveform import Waveform

HEADER = "header:"  # before a name in `key`
RECORD_KEY = "record:key"
RECORD_TIME = "record:timestamp"
# As `key`, this tells apart The Things Stack's devices, whose ids are only unique within an application.
KEY_WITH_APPLICATION = ("end_device_ids.application_ids.application_id", "end_device_ids.device_id")

FREE_FORMATS = ("auto", "json", "connect", "schema-registry")  # whose fields the settings may give a role
FORMAT_NAMES = (
    *FREE_FORMATS,
    *("telegraf", "line-protocol", "senml", "prometheus", "kepware", "opcua", "sitewise", "things-stack"),
    *("sparkplug", "sparkplug-json"),
)


class Input(msgspec.Struct, frozen=True, kw_only=True):
    """A path is a field's name, with dots between levels. A pattern is shell-style, on a path."""

    topic: str  # a name, or ^regex
    format: str = "auto"
    channels: tuple[str, ...] = ()  # patterns; without any, all numbers whose names are not bookkeeping
    ignore: tuple[str, ...] = ()  # patterns
    key: tuple[str, ...] = ()  # paths, headers and the record's key, which are joined with slashes
    time: str | None = None  # a path, or the record's timestamp
    quality: str | None = None  # a path
    good: tuple[str, ...] = ("true", "good", "ok", "192")  # the last is OPC Classic's
    expand: str | None = None  # the path of an array whose items are readings
    waveforms: tuple[Waveform, ...] = ()
    schema_registry: dict[str, str] = {}  # properties of confluent-kafka's client

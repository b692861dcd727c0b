"""The values of an input's `format`. A new format is one file, a line here, and its name in `FORMAT_NAMES`."""

from collections.abc import Callable, Mapping

from consumer.formats.auto import Auto
from consumer.formats.connect import Connect
from consumer.formats.format import Format
from consumer.formats.kepware import Kepware
from consumer.formats.line_protocol import LineProtocol
from consumer.formats.opcua import OpcUa
from consumer.formats.options import Options
from consumer.formats.plain_json import PlainJson
from consumer.formats.prometheus import Prometheus
from consumer.formats.schema_registry.framed import Framed
from consumer.formats.senml import SenMl
from consumer.formats.sitewise import SiteWise
from consumer.formats.sparkplug.as_json import SparkplugJson
from consumer.formats.sparkplug.protobuf import Sparkplug
from consumer.formats.telegraf import Telegraf
from consumer.formats.things_stack import ThingsStack

# `auto` asks them in this order.
_NAMED: Mapping[str, type[Format]] = {
    "json": PlainJson,
    "connect": Connect,
    "schema-registry": Framed,
    "telegraf": Telegraf,
    "line-protocol": LineProtocol,
    "senml": SenMl,
    "prometheus": Prometheus,
    "kepware": Kepware,
    "opcua": OpcUa,
    "sitewise": SiteWise,
    "things-stack": ThingsStack,
    "sparkplug": Sparkplug,
    "sparkplug-json": SparkplugJson,
}

FORMATS: Mapping[str, Callable[[Options], Format]] = {"auto": lambda options: Auto(options, _NAMED), **_NAMED}

"""The properties of a schema registry's client."""

from collections.abc import Mapping
from importlib import import_module
from urllib.parse import unquote

from consumer.errors import UsageError
from consumer.secrets import hide, hide_among, redact

# The caller's loop waits for each request, and does its own retrying.
_DEFAULTS = {"timeout": 2.0, "max.retries": 0}
_NUMERIC = (
    "timeout",
    "max.retries",
    "retries.wait.ms",
    "retries.max.wait.ms",
    "cache.capacity",
    "cache.latest.ttl.sec",
)
_LIBRARY = "confluent_kafka.schema_registry"


def client_properties(properties: Mapping[str, str]) -> dict[str, object]:
    """Return them as confluent-kafka takes them, and keep their secrets out of every later message."""
    _hide_secrets(properties)
    numbers = {name: _number(name, properties[name]) for name in _NUMERIC if name in properties}
    return {**_DEFAULTS, **properties, **numbers}


def check_registry(properties: Mapping[str, str]) -> None:
    """Raise `UsageError` unless a client can be made. Only the library can judge that, and it sends nothing."""
    try:
        for kind in ("avro", "json_schema", "protobuf"):
            import_module(f"{_LIBRARY}.{kind}")
    except ImportError as error:
        cure = "In a clone of Tailwatch, run: pip install '.[registry]'"
        raise UsageError(f"schema_registry needs an extra ({error}). {cure}") from None
    try:
        import_module(_LIBRARY).SchemaRegistryClient(client_properties(properties))
    except Exception as error:  # ValueError, TypeError, and those of ssl and of the HTTP library
        raise UsageError(f"schema_registry: {redact(str(error))}") from None


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{name} must be a number") from None


def _hide_secrets(properties: Mapping[str, str]) -> None:
    hide_among(properties)
    hide(properties.get("basic.auth.user.info", "").partition(":")[2])
    for url in [*properties.get("url", "").split(","), properties.get("proxy", "")]:
        password = url.rpartition("@")[0].rpartition("//")[2].partition(":")[2]
        hide(password)
        hide(unquote(password))

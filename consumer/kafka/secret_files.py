"""Kafka properties that name files. librdkafka reads certificates from them, and Tailwatch adds passwords."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from consumer.errors import UsageError
from consumer.secrets import hide

_ENDING = ".location"  # as librdkafka names its own
_SECRETS = ("sasl.password", "sasl.oauthbearer.client.secret", "ssl.key.password", "ssl.keystore.password")


def with_secrets(properties: Mapping[str, str], read: dict[str, str]) -> dict[str, str]:
    """Put each secret in place of its file's name. `read` keeps them by path. Raises UsageError."""
    resolved = dict(properties)
    for name in _SECRETS:
        if (path := resolved.pop(name + _ENDING, None)) is None:
            continue
        if name in resolved:
            raise UsageError(f"Set the Kafka property {name} or {name}{_ENDING}, not both.")
        if path not in read:
            read[path] = _read_secret(name + _ENDING, path)
        resolved[name] = read[path]
    return resolved


def file_contents(properties: Mapping[str, str]) -> dict[str, bytes]:
    """Return what each file holds now, by the property that names it, leaving out any that cannot be read."""
    contents = {}
    for name, path in properties.items():
        with suppress(OSError):
            if name.endswith(_ENDING) and Path(path).is_file():
                contents[name] = Path(path).read_bytes()
    return contents


def _read_secret(name: str, path: str) -> str:
    try:
        secret = Path(path).read_text("utf-8").rstrip("\r\n")
    except OSError as error:
        raise UsageError(f"Cannot read the file that {name} names: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise UsageError(f"The file that {name} names is not UTF-8 text.") from None
    if not secret:
        raise UsageError(f"The file that {name} names is empty.")
    hide(secret)
    return secret

"""The secrets that this process holds, so that no message can show one, whichever library wrote it."""

import re
from collections.abc import Mapping

HIDDEN = "[hidden]"

_SECRET_NAME = re.compile(r"password|passphrase|secret|token$|key\.pem", re.IGNORECASE)
_PASSWORD_IN_ADDRESS = re.compile(r"[^\s,/:@]*:(?!//)([^\s,]+)@")
_WEB_TOKEN = re.compile(r"eyJ[\w-]{8,}\.[\w.-]*")  # librdkafka fetches these itself, so only their shape is known
_DISTINCTIVE = 8  # a shorter secret is hidden only as a whole word, or it would shred every message

_secrets: set[str] = set()


def hide(secret: str) -> None:
    """Have `redact` hide this from now on. A library may quote one line of it, or escape it."""
    for part in filter(None, map(str.strip, [secret, *secret.splitlines()])):
        _secrets.update((part, repr(part)[1:-1]))


def hide_among(properties: Mapping[str, str]) -> None:
    """Hide the secrets among a client's properties."""
    for name, value in properties.items():
        for secret in _secrets_in(name, value):
            hide(secret)


def redact(text: str) -> str:
    for secret in sorted(_secrets, key=len, reverse=True):
        if len(secret) >= _DISTINCTIVE:
            text = text.replace(secret, HIDDEN)
        elif secret in text:
            text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", HIDDEN, text)
    return _WEB_TOKEN.sub(HIDDEN, text)


def _secrets_in(name: str, value: str) -> list[str]:
    if name.endswith(".location"):
        return []
    if name.endswith(("servers", "broker.list", "url")):
        return _PASSWORD_IN_ADDRESS.findall(value)
    if name.endswith(("jaas.config", "oauthbearer.config")):
        return value.split()
    if name.endswith("user.info"):
        return [value.split(":", 1)[-1]]
    return [value] if _SECRET_NAME.search(name) else []

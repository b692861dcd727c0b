"""Who may look, and who may act."""

import hmac
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from http import HTTPStatus
from ipaddress import IPv4Network, IPv6Network, ip_address
from typing import NamedTuple
from urllib.parse import urlsplit

from consumer.errors import UsageError

TOKEN, VIEWER_TOKEN = "TAILWATCH_CONSOLE_TOKEN", "TAILWATCH_CONSOLE_VIEWER_TOKEN"
_SHORTEST_TOKEN = 16  # nothing slows guessing, so it must be hopeless


class RefusalError(Exception):
    def __init__(self, status: HTTPStatus, message: str) -> None:
        super().__init__(message)
        self.status = status


class Visitor(NamedTuple):
    may_act: bool
    name: str | None = None  # only a sign-in proxy vouches for one


@dataclass(frozen=True, kw_only=True)
class Access:
    token: str = field(default="", repr=False)
    viewer_token: str = field(default="", repr=False)
    proxies: tuple[IPv4Network | IPv6Network, ...] = ()
    user_header: str = "X-Forwarded-User"
    operators: tuple[str, ...] = ()  # patterns of the proxy's users

    def __post_init__(self) -> None:
        for name, token in ((TOKEN, self.token), (VIEWER_TOKEN, self.viewer_token)):
            if token and not (len(token) >= _SHORTEST_TOKEN and token.isascii() and token.isprintable()):
                raise UsageError(f"{name} needs {_SHORTEST_TOKEN} ASCII characters or more. Try: openssl rand -hex 16")
        if self.token and self.token == self.viewer_token:
            raise UsageError(f"{TOKEN} and {VIEWER_TOKEN} are the same, so every viewer could act.")
        if self.operators and not self.proxies:
            raise UsageError("--operator names users of a sign-in proxy, so it needs --trusted-proxy.")
        if any(network.prefixlen == 0 for network in self.proxies):
            raise UsageError("--trusted-proxy covers every address, so anybody could claim any name.")

    @property
    def is_open(self) -> bool:
        return not (self.token or self.viewer_token or self.proxies)

    def check_address(self, host: str) -> None:
        if self.is_open and not _is_loopback(host):
            raise UsageError(
                f"On {host or 'every interface'} anybody could close incidents. "
                f"Set {TOKEN}, or name a sign-in proxy with --trusted-proxy."
            )

    def admit(self, peer: str, headers: Mapping[str, str]) -> Visitor:
        """Raises RefusalError. Header names are in lower case."""
        if self.is_open:
            # Another site can point its own name at loopback, and its pages would then count as ours.
            if not _is_loopback(_host_name(headers.get("host", ""))):
                raise RefusalError(HTTPStatus.FORBIDDEN, "Without a token, open the console as localhost.")
            return Visitor(may_act=True)
        if (user := headers.get(self.user_header.lower())) and self._is_proxy(peer):
            name = user.encode("latin-1").decode(errors="replace")
            return Visitor(any(fnmatchcase(name, pattern) for pattern in self.operators), name)
        scheme, _, given = headers.get("authorization", "").partition(" ")
        for token, may_act in ((self.token, True), (self.viewer_token, False)):
            if token and scheme.lower() == "bearer" and hmac.compare_digest(given.strip().encode(), token.encode()):
                return Visitor(may_act)
        if self.token or self.viewer_token:
            raise RefusalError(HTTPStatus.UNAUTHORIZED, "Send the console's token, as Authorization: Bearer TOKEN.")
        raise RefusalError(HTTPStatus.FORBIDDEN, "Open the console through its sign-in proxy.")

    def _is_proxy(self, peer: str) -> bool:
        with suppress(ValueError):
            address = ip_address(peer)
            return any((getattr(address, "ipv4_mapped", None) or address) in network for network in self.proxies)
        return False


def check_action(visitor: Visitor, headers: Mapping[str, str]) -> None:
    """Raise RefusalError unless an operator sent it, from the console's own page or from a program."""
    if not visitor.may_act:
        raise RefusalError(HTTPStatus.FORBIDDEN, "Viewers cannot act.")
    if site := headers.get("sec-fetch-site"):
        is_foreign = site != "same-origin"
    else:  # browsers send that header only over TLS and to loopback
        hosts = (headers.get("host"), headers.get("x-forwarded-host"))
        is_foreign = "origin" in headers and headers["origin"].partition("://")[2] not in filter(None, hosts)
    if is_foreign:
        raise RefusalError(HTTPStatus.FORBIDDEN, "Another site may not send actions.")
    # No form can send this type, and a script on another site would need a permission that is never given.
    if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise RefusalError(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "Send the action as application/json.")


def _host_name(header: str) -> str:
    with suppress(ValueError):
        return urlsplit(f"//{header}").hostname or ""
    return ""


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host == "localhost"

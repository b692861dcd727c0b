"""`tailwatch console`."""

import logging
import os
from ipaddress import ip_network
from typing import Annotated

import typer

from consumer.cli.options import CONSOLE_PORT, DEFAULT_HOST, BrokersOption, ConfigOption
from consumer.cli.signals import stop_on_signal
from consumer.console.access import TOKEN, VIEWER_TOKEN, Access
from consumer.errors import UsageError
from consumer.secrets import hide

log = logging.getLogger(__name__)


def console(
    config: ConfigOption = None,
    brokers: BrokersOption = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help=f"Where to serve. Beyond loopback it needs {TOKEN} or a proxy.")
    ] = DEFAULT_HOST,
    port: Annotated[int, typer.Option("--port", metavar="PORT", min=0, max=65535, help="0 picks one.")] = CONSOLE_PORT,
    trusted_proxy: Annotated[
        list[str] | None, typer.Option(metavar="NETWORK", help="Where a sign-in proxy connects from. May be repeated.")
    ] = None,
    user_header: Annotated[
        str, typer.Option(metavar="NAME", help="The header in which that proxy names the user.")
    ] = Access.user_header,
    operator: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help="The proxy's users who may act. All others only view. May be repeated."),
    ] = None,
) -> None:
    """Serve the operators' page and its JSON API, until SIGTERM or Ctrl-C."""
    stop = stop_on_signal()
    try:
        proxies = tuple(map(ip_network, trusted_proxy or ()))
    except ValueError as error:
        raise UsageError(f"--trusted-proxy takes an address, or a network such as 10.2.0.0/16: {error}") from None
    token, viewer_token = (os.environ.get(name, "").strip() for name in (TOKEN, VIEWER_TOKEN))
    for secret in (token, viewer_token):
        hide(secret)
    access = Access(
        token=token,
        viewer_token=viewer_token,
        proxies=proxies,
        user_header=user_header,
        operators=tuple(operator or ()),
    )
    access.check_address(host)

    from consumer.config.loader import load_config
    from consumer.console.server import serve_console

    with serve_console(load_config(config, brokers=brokers), access, host, port) as url:
        log.info("Serving the console at %s", url)
        stop.wait()

"""`tailwatch demo`"""

import logging
import sys

from consumer.cli.options import CONSOLE_PORT, DEFAULT_HOST, DEFAULT_PORT, JsonOption, PortOption, SecondsOption
from consumer.cli.signals import stop_on_signal
from consumer.logs import start_logging


def demo(seconds: SecondsOption = None, json: JsonOption = False, port: PortOption = DEFAULT_PORT) -> None:
    """Watch a simulated plant go wrong, on an embedded broker."""
    from consumer.demo.display import JsonDisplay, LiveDisplay
    from consumer.demo.show import show

    if not json:
        start_logging(logging.WARNING)
        print("Starting. The first run compiles the detectors, which takes longer.", file=sys.stderr)
    show(JsonDisplay() if json else LiveDisplay(), DEFAULT_HOST, port, CONSOLE_PORT, seconds, stop_on_signal())

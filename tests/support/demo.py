"""Runs `tailwatch demo --json` until it has shown what a test waits for."""

import json
import subprocess
import threading
from contextlib import contextmanager

TIMEOUT = 300  # seconds, with room to compile the kernels


@contextmanager
def running_demo(tailwatch, *flags, **options):
    """Yield the process. It is killed on the way out, or at the timeout, so that no read blocks for ever."""
    with subprocess.Popen([*tailwatch, "demo", *flags], stdout=subprocess.PIPE, text=True, **options) as demo:
        timer = threading.Timer(TIMEOUT, demo.kill)
        timer.start()
        try:
            yield demo
        finally:
            timer.cancel()
            demo.kill()


def await_water_hammer(demo):
    """Return the alert on the plant's first fault, a spike of one bar on a pump that holds 6.2."""
    for event in map(json.loads, demo.stdout):
        pressures = [channel["value"] for channel in event["channels"] if channel["name"] == "pressure_bar"]
        if event["key"] == "pump-1" and any(pressure > 7 for pressure in pressures):
            return event
    raise AssertionError("The demo ended without an alert on the water hammer")

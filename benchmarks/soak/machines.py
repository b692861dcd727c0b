"""A load of machines that keeps every stage busy: they stop, change recipe, wear, and send error codes."""

import json
from collections.abc import Iterator

import numpy as np

from tests.support.load import SETTINGS, SteadyLoad

EVERY_STAGE = SETTINGS | {
    "running": "state == RUN",
    "settle": "3s",
    "mode": ["recipe"],
    "context": ["speed"],
    "health": {"reference": 200},
    "counters": ["energy"],
    "signals": {
        "level": {"high": {"warning": 40, "critical": 80}, "deadband": 5, "delay": "3s", "error_codes": [-127]},
        "vane": {"period": 360},
    },
}

_START_OR_STOP, _NEW_RECIPE, _UNPLUGGED = 1 / 200, 1 / 300, 1 / 1000  # chances in each round
_LIFE = 3000  # rounds, after which a machine is as new again


class MachineLoad(SteadyLoad):
    def payloads(self, second: int, levels: np.ndarray) -> Iterator[str]:
        if not second:
            self._stopped, self._recipes, self._plugged_in_at = np.zeros((3, len(levels)), int)
        chances = np.array(np.broadcast_arrays(_START_OR_STOP * (1 + 4 * self._stopped), _NEW_RECIPE, _UNPLUGGED))
        switches, changes, failures = self.random.random(chances.shape) < chances
        self._stopped ^= switches
        self._recipes ^= changes
        self._plugged_in_at[failures] = second + 20
        loads = 1 + 0.3 * np.sin(second / 15 + np.arange(len(levels)))
        wear = 10 * ((second / _LIFE + np.arange(len(levels)) / len(levels)) % 1) ** 2
        levels = np.where(self._plugged_in_at > second, -127, levels % 120 + 10 * loads + 5 * self._recipes + wear)
        vanes = self.random.normal(0, 5, len(levels)) % 360
        for level, load, vane, stopped, recipe in zip(levels, loads, vanes, self._stopped, self._recipes, strict=True):
            numbers = {"level": level, "speed": 1000 * load, "vane": vane, "energy": 9 * second + load}
            labels = {"state": "STOP" if stopped else "RUN", "recipe": "AB"[recipe]}
            yield json.dumps({name: round(number, 3) for name, number in numbers.items()} | labels)

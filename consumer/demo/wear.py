"""A pump whose load moves its readings far more than its wear does, until late in its life."""

import math
import random

_AMBIENT = 21.0  # °C


class WearingPump:
    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)

    def read(self, shifts: float, *, runs: bool, wear: float) -> dict[str, float]:
        """`shifts` is the time, in shifts. `wear` goes from 0 when new to 1 at the end of the bearing's life."""
        noise = self._random.gauss
        if not runs:
            return _rounded(0.0, 0.05 + noise(0, 0.005), _AMBIENT + noise(0, 0.3), 0.0)
        # Two swings of demand that never repeat together.
        load = 0.8 + 0.12 * math.sin(math.tau * 3.1 * shifts) + 0.07 * math.sin(math.tau * 7.7 * shifts)
        damage = math.expm1(2 * wear) / math.expm1(2)
        return _rounded(
            1500 * load + noise(0, 2),
            4.0 * load**2 + 4.5 * damage + noise(0, 0.1),
            _AMBIENT + 45 * load + 14 * damage + noise(0, 0.5),
            40 * load**3 + 1.0 * damage + noise(0, 0.3),
        )


def _rounded(speed: float, vibration: float, temperature: float, current: float) -> dict[str, float]:
    return {
        "speed": round(speed, 1),
        "vibration": round(vibration, 3),
        "bearing_temp": round(temperature, 2),
        "current": round(current, 2),
    }

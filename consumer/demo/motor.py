"""The demo's motor, whose bearing fails in each cycle and is then replaced."""

import base64

import numpy as np

from consumer.demo.bearing import Motor
from consumer.demo.faults import CYCLE
from detectors.core.compiled import Floats

MOTOR = "motor-1"
SENSOR = Motor(rate=12_800, length=12_800, unbalance=0.03)  # a burst lasts a second
SPEED = 2950  # r/min
DAMAGED_FROM, _REPLACED_AT = 8, 150  # seconds into the cycle

_DOUBLING = 25.0  # seconds, of the strikes
_WORST = 10.0  # times the noise


class FailingMotor:
    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)

    def read(self, second: float) -> dict[str, object]:
        """Return a message's fields, with the samples in thousandths of g."""
        speed = round(SPEED * self._random.uniform(0.97, 1.03))
        samples = (1000 * self.burst(second, speed)).round().astype("<i2")
        return {"rpm": speed, "rate": SENSOR.rate, "x": base64.b64encode(samples.tobytes()).decode()}

    def burst(self, second: float, speed: float) -> Floats:
        damage = damage_at(second)
        loosened = SENSOR._replace(unbalance=SENSOR.unbalance * (1 + damage / 2))
        return loosened.burst(self._random, speed, "outer_race", damage)


def damage_at(second: float) -> float:
    """Return the RMS of the strikes over that of the noise. Seconds below zero are the motor's healthy past."""
    age = second % CYCLE - DAMAGED_FROM
    return min(2 ** (age / _DOUBLING), _WORST) if second >= 0 and 0 <= age < _REPLACED_AT - DAMAGED_FROM else 0.0

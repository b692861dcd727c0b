"""The vibration of a motor whose bearing may be damaged: strikes that ring a resonance, over shaft tones and noise."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from detectors.core.compiled import Floats
from detectors.vibration.geometry import Part, orders_of, suspects_in


class Motor(NamedTuple):
    geometry: tuple[int, float, float, float] = (9, 7.94, 39.04, 0.0)  # as `orders_of` takes it
    rate: float = 12_800.0  # Hz
    length: int = 8192
    resonance: float = 3100.0  # Hz
    noise: float = 0.05  # g RMS
    unbalance: float = 0.015  # g
    slip: float = 0.005  # by which the cage lags behind its geometry
    jitter: float = 0.01  # of the time from one strike to the next
    drift: float = 0.0  # of the speed, from a burst's start to its end

    def burst(self, random: np.random.Generator, speed: float, part: Part | None = None, damage: float = 0) -> Floats:
        """Return samples in g. `speed` is in r/min, and `damage` is the RMS of the strikes over that of the noise."""
        turns = self.turns(speed) + random.random()
        samples = random.normal(0, self.noise, self.length)
        for order in (1, 2, 3):
            samples += self.unbalance / order**2 * np.sin(2 * np.pi * order * turns)
        if part and damage:
            samples += damage * self.noise * self._strikes(random, turns, part)
        return samples

    def turns(self, speed: float) -> Floats:
        """Return how far the shaft has turned at each sample."""
        return np.cumsum(speed / 60 * (1 + self.drift * np.linspace(-0.5, 0.5, self.length))) / self.rate

    def ringing(self, turns: Floats, at: Floats, forces: Floats | float) -> Floats:
        """Return the response to strikes at these angles of the shaft, with an RMS of 1."""
        strikes, within = np.zeros(self.length), (turns[0] < at) & (at < turns[-1])
        strikes[np.searchsorted(turns, at[within])] = np.broadcast_to(forces, at.shape)[within]
        ratio = fft.rfftfreq(self.length, 1 / self.rate) / self.resonance
        response: Floats = fft.irfft(fft.rfft(strikes) * ratio**2 / (1 - ratio**2 + 0.1j * ratio), self.length)
        return response / (response.std() or 1.0)

    def _strikes(self, random: np.random.Generator, turns: Floats, part: Part) -> Floats:
        order_of = {each.part: each.order for each in suspects_in("", orders_of(*self.geometry))}
        # A cage that lags passes the outer race less often, and the inner race more often.
        lag = -self.slip * order_of["outer_race"] / order_of["inner_race"] if part == "inner_race" else self.slip
        order = order_of[part] * (1 - lag)
        at = (np.cumsum(random.normal(1, self.jitter, int(turns[-1] * order) + 3)) - random.random()) / order
        # Damage on the inner race or a ball moves through the loaded zone.
        passes = {"inner_race": 1.0, "ball": order_of["cage"]}.get(part, 0.0)
        load = 1 + 0.8 * np.cos(2 * np.pi * passes * at)
        return self.ringing(turns, at, load * random.normal(1, 0.2, len(at)))

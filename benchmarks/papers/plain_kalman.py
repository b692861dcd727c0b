"""`Kalman(noise="published", constant="2pi")` on one channel, in plain numpy and for many series at once.

It shows what the detector keeps to itself, and can vary what the paper leaves open. A test holds the two together.
"""

from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Floats
from detectors.kalman.step import WILD_SQUARE

RUN_IN = 100


class Trace(NamedTuple):
    """NaN during the run-in."""

    evps: Floats  # (2, series, readings) in the observation space and the state space
    coefficients: Floats  # (series, readings, 1 + order) in standard units
    densities: Floats  # (series, readings) of each reading under its forecast


def plain_filter(
    series: Floats,
    order: int,
    diffusion: float = 1.0,
    constant: bool = False,
    memory: float = 2 * RUN_IN,
    deflated: bool = True,
) -> Trace:
    """Filter each row.

    `diffusion` multiplies W. A `constant` W keeps its ratio to V, where the detector's keeps hᵀ W h. V follows
    e² / (1 + q) if `deflated`, and otherwise e², over `memory` readings.
    """
    (count, length), size = series.shape, 1 + order
    scale = series[:, :RUN_IN].std(axis=1)
    y = (series - series[:, :RUN_IN].mean(axis=1, keepdims=True)) / scale[:, None]
    lags = [y[:, order - lag : RUN_IN + 1 - lag] for lag in range(1, size)]
    rows = np.stack([np.ones_like(y[:, order : RUN_IN + 1]), *lags], axis=2)
    x, h, targets = rows[:, :-1], rows[:, -1].copy(), y[:, order:RUN_IN, None]
    p = np.linalg.inv(x.swapaxes(1, 2) @ x)
    a = (p @ x.swapaxes(1, 2) @ targets)[..., 0]
    v = ((targets - x @ a[..., None]) ** 2).sum(axis=(1, 2)) / (RUN_IN - order - size - 2)

    distances, evps = np.full((2, 2, count, length), np.nan)
    coefficients, densities = np.full((count, length, size), np.nan), np.full((count, length), np.nan)
    for t in range(RUN_IN, length):
        w = diffusion / (2 * size) / (np.full(count, size) if constant else (h * h).sum(axis=1))
        p = p + w[:, None, None] * np.eye(size)
        gain = (p @ h[..., None])[..., 0]
        q, forecast = (gain * h).sum(axis=1), (a * h).sum(axis=1)
        square = (y[:, t] - forecast) ** 2 / (v * (1 + q))
        distances[:, :, t] = np.sqrt([square, square * q])
        densities[:, t] = np.exp(-square / 2) / np.sqrt(2 * np.pi * v * (1 + q)) / scale
        error = (y[:, t] - forecast) * np.sqrt(WILD_SQUARE / np.maximum(square, WILD_SQUARE))
        coefficients[:, t] = a = a + gain * (error / (1 + q))[:, None]
        p = p - gain[:, :, None] * gain[:, None] / (1 + q)[:, None, None]
        v = v + (error**2 / (1 + q * deflated) - v) / memory
        h[:, 1:] = np.c_[forecast + error, h[:, 1:]][:, :order]
    evps[..., RUN_IN:] = _evps(distances[..., RUN_IN:])
    return Trace(evps, coefficients, densities)


def _evps(distances: Floats) -> Floats:
    """Equation 5, averaged over every run length that has a chance."""
    log_m = np.log(np.maximum(np.arange(1, distances.shape[-1] + 2), 2))
    root = np.sqrt(2 * log_m)
    location = root - (np.log(log_m) + np.log(2 * np.pi)) / (2 * root)
    runs, evps = np.ones((*distances.shape[:-1], 1)), np.zeros_like(distances)
    for t in range(distances.shape[-1]):
        m = runs.shape[-1]
        evp = (runs * np.exp(-np.exp((location[:m] - distances[..., t, None]) * root[:m]))).sum(axis=-1, keepdims=True)
        evps[..., t], runs = evp[..., 0], np.concatenate([evp, (1 - evp) * runs], axis=-1)
        while runs[..., -1].max() < 1e-9:
            runs = runs[..., :-1]
    return evps

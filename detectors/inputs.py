"""Turns what a caller hands to a `Monitor` into what the kernels may assume, or says what is wrong with it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from detectors.core.compiled import Floats
from detectors.core.detector import Detector
from detectors.core.scores import LARGEST_VALUE


def channel_names(channels: int | Sequence[str] | None, detector: Detector) -> tuple[str, ...]:
    needed = detector.named_channels()
    if channels is None:
        names = needed or ("value",)
    elif isinstance(channels, int | np.integer):
        names = ("value",) if channels == 1 else tuple(f"channel {c}" for c in range(channels))
    else:
        names = (channels,) if isinstance(channels, str) else tuple(channels)
    if not names or not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise ValueError(f"channels must be a positive count or distinct names, not {channels!r}")
    if missing := [name for name in needed if name not in names]:
        raise ValueError(f"{detector.name} needs the channels {missing}, which are not among {list(names)}")
    if len(needed or names) > detector.most_channels():
        raise ValueError(f"{detector.name} takes at most {detector.most_channels()} channels, not {len(names)}")
    return tuple(map(str, names))


def clean_values(values: ArrayLike, channels: int) -> Floats:
    """Return a row per reading, with NaN for every value that is absent, infinite or too large."""
    table = _numbers(values, "values")
    if table.ndim == 1 and (channels == 1 or not table.size):
        table = table.reshape(-1, channels)
    if table.ndim != 2 or table.shape[1] != channels:
        raise ValueError(f"values must have the shape (readings, {channels}), a column per channel, not {table.shape}")
    return np.where(np.abs(table) <= LARGEST_VALUE, table, np.nan)


def clean_times(times: ArrayLike | None, count: int, latest: float | None) -> Floats:
    """Return Unix seconds in order. Without times, readings are a second apart and the first ever is at 0."""
    if times is None:
        return np.arange(count, dtype=np.float64) + (0.0 if latest is None else latest + 1)
    given = np.asarray(times)
    if given.dtype.kind == "M":
        given = (given - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    elif given.dtype.kind == "O" and given.ndim == 1:
        given = np.array([time.timestamp() if hasattr(time, "timestamp") else time for time in given])
    seconds = _numbers(given, "times")
    if seconds.shape != (count,):
        raise ValueError(f"times must have the shape ({count},), one per reading, not {seconds.shape}")
    if not np.isfinite(seconds).all():
        raise ValueError("times must be finite")
    backwards = np.flatnonzero(np.diff(seconds, prepend=-np.inf if latest is None else latest) < 0)
    if backwards.size:
        raise ValueError(f"times must not go back, as {seconds[backwards[0]]} does at position {backwards[0]}")
    return seconds


def _numbers(given: ArrayLike, what: str) -> Floats:
    try:
        array = given if isinstance(given, np.ma.MaskedArray) else np.asarray(given)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"got {array.dtype.name}")
        return np.ma.filled(array.astype(np.float64), np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{what} must be real numbers: {error}") from None

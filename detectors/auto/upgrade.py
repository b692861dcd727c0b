"""Carries state of version 1 over. What it learned stays, and what it knew nothing of starts empty."""

from functools import lru_cache

import numpy as np

from detectors.auto import constants, version_1
from detectors.auto.season import halved
from detectors.auto.state import AutoState
from detectors.auto.statistics import Statistic
from detectors.core.compiled import Floats, Records
from detectors.core.table import save_rows

_layout = lru_cache(version_1.layout)
_LAGS = version_1.LAGS
_TERMS = np.array([*range(_LAGS), constants.LAGS, constants.LAGS + 1])  # where each of the old ones is now
_ROWS, _COLUMNS = (_TERMS[each] for each in np.tril_indices(len(_TERMS)))
_PRODUCTS = _ROWS * (_ROWS + 1) // 2 + _COLUMNS
_STATISTICS = np.array([each for each in Statistic if each != Statistic.SWING])
_RESHAPED = {"recent", "weights", "moments", "products", "weekly", "initial", "changes", "waited"}


def from_version_1(saved: bytes, channels: int) -> bytes | None:
    if len(saved) != _layout(channels).itemsize:
        return None
    old, new = np.frombuffer(saved, _layout(channels)), AutoState.blank(1, channels)
    for name in ("clocks", "series", "channels", "relations", "covariance", "precision"):
        _copy(old[name], getattr(new, name))
    for name in ("gauges", "tails"):
        getattr(new, name)[:, :, _STATISTICS[: old[name].shape[2]]] = old[name]
    before, after = old["channels"][0], new.channels[0]
    _widen_forecast(before, after["forecast"])
    swing = before["unit"] * new.tails["rms"][0, :, Statistic.HIGH] / constants.SIGMA_PER_SPREAD
    _start_structure(before, after, new.regimes[0, :, 0], np.maximum(swing, before["noise"]["usual"]))
    after["profile"]["weekly"] = halved(before["profile"]["weekly"].copy().view(np.uint32))
    after["post_alarm"]["waited"] = np.minimum(before["post_alarm"]["waited"], constants.PATIENCE + 1)
    latched = before["post_alarm"]["latched"]
    after["post_alarm"]["latched"] = sum((latched >> place & 1) << now for place, now in enumerate(_STATISTICS))
    return save_rows(new, np.zeros(1, np.int64)).tobytes()


def _copy(old: Records, new: Records) -> None:
    if old.dtype == new.dtype or old.dtype.names is None:
        new[...] = old
        return
    for name in old.dtype.names:
        if name not in _RESHAPED:
            _copy(old[name], new[name])


def _widen_forecast(channels: Records, new: Records) -> None:
    """The new lags start with no weight."""
    old, is_initial = channels["forecast"], channels["readings"] < constants.INITIAL
    new["recent"][:, :_LAGS], new["recent"][:, _LAGS:] = old["recent"], old["recent"][:, -1:]
    new["weights"][:, _TERMS], new["moments"][:, _TERMS] = old["weights"], old["moments"]
    new["products"][:, _PRODUCTS] = old["products"]
    new["products"][is_initial, : constants.INITIAL] = channels["initial"][is_initial]


def _start_structure(old: Records, new: Records, regime: Records, swing: Floats) -> None:
    """The channel is in its first regime, and has had no gross outlier."""
    spread, quantisation = old["noise"]["usual"], new["quantisation"]
    new["frame"]["gain"], new["tracker"]["age"] = 1.0, old["readings"]
    new["tracker"]["since"] = old["quantisation"]["since"]
    new["noise"]["plain"] = new["filling"]["usual_step"] = regime["step"] = spread
    new["cycle"]["short"] = new["cycle"]["long"] = regime["spread"] = swing
    quantisation["changes"] = np.minimum(old["quantisation"]["changes"], constants.LIVE_CHANGES)
    latest = old["initial"][np.arange(len(old)), np.clip(old["readings"], 1, constants.INITIAL) - 1]
    quantisation["value"] = np.where(old["readings"] < constants.INITIAL, latest, quantisation["value"])
    new["tracker"]["last"] = quantisation["value"]
    regime["level"] = regime["baseline"] = old["forecast"]["means"][:, 0]
    regime["readings"], regime["visits"] = constants.INITIAL, 1.0

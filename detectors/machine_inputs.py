"""Turns what a caller hands to a `Machine` into what the kernels may assume, or says what is wrong with it."""

import math
from collections.abc import Mapping, Sequence
from datetime import timedelta
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from detectors.core.compiled import Flags, Integers
from detectors.health.forecast import Limits
from detectors.health.state import MODES
from detectors.reference import Reference


def channel_roles(channels: Sequence[str], context: Sequence[str]) -> tuple[tuple[str, ...], list[int], list[int]]:
    """Return the names, the positions of the context, and those of the others."""
    names, given = ((each,) if isinstance(each, str) else tuple(each) for each in (channels, context))
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise ValueError(f"channels must be distinct names, not {channels!r}")
    if unknown := [name for name in given if name not in names]:
        raise ValueError(f"context names {unknown}, which are not among {list(names)}")
    if not (watched := [at for at, name in enumerate(names) if name not in given]):
        raise ValueError("channels must hold at least one that is not context")
    return tuple(map(str, names)), [at for at, name in enumerate(names) if name in given], watched


def reference_of(reference: timedelta | int) -> Reference:
    if isinstance(reference, timedelta):
        return Reference.of(seconds=reference.total_seconds())
    if isinstance(reference, int | np.integer):
        return Reference.of(readings=int(reference))
    raise ValueError(f"reference must be a timedelta or a whole number of readings, not {reference!r}")


def limits_of(names: Sequence[str], low: Mapping[str, float], high: Mapping[str, float]) -> Limits:
    for name, limit in (*low.items(), *high.items()):
        if name not in names:
            raise ValueError(f"a limit is set for {name!r}, which is not among the watched channels {list(names)}")
        if not isinstance(limit, Real) or not math.isfinite(limit):
            raise ValueError(f"the limit of {name!r} must be a finite number, not {limit!r}")
    if crossed := [name for name in low if low[name] >= high.get(name, math.inf)]:
        raise ValueError(f"low must lie below high, and does not for {crossed}")
    return Limits(*(np.array([[side.get(name, np.nan)] for name in names], np.float64) for side in (low, high)))


def clean_running(running: ArrayLike | None, count: int) -> Flags | None:
    if running is None:
        return None
    flags = np.array(running)
    if flags.shape != (count,) or not np.isin(flags, (0, 1)).all():
        raise ValueError(f"running must be true or false for each of the {count} readings")
    return flags.astype(np.bool_)


def number_modes(
    modes: ArrayLike | None, judged: Flags, known: Sequence[str | None]
) -> tuple[list[str | None], Integers, list[str | None]]:
    """Return the modes known by now, and each reading's number and name. Only a judged reading adds a mode."""
    if modes is not None and np.shape(modes) != judged.shape:
        raise ValueError(f"modes must name one for each of the {len(judged)} readings")
    given = [None] * len(judged) if modes is None else np.asarray(modes, object).tolist()
    names = [None if name is None else str(name) for name in given]
    now_known = list(dict.fromkeys([*known, *(name for name, counts in zip(names, judged, strict=True) if counts)]))
    if len(now_known) > MODES:
        raise ValueError(f"a machine has at most {MODES} modes, and {now_known[MODES]!r} would be one more")
    number_of = {name: number for number, name in enumerate(now_known)}
    return now_known, np.array([number_of.get(name, 0) for name in names], np.int64), names

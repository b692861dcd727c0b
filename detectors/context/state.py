"""What is remembered of a series with k context channels and d others, and the room that a fit works in."""

from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Flags, Floats, Integers, Records

SAMPLE = 224  # readings kept: the most with which context and health together store no more than `auto` does
CELLS = 24
THIN = 5  # readings: the fewest of which a median can outvote two
STRAY, NOVEL = -1, -2  # in place of a cell: outside the range at the last fit, or unknown since

SERIES = np.dtype(
    [
        ("start", np.float64),
        ("seen", np.int64),  # readings with a whole context
        ("kept", np.int64),  # in the sample
        ("bar", np.float64),  # that a reading's claim to a place must be under
        ("cells", np.int64),  # in use, or 0 before the first fit
        ("fitted_at", np.int64),  # `seen` at the last fit
        ("chosen_at", np.int64),  # and at the last that chose the cells' number anew
        ("novelty", np.float64),  # a fading count of readings in unknown context
        ("novel", np.int64),  # how many of them have been kept since the last fit
        ("frozen", np.int64),  # whether the reference is over
    ]
)

AXIS = np.dtype(
    [
        ("low", np.float64),  # the known range
        ("high", np.float64),
        ("weight", np.float64),  # 1 / the range, or 0 if the channel explains nothing
    ]
)

CHANNEL = np.dtype(
    [
        ("value", np.float64),  # the last reading
        ("shift", np.float64),  # as given for it
        ("scale", np.float64),
        ("step", np.float64),  # the sensor's resolution
        ("drift", np.float64),  # the recent mean of its signal, since the reference
        ("readings", np.int64),
    ]
)

PLANE = np.dtype(
    [
        ("level", np.float64),  # NaN where a cell has not seen the channel
        ("scale", np.float64),
        ("rests", np.bool_),  # whether the channel hardly moves here, as power does in a calm
    ]
)


class ContextState(NamedTuple):
    series: Records
    axes: Records  # (k,)
    channels: Records  # (d,)
    contexts: Floats  # (SAMPLE, k) the sample
    values: Floats  # (SAMPLE, d)
    homes: Integers  # (SAMPLE,) int8: each one's cell
    lots: Floats  # (SAMPLE,) float32
    sizes: Integers  # (CELLS,) int16: how many of the sample each holds
    centres: Floats  # (CELLS, k)
    factors: Floats  # (CELLS, k, k) the Cholesky factor of the weighted context's covariance
    planes: Records  # (CELLS, d)
    slopes: Floats  # (CELLS, d, k) per unit of weighted context


class Model(NamedTuple):
    """One series' row of the state."""

    axes: Records
    channels: Records
    contexts: Floats  # only as many as are kept
    values: Floats
    homes: Integers
    sizes: Integers
    centres: Floats
    factors: Floats
    planes: Records
    slopes: Floats


class Scratch(NamedTuple):
    offsets: Floats  # (SAMPLE, k) each reading's weighted context, from its cell's centre
    distances: Floats  # (SAMPLE,)
    errors: Floats  # (SAMPLE,) each reading's, from a fit without it
    room: Floats  # (SAMPLE,)
    trusted: Flags  # (SAMPLE,)
    order: Integers  # (SAMPLE,) the sample, cell by cell
    starts: Integers  # (CELLS + 1,) of each cell in `order`
    counts: Integers  # (CELLS,)
    mean: Floats  # (k,)
    vector: Floats  # (k,)
    factor: Floats  # (k, k)
    doubt: Floats  # (1,) how much less sure a plane is at the present context than at its centre
    values: Floats  # (d,) the present reading
    flat: Records  # (d,) each channel without any context

    @classmethod
    def sized(cls, axes: int, channels: int) -> "Scratch":
        distances, errors, room = np.zeros((3, SAMPLE))
        return cls(
            offsets=np.zeros((SAMPLE, axes)),
            distances=distances,
            errors=errors,
            room=room,
            trusted=np.zeros(SAMPLE, np.bool_),
            order=np.zeros(SAMPLE, np.int64),
            starts=np.zeros(CELLS + 1, np.int64),
            counts=np.zeros(CELLS, np.int64),
            mean=np.zeros(axes),
            vector=np.zeros(axes),
            factor=np.zeros((axes, axes)),
            doubt=np.zeros(1),
            values=np.zeros(channels),
            flat=np.zeros(channels, _FLAT),
        )


_FLAT = np.dtype([("level", np.float64), ("scale", np.float64), ("span", np.float64), ("loss", np.float64)])

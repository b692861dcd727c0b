"""A Tailwatch detector in a package of its own. It uses only the names in `detectors.__all__`."""

import math
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors import Aspect, Batch, Detector, Kind, Scores, add_finding, kernel

EVENT_EVP = 0.95

CHANNEL = np.dtype([("seen", np.int64), ("last", np.float64), ("usual_move", np.float64)])


class SlewState(NamedTuple):
    """A row per series. Tailwatch grows, saves and restores these arrays."""

    channels: NDArray[np.void]  # (series, channels)
    episodes: NDArray[np.int64]  # (series,)


class Slew(Detector, frozen=True, kw_only=True):
    """A move from one reading to the next that is far larger than usual.

    Parameters:
        factor: how many usual moves make an event. `false_alarm_every` plays no part.
        window: the readings of warm-up, and the memory of the usual move.

    >>> from detectors import Monitor
    >>> values = np.random.default_rng(1).normal(20, 0.5, 200)
    >>> values[150:] += 10
    >>> [(finding.index, finding.kind) for finding in Monitor(Slew()).scan(values).findings]
    [(150, 'outlier')]
    """

    name: ClassVar[str] = "slew"
    tunable: ClassVar[frozenset[str]] = Detector.tunable | {"factor"}

    factor: float = 8.0
    window: int = 100

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 < self.factor < math.inf:
            raise ValueError(f"factor must be above 1, not {self.factor!r}")
        if self.window < 2:
            raise ValueError(f"window must be at least 2, not {self.window!r}")

    def allocate(self, series: int, channels: int) -> SlewState:
        return SlewState(np.zeros((series, channels), CHANNEL), np.zeros(series, np.int64))

    def step(self, state: SlewState, batch: Batch, scores: Scores) -> None:
        _step(state, batch, scores, float(self.factor), self.window)

    def progress(self, state: SlewState) -> NDArray[np.float64]:
        seen: NDArray[np.int64] = state.channels["seen"].max(axis=1)
        return np.minimum(seen / self.window, 1.0)


@kernel
def _step(state: SlewState, batch: Batch, scores: Scores, factor: float, window: int) -> None:
    for reading, row in enumerate(batch.rows):
        culprit, highest = -1, -1.0
        for c, value in enumerate(batch.values[reading]):
            if math.isnan(value):
                continue
            channel = state.channels[row, c]
            move, limit = abs(value - channel.last), factor * channel.usual_move
            if channel.seen >= window:
                scores.expected[reading, c] = channel.last
                scores.low[reading, c], scores.high[reading, c] = channel.last - limit, channel.last + limit
                excess = move / limit if move else 0.0  # a kernel divides by zero as numpy does
                if excess > highest:
                    culprit, highest = c, excess
                if limit:
                    move = min(move, limit)  # or one spike would hide the next
            if channel.seen:
                channel.usual_move += (move - channel.usual_move) / min(channel.seen, window)
            channel.seen, channel.last = channel.seen + 1, value
        if culprit < 0:
            continue  # the EVP stays NaN, which marks the warm-up
        scores.evp[reading] = min(EVENT_EVP * highest, 1.0)
        if highest >= 1:
            state.episodes[row] += 1
            finding = add_finding(batch, scores, reading, Kind.OUTLIER, Aspect.VALUE, state.episodes[row])
            finding.channel = culprit
            finding.before, finding.after = scores.expected[reading, culprit], batch.values[reading, culprit]

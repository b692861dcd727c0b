"""Equations 2 to 5 of Vrba's paper, whose fourth misprints x as h:

    e = y − hᵀx        Δh = μ e x / (a + xᵀx)

To be free of a sensor's unit and zero, x is standardised and gains a constant. The weights are stored
in the sensors' own units, so that a channel's centre and scale can be renewed without changing a forecast.
"""

import math

from detectors.core.compiled import Floats, Record, Records, inlined_kernel
from detectors.nlms.state import NlmsState, Scratch, Settings

FIRST_TALLY = 25  # readings
CONVERGED = 2 * FIRST_TALLY  # readings, after which increments are worth learning
_TALLY = 200
_WILD_ERROR = 6.0  # mean errors, which is 4.8 standard deviations
_WILD_RUN = 5  # successive wild errors, which show a change rather than a spike
_ERROR_RATE = 0.02
_SWAMPED = 1e6  # a scale that was overstated this much has cost the weights their digits
_LARGEST = 1e30  # can be squared, and fits in single precision


@inlined_kernel
def adapt(table: NlmsState, row: int, target: int, values: Floats, settings: Settings, scratch: Scratch) -> bool:
    """Teach one filter a reading. Return whether that gave increments worth judging."""
    state, channels, regressors = table.filters[row, target], table.channels[row, target], table.regressors[row, target]
    opinion = scratch.opinions[target]
    opinion.score = math.nan
    lags = settings.lags
    for c in range(1, len(channels)):
        if not math.isnan(values[c]):  # else it holds its last value
            regressors[lags + c - 1].value = values[c]
            if settings.standardise:
                _tally(state, channels[c], regressors, lags + c - 1, lags + c, values[c])
    learned = values[target]
    if math.isnan(learned):
        return False
    state.seen += 1
    if not settings.standardise:
        state.unit = 1.0
    if state.seen > FIRST_TALLY or not settings.standardise:
        was_flat = state.unit == 0
        learned = _correct(state, channels, regressors, learned, settings, scratch.increments, opinion)
        if was_flat and state.unit > 0 and table.histories[row, target].blocks:
            state.outdated = 1  # it is judged by its flat past this once
    for i in range(lags - 1, -1, -1):
        regressors[i].value = regressors[i - 1].value if i and state.seen > 1 else learned
    if settings.standardise:
        _tally(state, channels[0], regressors, 0, lags, learned)
        if state.seen == FIRST_TALLY:
            state.unit = state.usual_error = channels[0].scale
            regressors[len(regressors) - 1].weight = channels[0].centre
    return bool(state.seen > CONVERGED)


@inlined_kernel
def _correct(
    state: Record,
    channels: Records,
    regressors: Records,
    target: float,
    settings: Settings,
    increments: Floats,
    opinion: Record,
) -> float:
    """Update the weights. Return the target as it was learned, which a wild error is not in full."""
    expected, norm = 0.0, settings.regularisation
    for i in range(len(regressors)):
        deviation, scale = _deviation(channels, regressors, i, settings)
        expected += regressors[i].weight * deviation
        increments[i] = min(max(deviation / scale, -_LARGEST), _LARGEST) if scale > 0 else math.nan
        norm += increments[i] ** 2 if scale > 0 else 0.0
    error = target - expected
    kept = _credit(state, abs(error)) if settings.standardise else 1.0
    if state.unit == 0 and error != 0:
        state.unit = abs(error)
    for i in range(len(regressors)):
        if not math.isnan(increments[i]):
            increment = settings.learning_rate * error * (increments[i] / norm)
            regressors[i].weight += kept * increment / _deviation(channels, regressors, i, settings)[1]
            increments[i] = abs(increment) / state.unit if error else 0.0
    opinion.expected, opinion.kept = expected, kept
    return target if kept == 1 else float(expected + kept * error)


@inlined_kernel
def _deviation(channels: Records, regressors: Records, i: int, settings: Settings) -> tuple[float, float]:
    """Return a regressor's distance from its centre, and its scale."""
    if not settings.standardise:
        return regressors[i].value, 1.0
    if i == len(regressors) - 1:
        return 1.0, 1.0
    channel = channels[max(i - settings.lags + 1, 0)]
    return regressors[i].value - channel.centre, channel.scale


@inlined_kernel
def _credit(state: Record, error: float) -> float:
    """Return the fraction of an error to learn, so that a spike leaves neither an echo nor a deaf spell."""
    limit = _WILD_ERROR * state.usual_error
    state.wild = state.wild + 1 if error > limit else 0
    if state.wild >= _WILD_RUN or limit == 0:
        state.usual_error = limit = error
    state.usual_error += _ERROR_RATE * (min(error, limit) - state.usual_error)
    return float(limit / error) if error > limit else 1.0


@inlined_kernel
def _tally(state: Record, channel: Record, regressors: Records, first: int, end: int, value: float) -> None:
    """Renew a channel's centre and scale after each block. It feeds the regressors from `first` to before `end`."""
    channel.count += 1
    deviation = value - channel.mean
    channel.mean += deviation / channel.count
    channel.squares += deviation * (value - channel.mean)
    if channel.count < (_TALLY if channel.blocks else FIRST_TALLY):
        return
    scale = math.sqrt(channel.squares / channel.count)
    if 0 < _SWAMPED * (scale if scale > 0 else abs(channel.mean)) < channel.scale:
        state.outdated = 1
    for i in range(first, end):
        regressors[len(regressors) - 1].weight += regressors[i].weight * (channel.mean - channel.centre)
    channel.centre = channel.mean
    if scale > 0:
        channel.scale = scale
    channel.blocks += 1
    channel.count = 0
    channel.mean = channel.squares = 0.0

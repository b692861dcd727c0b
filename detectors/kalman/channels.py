"""Each channel's centre and scale, which free the filter from a sensor's unit and zero.

The run-in sets them. They are set again for a channel that comes late, goes flat, starts to
move, or leaves the range where they make sense. The other channels carry on meanwhile.
"""

import math

from detectors.core.compiled import Floats, Record, inlined_kernel
from detectors.kalman.filter import NOISE_FLOOR
from detectors.kalman.state import FLAT, LIVE, SETTLING, Model, Settings

SETTLING_READINGS = 25
FARTHEST = 1e4  # scales from the centre. Beyond it, P loses too many digits
_OVERSTATED = 100  # V against the mean squared step, which even a naive forecast achieves


@inlined_kernel
def tally(channel: Record, value: float) -> None:
    if channel.count:
        channel.steps += (value - channel.last) ** 2
    channel.count += 1
    channel.last = value
    deviation = value - channel.mean
    channel.mean += deviation / channel.count
    channel.squares += deviation * (value - channel.mean)


@inlined_kernel
def clear_tally(channel: Record) -> None:
    channel.count = 0
    channel.mean = channel.squares = channel.steps = 0.0


@inlined_kernel
def standardise(channel: Record) -> None:
    """Take the centre and the scale from the tally."""
    channel.centre = channel.mean
    channel.scale = math.sqrt(channel.squares / channel.count)
    channel.status = LIVE if channel.scale > 0 else FLAT


@inlined_kernel
def unsettle(model: Model, c: int) -> None:
    """Take a channel out of the filter until it has settled again."""
    _forget(model, c)
    model.channels[c].status = SETTLING
    clear_tally(model.channels[c])


@inlined_kernel
def review_channels(model: Model, values: Floats, lagged: bool, settings: Settings) -> bool:
    """Tally a reading, and act on each channel whose block it completes. Return whether one went live afresh."""
    admitted = False
    for c in range(len(values)):
        if math.isnan(values[c]):
            continue
        channel = model.channels[c]
        tally(channel, values[c])
        if channel.count >= (SETTLING_READINGS if channel.status == SETTLING else settings.run_in):
            if c < settings.targets:
                stale = channel.status != LIVE or _outgrown(channel, model.noise[c, c])
            else:  # an input may rest for long, as a set point does, and still explain as much when it moves
                stale = channel.status != LIVE or (_outgrown(channel, 0.0) and channel.steps > 0) or _far(channel)
            if stale:
                _admit(model, c, lagged)
                admitted |= channel.status == LIVE
            clear_tally(channel)
    return admitted


@inlined_kernel
def _outgrown(channel: Record, noise: float) -> bool:
    overstated = (noise + NOISE_FLOOR) * channel.scale**2 >= _OVERSTATED * channel.steps / channel.count
    return bool(overstated or _far(channel))


@inlined_kernel
def _far(channel: Record) -> bool:
    return bool(abs(channel.last - channel.centre) > FARTHEST * channel.scale)


@inlined_kernel
def take_inputs(model: Model, values: Floats, targets: int) -> None:
    """Make each input's present value its newest regressor. One that is absent, or out of reach, holds its last."""
    for c in range(targets, len(values)):
        channel = model.channels[c]
        if channel.status == LIVE and abs(values[c] - channel.centre) <= FARTHEST * channel.scale:
            model.regressors[1 + c] = (values[c] - channel.centre) / channel.scale
        elif channel.status == FLAT and abs(values[c] - channel.centre) > 0:
            unsettle(model, c)


@inlined_kernel
def _admit(model: Model, c: int, lagged: bool) -> None:
    """Start a channel afresh, as the first-order autoregression that its tally implies."""
    channel, count = model.channels[c], len(model.channels)
    _forget(model, c)
    standardise(channel)
    if channel.status == FLAT:
        return
    correlation = max(1 - channel.steps / (2 * channel.squares), 0.0) if lagged else 0.0
    model.coefficients[1 + c, c] = correlation
    model.noise[c, c] = 1 - correlation**2
    for i in range(1 + c, len(model.regressors), count):
        model.regressors[i] = (channel.last - channel.centre) / channel.scale


@inlined_kernel
def _forget(model: Model, c: int) -> None:
    count, size = len(model.channels), len(model.regressors)
    model.channels[c].wild = 0
    for other in range(count):
        model.noise[c, other] = model.noise[other, c] = 0.0
    for i in range(size):
        model.coefficients[i, c] = 0.0
    for i in range(1 + c, size, count):
        for other in range(count):
            # The intercept takes over what this lag last contributed, so the other forecasts do not jump.
            model.coefficients[0, other] += model.coefficients[i, other] * model.regressors[i]
            model.coefficients[i, other] = 0.0
        for j in range(size):
            model.covariance[i, j] = model.covariance[j, i] = 0.0
        model.covariance[i, i] = 1 / SETTLING_READINGS
        model.regressors[i] = 0.0

"""How a channel's model starts: from the medians of its first readings, or from a value that it has never left."""

import numpy as np

from detectors.auto import constants
from detectors.auto.forecast import anchor, restart_means
from detectors.auto.noise import restart_spreads
from detectors.auto.notice import Topic, post
from detectors.auto.regimes import start_regime
from detectors.auto.state import MODEL_OFFSET, AutoState
from detectors.core.compiled import Floats, Record, Records, kernel

_INITIAL = constants.INITIAL
_LATEST = _INITIAL // 2 + 1


@kernel
def initialise(channel: Record, regimes: Records, value: float, room: Floats) -> None:
    """Keep one of the first readings. They wait where the regression's sums will be."""
    first = channel.forecast.products
    first[channel.readings] = value
    channel.readings += 1
    if channel.readings < _INITIAL:
        return
    for index in range(_INITIAL - 1):
        room[index] = abs(first[index + 1] - first[index])
    step = _median(room[: _INITIAL - 1])
    for age in range(_LATEST):
        room[age] = first[_INITIAL - 1 - age]
    level = _median(room[:_LATEST])
    for index in range(_INITIAL):
        first[index] = 0.0
    start_model(channel, level, step)
    start_regime(regimes[0], level, step, step, _INITIAL)
    regimes[0].visits, channel.tracker.last = 1.0, value


@kernel
def start_model(channel: Record, level: float, step: float) -> None:
    """Start a zeroed model, in the sensor's own frame."""
    channel.frame.gain, channel.frame.offset = 1.0, 0.0
    channel.readings, channel.unit = _INITIAL, max(step, channel.quantisation.resolution)
    channel.forecast.centre, channel.noise.usual, channel.noise.plain = level, step, step
    channel.cycle.short = channel.cycle.long = step
    restart_means(channel.forecast, level)
    anchor(channel.forecast, level)
    restart_spreads(channel.noise, step)


@kernel
def leave_flat(channel: Record, look: Record, time: float) -> bool:
    """Tell whether to judge a reading of a channel that has only ever had one value, and so shown no resolution.

    A departure that soon returns was a flicker of one step. One that lasts is a change. Only whole numbers
    show at once that a jump is many steps.
    """
    quantisation, burst, value, level = channel.quantisation, channel.burst, look.raw, channel.forecast.centre
    if value == level:
        channel.unit, burst.count, burst.values = quantisation.resolution, 0, 0.0
        return True
    if burst.count == 0:
        channel.tracker.since = time
        if value == np.floor(value) and level == np.floor(level) and look.change >= constants.WHOLE_STEPS:
            channel.unit = quantisation.resolution = 1.0
            return True
    burst.count += 1
    burst.values += value
    if burst.count >= _INITIAL - 1:
        post(look.notice, Topic.WOKEN, channel.tracker.since, level, burst.values / burst.count)
    return False


@kernel
def has_misjudged_unit(channel: Record, change: float) -> bool:
    """Tell whether the only steps so far were nonsense, too large for float32 to measure real ones by."""
    return bool(0 < change < 1e-12 * channel.unit and channel.quantisation.changes < 2 * _INITIAL)


@kernel
def start_over(state: AutoState, row: int, index: int) -> None:
    """Forget all but the resolution."""
    resolution = state.channels[row, index].quantisation.resolution
    forget_model(state, row, index)
    zero(state.channels[row, index : index + 1], 0)
    zero(state.regimes[row, index], 0)
    state.channels[row, index].quantisation.resolution = resolution


@kernel
def forget_model(state: AutoState, row: int, index: int) -> None:
    zero(state.channels[row, index : index + 1], MODEL_OFFSET)
    zero(state.gauges[row, index], 0)
    zero(state.tails[row, index], 0)


@kernel
def forget_regimes(state: AutoState, row: int, index: int) -> None:
    tracker, frame = state.channels[row, index].tracker, state.channels[row, index].frame
    tracker.current = tracker.strays = tracker.transit = tracker.is_whole = frame.is_on = frame.rests = 0
    tracker.churn = 0.0
    zero(state.regimes[row, index], 0)


@kernel
def zero(records: Records, from_byte: int) -> None:
    raw = records.view(np.uint8)
    for byte in range(from_byte, len(raw)):
        raw[byte] = 0


@kernel
def _median(values: Floats) -> float:
    """Return the lower median. It sorts `values`."""
    for end in range(1, len(values)):
        at = end
        while at > 0 and values[at - 1] > values[at]:
            values[at - 1], values[at] = values[at], values[at - 1]
            at -= 1
    return float(values[(len(values) - 1) // 2])

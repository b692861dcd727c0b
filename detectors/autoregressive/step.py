"""One reading's way through the detector: test each channel's residual, report the least likely, learn."""

import math

from detectors.autoregressive.regression import forecast, freedom, halve, inherited_doubt, learn, residual_divergence
from detectors.autoregressive.state import AutoregressiveState, Settings
from detectors.core.budget import evp_of, tick
from detectors.core.compiled import Floats, Record, inlined_kernel, kernel
from detectors.core.scores import Batch, Scores
from detectors.f_distribution import ratio_limit, ratio_tail
from detectors.novelty import Novelty, Threshold, holds_spike, is_wild, rate_of, report_outlier, set_band


@kernel
def step_batch(
    state: AutoregressiveState, batch: Batch, scores: Scores, threshold: Threshold, settings: Settings, work: Floats
) -> None:
    order = state.lags.shape[2]
    for reading in range(len(batch.rows)):
        row, values = batch.rows[reading], batch.values[reading]
        channels, lags, doubts, factors = state.channels[row], state.lags[row], state.doubts[row], state.factors[row]
        tick(state.clock[row], batch.times[reading])
        state.watch[row].seen += 1
        judged, lowest = 0, 1.0
        for c in range(len(values)):
            channels[c].p_value = math.nan
            if channels[c].count >= settings.run_in and not math.isnan(values[c]):
                _judge(channels[c], factors[c], lags[c], doubts[c], values[c], work)
                judged, lowest = judged + 1, min(lowest, channels[c].p_value)

        changed, rate = False, rate_of(state.clock[row], threshold)
        own_rate = rate / max(judged, 1)
        if judged:
            p_value = min(judged * lowest, 1.0)  # Bonferroni's bound, since the channels may depend on each other
            scores.evp[reading] = evp_of(p_value, rate)
            for c in range(len(values)):
                if (batch.bands or p_value <= rate) and not math.isnan(channels[c].p_value):
                    reach = math.sqrt(channels[c].variance * ratio_limit(own_rate, 1.0, freedom(channels[c], order)))
                    set_band(scores, reading, c, channels[c].centre + channels[c].forecast, reach)
            changed = p_value <= rate and report_outlier(state.watch[row], batch, scores, reading, p_value)

        for c in range(len(values)):
            channel = channels[c]
            if changed and channel.p_value <= own_rate:
                _restart(channel, factors[c], False)
            if channel.count and is_wild(channel.p_value, own_rate):
                # Its forecast stands in for it, or a spike would spoil the next forecasts too.
                _shift(lags[c], channel.forecast)
                _shift(doubts[c], math.hypot(1.0, channel.doubt))
                channel.doubtful = order
            elif not math.isnan(values[c]):
                _accept(channel, factors[c], lags[c], values[c], work)
                _shift(doubts[c], 0.0)
                _review(channel, factors[c], settings)


@inlined_kernel
def _judge(channel: Record, factor: Floats, lags: Floats, doubts: Floats, value: float, work: Floats) -> None:
    channel.forecast, channel.variance = forecast(channel, factor, lags, work)
    channel.doubt = inherited_doubt(factor, doubts, work) if channel.doubtful else 0.0
    channel.variance *= 1 + channel.doubt**2
    ratio = (value - channel.centre - channel.forecast) ** 2 / channel.variance
    channel.p_value = ratio_tail(ratio, 1.0, freedom(channel, len(lags)))


@inlined_kernel
def _accept(channel: Record, factor: Floats, lags: Floats, value: float, work: Floats) -> None:
    if channel.count == 0:
        channel.centre = value
    value -= channel.centre
    channel.count += 1
    deviation = value - channel.mean
    channel.mean += deviation / channel.count
    channel.squares += deviation * (value - channel.mean)
    channel.lowest, channel.highest = min(channel.lowest, value), max(channel.highest, value)
    if channel.doubtful:
        channel.doubtful -= 1
    elif channel.count > len(lags):
        learn(channel, factor, lags, value, work)
    _shift(lags, value)


@inlined_kernel
def _review(channel: Record, factor: Floats, settings: Settings) -> None:
    ending = channel.count == settings.run_in and not channel.retried
    if ending and holds_spike(channel.count, channel.mean, channel.squares, channel.lowest, channel.highest):
        _restart(channel, factor, True)
    elif channel.rows >= settings.memory:
        halve(channel, factor)


@inlined_kernel
def _restart(channel: Record, factor: Floats, retried: bool) -> None:
    channel.count = channel.doubtful = 0
    channel.rows = channel.mean = channel.squares = channel.lowest = channel.highest = 0.0
    channel.retried = retried
    for i in range(len(factor)):
        for j in range(len(factor)):
            factor[i, j] = 0.0


@inlined_kernel
def _shift(history: Floats, newest: float) -> None:
    for i in range(len(history) - 1, 0, -1):
        history[i] = history[i - 1]
    history[0] = newest


@kernel
def assess_all(state: AutoregressiveState, training: Floats, readings: Floats, novelty: Novelty, work: Floats) -> None:
    channel, factor, lags = state.channels[0, 0], state.factors[0, 0], state.lags[0, 0]
    for i in range(len(training)):
        _accept(channel, factor, lags, training[i, 0], work)
    for i in range(len(readings)):
        _judge(channel, factor, lags, state.doubts[0, 0], readings[i, 0], work)
        square = (readings[i, 0] - channel.centre - channel.forecast) ** 2
        novelty.squared_distance[i] = square * channel.rows / max(factor[-1, -1], 1e-300)
        novelty.divergence[i] = residual_divergence(channel.rows, square / channel.variance)
        novelty.p_value[i] = channel.p_value
        _shift(lags, readings[i, 0] - channel.centre)

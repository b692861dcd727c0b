"""One reading's way through the detector: forecast it, judge it in both spaces, report it, learn it."""

import math

from detectors.core.budget import alarm_rate, tick
from detectors.core.compiled import Floats, Record, inlined_kernel, kernel
from detectors.core.prefetch import AHEAD, prefetch_row
from detectors.core.scores import Aspect, Batch, Kind, Scores, add_finding
from detectors.kalman.channels import review_channels, take_inputs, unsettle
from detectors.kalman.filter import EXCESS_RATE, NOISE_FLOOR, correct, diffuse, predict, shift_lags, squared_distance
from detectors.kalman.order import compare_orders, keep_reading, refit, stride
from detectors.kalman.rule import Rule, band_of, judge, judge_order, tail_of
from detectors.kalman.run_in import fit, gather, note_inputs, restart
from detectors.kalman.state import FLAT, LIVE, SETTLING, KalmanState, Model, OrderScratch, Scratch, Settings
from detectors.kalman.tails import learn_tails, precision
from detectors.robust import WILD

WILD_SQUARE = 64.0  # per degree of freedom. A reading is learned as if it lay no farther out
_WILD_RUN = 5  # successive wild readings, after which the channel to blame settles anew
_SPIKE_TAIL = math.erfc(WILD / math.sqrt(2))
_BOUNDLESS = 1e30  # stands for an infinite distance, and can still be squared


@kernel
def step_batch(
    state: KalmanState,
    batch: Batch,
    scores: Scores,
    settings: Settings,
    table: Floats,
    scratch: Scratch,
    order_scratch: OrderScratch,
) -> None:
    changing, has_inputs = state.segment.shape[1] > 0, state.started.shape[1] > 0
    for reading in range(len(batch.rows)):
        row, values = batch.rows[reading], batch.values[reading]
        _prefetch(state, batch.rows[min(reading + AHEAD, len(batch.rows) - 1)])
        series, targets = state.series[row], values[: settings.targets]
        model = Model(
            state.channels[row], state.regressors[row], state.covariance[row], state.coefficients[row], state.noise[row]
        )
        series.seen += 1
        age = series.seen - (state.started[row, 0] if has_inputs else 0)
        rule = _rule(state, row, age, batch.times[reading], settings)
        if age <= settings.run_in:
            if has_inputs and math.isnan(values[0]):
                note_inputs(model, values, settings.targets)
                state.started[row, 0] += 1
                continue
            gather(model, values, settings.targets, age > settings.highest_order, scratch.innovation)
            if changing:
                _keep(state, batch, reading, False)
            if age == settings.run_in:
                fit(model, series, settings, scratch)
                state.run_lengths[row, 0, 0] = state.run_lengths[row, 1, 0] = 1.0
            continue

        take_inputs(model, values, settings.targets)
        predict(model, series.regressors, scratch.predicted)
        live, flat, moved = _innovate(model, targets, scratch)
        square, degrees, known, q = 0.0, 1, 0.0, 0.0
        if live:
            square, degrees = squared_distance(model.noise, scratch)
            known, q = diffuse(model, series, degrees, settings, scratch.gain)
        observed = _BOUNDLESS if moved else square / (1 + q)
        if live or flat:
            # The state moves by K e, whose squared distance under the updated P is q times that of e under S.
            # The published W takes q past 1 on healthy readings, which would overspend a budget.
            stretch = min(q, 1.0) if rule.rate and settings.published_noise else q
            squares = (observed, _BOUNDLESS if moved else observed * stretch)
            highest = 0.0
            for space in range(1 if changing else 2):  # a changing order gives the change points instead
                evp = judge(rule, squares[space], degrees, state.run_lengths[row, space], series.seen, settings, table)
                highest = max(highest, evp)
                if evp >= settings.threshold:
                    finding = _report(model, series, batch, scores, reading, targets, space, q, scratch)
                    finding.p_value = tail_of(rule, squares[space], degrees)
            if changing:
                _keep(state, batch, reading, tail_of(rule, observed, degrees) < _SPIKE_TAIL)
                highest = max(highest, _check_order(state, row, model, rule, settings, order_scratch))
                if order_scratch.change[0].found:
                    _report_order(state, batch, scores, reading, settings.targets, order_scratch.change[0])
            scores.evp[reading] = highest
            if batch.bands or highest >= settings.threshold:
                _fill_bands(model, scores, reading, q, rule, settings, scratch.predicted)

        kept, weight = _clip(model, targets, square / (1 + q) / degrees, scratch), 1.0
        if live:
            if len(rule.tails):
                weight = precision(rule.tails, kept * square / (1 + q), degrees)
                learn_tails(rule.tails, square / (1 + q), degrees, age - settings.run_in, settings.run_in)
            series.excess += EXCESS_RATE * (weight * kept * square / (1 + known) / degrees - 1 - series.excess)
            correct(model, series.regressors, q, weight, 0.5 / settings.run_in, scratch)
        _remember(model, targets, scratch)
        if changing and (live or flat):
            _follow_order(state, row, model, settings, order_scratch)
        if review_channels(model, values, series.regressors > 1, settings) and has_inputs:
            # V holds all that the input did not explain, and would take thousands of readings to forget it.
            restart(model, state.run_lengths[row])
            state.started[row, 0], series.excess = series.seen, 0.0


@inlined_kernel
def _rule(state: KalmanState, row: int, age: int, time: float, settings: Settings) -> Rule:
    if not settings.false_alarm_every:
        return Rule(state.tails[row], 0.0, 0.0)
    clock, series, changing = state.clock[row], state.series[row], state.segment.shape[1]
    tick(clock, time)
    learned = min(age, series.seen - state.segment[row, 0].fitted_from if changing else age) - series.regressors
    # Outliers and change points share the budget. A fading mean is worth twice its memory, which is 2 run-ins.
    rate = alarm_rate(clock, settings.false_alarm_every) / 2
    return Rule(state.tails[row], rate, float(min(learned, 4 * settings.run_in)))


@inlined_kernel
def _keep(state: KalmanState, batch: Batch, reading: int, wild: bool) -> None:
    row = batch.rows[reading]
    state.times[row, state.segment[row, 0].length % state.times.shape[1]] = batch.times[reading]
    keep_reading(state.segment[row, 0], state.recent[row], batch.values[reading], wild)


@inlined_kernel
def _check_order(
    state: KalmanState, row: int, model: Model, rule: Rule, settings: Settings, scratch: OrderScratch
) -> float:
    """Return the EVP of a change of order, which is 0 between checks."""
    segment, change = state.segment[row, 0], scratch.change[0]
    change.found = False
    if segment.length % stride(settings.run_in):
        return 0.0
    compare_orders(model, segment, state.recent[row], settings, scratch)
    evp = judge_order(rule, change.p_value, settings.run_in)
    change.found = evp >= settings.threshold
    return evp


@inlined_kernel
def _follow_order(state: KalmanState, row: int, model: Model, settings: Settings, scratch: OrderScratch) -> None:
    """Fit the new regime after a change. Every half run-in, choose again, since few readings may err."""
    series, segment, recent, change = state.series[row], state.segment[row, 0], state.recent[row], scratch.change[0]
    if change.found:
        segment.provisional = True
        refit(model, series, segment, recent, change.length, settings, scratch)
        segment.length = 0  # the newer side may still hold some of the old regime
    elif segment.length % (settings.run_in // 2) == 0:
        refit(model, series, segment, recent, min(segment.length, len(recent)), settings, scratch)


@inlined_kernel
def _prefetch(state: KalmanState, row: int) -> None:
    prefetch_row(state.series, row)
    prefetch_row(state.run_lengths, row)
    if state.channels.shape[1] == 1:  # a wider row is more than a CPU can await
        prefetch_row(state.channels, row)
        prefetch_row(state.regressors, row)
        prefetch_row(state.covariance, row)
        prefetch_row(state.coefficients, row)
        prefetch_row(state.noise, row)


@inlined_kernel
def _innovate(model: Model, values: Floats, scratch: Scratch) -> tuple[bool, bool, bool]:
    """Fill in e. Return whether the reading has a live channel, a flat one, and a flat one that moved."""
    live = flat = moved = False
    for c in range(len(scratch.innovation)):
        scratch.innovation[c] = math.nan
    for c in range(len(values)):
        channel = model.channels[c]
        if math.isnan(values[c]):
            continue
        if channel.status == LIVE:
            live = True
            standard = min(max((values[c] - channel.centre) / channel.scale, -_BOUNDLESS), _BOUNDLESS)
            scratch.innovation[c] = standard - scratch.predicted[c]
        elif channel.status == FLAT:
            flat = True
            moved |= values[c] != channel.centre
    return live, flat, moved


@inlined_kernel
def _surprise(model: Model, c: int, value: float, innovation: float) -> float:
    """Return a channel's squared distance, taken alone."""
    if _left_flat(model.channels[c], value):
        return _BOUNDLESS**3
    return 0.0 if math.isnan(innovation) else float(innovation**2 / (model.noise[c, c] + NOISE_FLOOR))


@inlined_kernel
def _left_flat(channel: Record, value: float) -> bool:
    return bool(channel.status == FLAT and abs(value - channel.centre) > 0)


@inlined_kernel
def _culprit(model: Model, values: Floats, innovation: Floats) -> tuple[int, float]:
    """Return the most surprising channel, and the surprise of all together."""
    culprit, highest, total = 0, -1.0, 0.0
    for c in range(len(values)):
        surprise = _surprise(model, c, values[c], innovation[c])
        total += surprise
        # The margin keeps rounding from choosing between duplicated channels.
        if surprise > highest * (1 + 1e-6) and not math.isnan(values[c]) and model.channels[c].status != SETTLING:
            culprit, highest = c, surprise
    return culprit, total


@inlined_kernel
def _expected(channel: Record, predicted: float) -> float:
    return float(channel.centre + channel.scale * predicted)


@inlined_kernel
def _fill_bands(
    model: Model, scores: Scores, reading: int, q: float, rule: Rule, settings: Settings, predicted: Floats
) -> None:
    band = band_of(rule, settings)
    for c in range(settings.targets):
        channel = model.channels[c]
        if channel.status != SETTLING:
            expected = _expected(channel, predicted[c])
            reach = band * channel.scale * math.sqrt((1 + q) * (model.noise[c, c] + NOISE_FLOOR))
            scores.expected[reading, c] = expected
            scores.low[reading, c], scores.high[reading, c] = expected - reach, expected + reach


@inlined_kernel
def _report(
    model: Model,
    series: Record,
    batch: Batch,
    scores: Scores,
    reading: int,
    values: Floats,
    space: int,
    q: float,
    scratch: Scratch,
) -> Record:
    """Raise a finding. Those of one reading, or of successive ones, share an episode."""
    _join_episode(series, batch.times[reading])
    culprit, total = _culprit(model, values, scratch.innovation)
    for c in range(len(values)):
        scores.share[reading, c] = _surprise(model, c, values[c], scratch.innovation[c]) / total if total else 0.0
    kind, aspect = (Kind.CHANGE_POINT, Aspect.LEVEL) if space else (Kind.OUTLIER, Aspect.VALUE)
    finding = add_finding(batch, scores, reading, kind, aspect, series.episode)
    finding.channel = culprit
    finding.before, finding.after = _expected(model.channels[culprit], scratch.predicted[culprit]), values[culprit]
    if space:
        finding.onset = series.onset
        if model.channels[culprit].status == LIVE:  # the forecast that the moved state gives
            finding.after = finding.before + (values[culprit] - finding.before) * q / (1 + q)
    return finding


@inlined_kernel
def _report_order(state: KalmanState, batch: Batch, scores: Scores, reading: int, targets: int, change: Record) -> None:
    row = batch.rows[reading]
    series, times = state.series[row], state.times[row]
    _join_episode(series, batch.times[reading])
    for c in range(targets):
        scores.share[reading, c] = c == change.channel
    finding = add_finding(batch, scores, reading, Kind.CHANGE_POINT, Aspect.DYNAMICS, series.episode)
    finding.channel, finding.p_value = change.channel, change.p_value
    finding.before, finding.after = change.before, change.after
    finding.onset = times[(state.segment[row, 0].length - change.length) % len(times)]


@inlined_kernel
def _join_episode(series: Record, time: float) -> None:
    if series.seen > series.last_flagged + 1:
        series.episode, series.onset = series.seen, time
    series.last_flagged = series.seen


@inlined_kernel
def _clip(model: Model, values: Floats, square: float, scratch: Scratch) -> float:
    """Shorten a wild innovation, which would deafen the filter. Return the fraction of its square that is left."""
    culprit, kept = -1, 1.0
    if square > WILD_SQUARE:
        culprit, kept = _culprit(model, values, scratch.innovation)[0], WILD_SQUARE / square
    for c in range(len(values)):
        if not math.isnan(scratch.innovation[c]):
            model.channels[c].wild = model.channels[c].wild + 1 if c == culprit else 0
            if kept < 1:
                scratch.innovation[c] *= math.sqrt(kept)
    return kept


@inlined_kernel
def _remember(model: Model, values: Floats, scratch: Scratch) -> None:
    """Make the reading the newest lag, and drop the channels that the model no longer describes."""
    shift_lags(model.regressors, len(model.channels))
    for c in range(len(values)):
        if not math.isnan(scratch.innovation[c]):
            model.regressors[1 + c] = scratch.predicted[c] + scratch.innovation[c]
        if model.channels[c].wild >= _WILD_RUN or _left_flat(model.channels[c], values[c]):
            unsettle(model, c)

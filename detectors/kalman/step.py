"""One reading's way through the detector: forecast it, judge it in both spaces, report it, learn it."""

import math

from detectors.chi_square import chi_square_tail, one_sided_z
from detectors.core.compiled import Floats, Record, inlined_kernel, kernel
from detectors.core.prefetch import AHEAD, prefetch_row
from detectors.core.scores import Aspect, Batch, Kind, Scores, add_finding
from detectors.kalman.channels import review_channels, unsettle
from detectors.kalman.evp import advance_runs, average_evp
from detectors.kalman.filter import EXCESS_RATE, NOISE_FLOOR, correct, diffuse, predict, shift_lags, squared_distance
from detectors.kalman.run_in import fit, gather
from detectors.kalman.state import FLAT, LIVE, SETTLING, KalmanState, Model, Scratch, Settings

WILD_SQUARE = 64.0  # per degree of freedom. A reading is learned as if it lay no farther out
_WILD_RUN = 5  # successive wild readings, after which the channel to blame settles anew
_BOUNDLESS = 1e30  # stands for an infinite distance, and can still be squared


@kernel
def step_batch(
    state: KalmanState, batch: Batch, scores: Scores, settings: Settings, table: Floats, scratch: Scratch
) -> None:
    for reading in range(len(batch.rows)):
        row, values = batch.rows[reading], batch.values[reading]
        _prefetch(state, batch.rows[min(reading + AHEAD, len(batch.rows) - 1)])
        series = state.series[row]
        model = Model(
            state.channels[row], state.regressors[row], state.covariance[row], state.coefficients[row], state.noise[row]
        )
        series.seen += 1
        if series.seen <= settings.run_in:
            gather(model, values, series.seen > settings.highest_order, scratch.innovation)
            if series.seen == settings.run_in:
                fit(model, series, settings, scratch)
                state.run_lengths[row, 0, 0] = state.run_lengths[row, 1, 0] = 1.0
            continue

        predict(model, series.regressors, scratch.predicted)
        live, flat, moved = _innovate(model, values, scratch)
        square, degrees, known, q = 0.0, 1, 0.0, 0.0
        if live:
            square, degrees = squared_distance(model.noise, scratch)
            known, q = diffuse(model, series, degrees, settings.run_in, scratch.gain)
        if live or flat:
            # The state moves by K e, whose squared distance under the updated P is q times that of e under S.
            observed = _BOUNDLESS if moved else square / (1 + q)
            squares = (observed, _BOUNDLESS if moved else observed * q)
            highest = 0.0
            for space in range(2):
                runs = state.run_lengths[row, space]
                z = one_sided_z(squares[space], degrees)
                evp = average_evp(runs, z, series.seen, table, settings.log_constant)
                advance_runs(runs, evp, series.seen)
                highest = max(highest, evp)
                if evp >= settings.threshold:
                    _fill_bands(model, scores, reading, q, settings.band, scratch.predicted)
                    finding = _report(model, series, batch, scores, reading, space, q, scratch)
                    finding.p_value = chi_square_tail(squares[space], degrees)
            scores.evp[reading] = highest
            if batch.bands:
                _fill_bands(model, scores, reading, q, settings.band, scratch.predicted)

        kept = _clip(model, values, square / (1 + q) / degrees, scratch)
        if live:
            series.excess += EXCESS_RATE * (kept * square / (1 + known) / degrees - 1 - series.excess)
            correct(model, series.regressors, q, 0.5 / settings.run_in, scratch)
        _remember(model, values, scratch)
        review_channels(model, values, settings)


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
    for c in range(len(values)):
        channel = model.channels[c]
        scratch.innovation[c] = math.nan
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
def _fill_bands(model: Model, scores: Scores, reading: int, q: float, band: float, predicted: Floats) -> None:
    for c in range(len(predicted)):
        channel = model.channels[c]
        if channel.status != SETTLING:
            expected = channel.centre + channel.scale * predicted[c]
            reach = band * channel.scale * math.sqrt((1 + q) * (model.noise[c, c] + NOISE_FLOOR))
            scores.expected[reading, c] = expected
            scores.low[reading, c], scores.high[reading, c] = expected - reach, expected + reach


@inlined_kernel
def _report(
    model: Model, series: Record, batch: Batch, scores: Scores, reading: int, space: int, q: float, scratch: Scratch
) -> Record:
    """Raise a finding. Those of one reading, or of successive ones, share an episode."""
    values = batch.values[reading]
    if series.seen > series.last_flagged + 1:
        series.episode, series.onset = series.seen, batch.times[reading]
    series.last_flagged = series.seen
    culprit, total = _culprit(model, values, scratch.innovation)
    for c in range(len(values)):
        scores.share[reading, c] = _surprise(model, c, values[c], scratch.innovation[c]) / total if total else 0.0
    kind, aspect = (Kind.CHANGE_POINT, Aspect.LEVEL) if space else (Kind.OUTLIER, Aspect.VALUE)
    finding = add_finding(batch, scores, reading, kind, aspect, series.episode)
    finding.channel = culprit
    finding.before, finding.after = scores.expected[reading, culprit], values[culprit]
    if space:
        finding.onset = series.onset
        if model.channels[culprit].status == LIVE:  # the forecast that the moved state gives
            finding.after = finding.before + (values[culprit] - finding.before) * q / (1 + q)
    return finding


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
    shift_lags(model.regressors, len(values))
    for c in range(len(values)):
        if not math.isnan(scratch.innovation[c]):
            model.regressors[1 + c] = scratch.predicted[c] + scratch.innovation[c]
        if model.channels[c].wild >= _WILD_RUN or _left_flat(model.channels[c], values[c]):
            unsettle(model, c)

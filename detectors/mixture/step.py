"""One reading's way through the detector: find its divergence, look up its tail, then do a slice of any fit."""

from typing import NamedTuple

from detectors.components.cycle import SPARE, advance, start_over
from detectors.components.model import set_bands, weigh, weigh_present
from detectors.components.state import BEST, IN_USE, Fits, Plan, Scratch, model_of
from detectors.core.budget import evp_of, tick
from detectors.core.compiled import Floats, Records, inlined_kernel, kernel
from detectors.core.scores import Batch, Scores
from detectors.mixture.divergence import DRAWS, LEVELS, divergence_of, simulate, tail_of
from detectors.novelty import Novelty, Threshold, is_wild, rate_of, report_outlier


class Judges(NamedTuple):
    """The state that a series has beside its `Fits`."""

    clock: Records
    watch: Records
    tails: Floats  # (2, LEVELS) of the model in use and of the best


@kernel
def step_batch(
    judges: Judges, fits: Fits, batch: Batch, scores: Scores, threshold: Threshold, plan: Plan, scratch: Scratch
) -> None:
    for reading in range(len(batch.rows)):
        row, values = batch.rows[reading], batch.values[reading]
        watch, tails, model = judges.watch[row], judges.tails[row], model_of(fits, row, IN_USE)
        tick(judges.clock[row], batch.times[reading])
        watch.seen += 1
        wild = False
        if weigh_present(model, values, scratch):
            rate = rate_of(judges.clock[row], threshold)
            divergence, k = divergence_of(model, scratch)
            p_value = tail_of(model, tails[IN_USE], divergence, scratch.squares[k])
            scores.evp[reading] = evp_of(p_value, rate)
            if batch.bands or p_value <= rate:
                set_bands(model, k, scratch.ranks[k], rate, scores, reading)
            wild = is_wild(p_value, rate)
            if p_value <= rate and report_outlier(watch, batch, scores, reading, p_value):
                start_over(fits, row)
                wild = False
        _calibrate(fits, row, tails[BEST], scratch)
        if advance(fits, row, values, wild, watch.seen, plan, scratch):
            for level in range(LEVELS):
                tails[IN_USE, level] = tails[BEST, level]


@inlined_kernel
def _calibrate(fits: Fits, row: int, tails: Floats, scratch: Scratch) -> None:
    """Spread the Monte Carlo run over the readings that a fit leaves spare."""
    length = fits.window.shape[1]
    readings = length // SPARE
    turn = fits.fit[row].age - (length - readings)
    if 0 <= turn < readings:
        count = DRAWS * fits.sizes[row, BEST] // readings + 1
        simulate(model_of(fits, row, BEST), fits.fit[row], turn * count, count, tails, scratch)


@kernel
def assess_all(fits: Fits, readings: Floats, novelty: Novelty, tails: Floats, scratch: Scratch) -> None:
    model = model_of(fits, 0, BEST)
    simulate(model, fits.fit[0], fits.fit[0].age, DRAWS * len(model.components), tails, scratch)
    for i in range(len(readings)):
        weigh(model, readings[i], scratch)
        novelty.divergence[i], k = divergence_of(model, scratch)
        novelty.squared_distance[i] = scratch.squares[k]
        novelty.p_value[i] = tail_of(model, tails, novelty.divergence[i], scratch.squares[k])

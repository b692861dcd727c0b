"""One reading's way through the detector: does any state explain it, has the state changed, then a slice of any fit."""

from typing import NamedTuple

from detectors.components.cycle import advance, start_over
from detectors.components.model import freedom, observe, predict, set_bands, weigh, weigh_present
from detectors.components.state import BEST, IN_USE, Fits, Model, Plan, Scratch, model_of
from detectors.core.budget import alarm_rate, evp_of, tick
from detectors.core.compiled import Floats, Records, inlined_kernel, kernel
from detectors.core.scores import EVENT_EVP, Batch, Scores
from detectors.f_distribution import ratio_tail
from detectors.hmm.regimes import begin_chain, follow, report_change
from detectors.novelty import is_wild, report_outlier

_NEARLY_AN_EVENT = EVENT_EVP - 0.01


class Filters(NamedTuple):
    """The state that a series has beside its `Fits`."""

    clock: Records
    watch: Records
    chain: Records
    belief: Floats  # (K,) in each state, given the readings so far
    rivals: Records  # (K,)


class Settings(NamedTuple):
    false_alarm_every: float
    min_stay: int
    confirm: bool


@kernel
def step_batch(
    filters: Filters, fits: Fits, batch: Batch, scores: Scores, settings: Settings, plan: Plan, scratch: Scratch
) -> None:
    for reading in range(len(batch.rows)):
        row, values = batch.rows[reading], batch.values[reading]
        watch, chain, rivals = filters.watch[row], filters.chain[row], filters.rivals[row]
        model = model_of(fits, row, IN_USE)
        tick(filters.clock[row], batch.times[reading])
        watch.seen += 1
        wild = False
        if weigh_present(model, values, scratch):
            rate = alarm_rate(filters.clock[row], settings.false_alarm_every) / 2  # for each kind of finding
            p_value, k = _best_explanation(model, scratch)
            evp = evp_of(p_value, rate)
            if p_value <= rate:
                set_bands(model, k, scratch.ranks[k], rate, scores, reading)
                wild = is_wild(p_value, rate)
                if report_outlier(watch, batch, scores, reading, p_value):
                    start_over(fits, row)
                    wild = False
            else:
                p_value = follow(model, chain, filters.belief[row], rivals, batch.times[reading], scratch)
                lasted = chain.leader != chain.held and chain.stay >= settings.min_stay
                changed = lasted and (p_value <= rate or not settings.confirm)
                change = evp_of(p_value, rate)
                evp = max(evp, change, EVENT_EVP) if changed else max(evp, min(change, _NEARLY_AN_EVENT))
                if batch.bands or changed:
                    set_bands(model, chain.held, scratch.ranks[chain.held], rate, scores, reading)
                if changed:
                    report_change(model, chain, rivals, batch, scores, reading, watch.seen).p_value = p_value
            scores.evp[reading] = evp
        if advance(fits, row, values, wild, watch.seen, plan, scratch) and not fits.fit[row].follows:
            begin_chain(chain, filters.belief[row], fits.sizes[row, IN_USE])


@inlined_kernel
def _best_explanation(model: Model, scratch: Scratch) -> tuple[float, int]:
    """Return the highest of the states' F tails for the reading last weighed, and that state."""
    highest, best = -1.0, 0
    for k in range(len(model.components)):
        component, degrees = model.components[k], scratch.ranks[k]
        tail = ratio_tail(scratch.squares[k] / (component.count + 1), degrees, freedom(component, degrees))
        if tail > highest or (tail == highest and scratch.squares[k] < scratch.squares[best]):
            highest, best = tail, k
    return highest, best


@kernel
def filter_all(fits: Fits, readings: Floats, beliefs: Floats, scratch: Scratch) -> float:
    """Run the best model's forward filter from even odds. Return the log-likelihood, less the Gaussians' constant."""
    model = model_of(fits, 0, BEST)
    size, likelihood = len(model.components), 0.0
    for k in range(size):
        scratch.weights[k] = 1 / size
    for t in range(len(readings)):
        weigh(model, readings[t], scratch)
        likelihood += observe(size, scratch.weights, scratch.logs, beliefs[t])
        predict(model, beliefs[t], scratch.weights)
    return likelihood

"""Whether a member has parted from its peers: by leaving its home, or by standing where none of them does."""

import math

from detectors.core.compiled import Record, inlined_kernel, kernel
from detectors.health.allowance import Credit, charge, widening
from detectors.health.gauge import CALM, stage_of
from detectors.peers.spread import apart_limit, students_limit
from detectors.peers.state import FEWEST, FIRST_ROUNDS, RIPE_ROUNDS, SMOOTHING

_LEAST_SQUARED_SCORE = 4.5**2  # an incident lasts days, so even a lax budget should not buy one a month
_LEAST_FREEDOM = 10.0  # so that a small group whose members wander slowly is still judged
_MEDIAN_VARIANCE = math.pi / 2  # as a multiple of a mean's
_EASED_ROUNDS = round(1 / SMOOTHING)
_CREDIT = Credit(budgets=4.0, free=1.0, growth=2.0)


@kernel
def judge(circle: Record, member: Record, machine: Record, terms: Record, time: float) -> None:
    if member.rounds < FIRST_ROUNDS or circle.rounds < RIPE_ROUNDS:
        member.calm_at = time
        return
    widened = widening(member.allowance, _CREDIT, time, terms.false_alarm_every)
    limit = _wander_limit(circle, member, terms)
    member.away = member.position - member.home
    member.excess = _excess(member.away, limit * widened, terms)
    others = circle.counted - member.is_counted
    if others >= FEWEST:
        away, scatter = _from_the_others(circle, member, others)
        excess = _excess(away, (scatter + limit) * widened, terms)
        if excess > member.excess:
            member.away, member.excess = away, excess
    member.eased = member.eased + 1 if member.excess < CALM else 0
    stage = 0 if member.eased >= _EASED_ROUNDS else max(member.stage, stage_of(member.excess))
    if member.stage and not stage:
        charge(member.allowance, _CREDIT, time, terms.false_alarm_every)
    machine.members_at[member.stage] -= member.stage > 0
    machine.members_at[stage] += stage > 0
    member.stage = stage
    if member.eased and not stage:
        member.calm_at = time


@inlined_kernel
def _wander_limit(circle: Record, member: Record, terms: Record) -> float:
    """By Rice's formula, a position passes z standard deviations pace / (π wander) × exp(-z² / 2) times a round."""
    crossings = circle.pace / (math.pi * circle.wander) if circle.wander > 0 else 1.0
    in_budget = crossings * terms.false_alarm_every / max(circle.span, 1e-6)
    squared_score = max(2 * math.log(max(in_budget, 1.0)), _LEAST_SQUARED_SCORE)
    spread = circle.spread * math.sqrt(1 + _MEDIAN_VARIANCE / circle.compared)
    if member.noise > circle.noise > 0:
        spread *= member.noise / circle.noise
    spread *= math.sqrt(max(RIPE_ROUNDS / (member.rounds - FIRST_ROUNDS + 1), 1.0))
    # A coarse sensor may stand a whole step from the truth, and so may the median of its peers.
    return float(max(spread * students_limit(squared_score, max(circle.freedom, _LEAST_FREEDOM)), 2 * member.step))


@inlined_kernel
def _from_the_others(circle: Record, member: Record, others: int) -> tuple[float, float]:
    """Return how far its position is from the mean of theirs, and how far that of one more like them might be."""
    own = member.position - circle.centre
    mean = (circle.sum - own * member.is_counted) / others
    variance = max(circle.squares - own**2 * member.is_counted - others * mean**2, 0.0) / (others - 1)
    return own - mean, math.sqrt(variance * (1 + 1 / others)) * apart_limit(others + 1, others - 1.0)


@inlined_kernel
def _excess(away: float, limit: float, terms: Record) -> float:
    size = away * terms.direction if terms.direction else abs(away)
    return float(size / limit) if size >= terms.min_deviation and limit > 0 else 0.0

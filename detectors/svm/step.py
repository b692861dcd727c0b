"""One reading's way: mark its vectors, judge the point whose marks are complete, train a little."""

import math

from detectors.core.budget import alarm_rate, evp_of, tick
from detectors.core.compiled import Floats, Integers, inlined_kernel, kernel
from detectors.core.scores import EVENT_EVP, Aspect, Batch, Kind, Scores, add_finding
from detectors.episode import ALMOST_EVENT, evp_of_margin, follow_episode
from detectors.score_history import record_score, tail_probability
from detectors.svm.solver import similarity
from detectors.svm.state import Scratch, Settings, SvmState
from detectors.svm.training import train

CLUSTER = 8  # readings
_FARTHEST = 1e6  # standard deviations


@kernel
def step_batch(state: SvmState, batch: Batch, scores: Scores, settings: Settings, scratch: Scratch) -> None:
    window, longest = state.recent.shape[2], state.times.shape[2]
    for reading in range(len(batch.rows)):
        row, values = batch.rows[reading], batch.values[reading]
        clock, episode = state.clock[row], state.episode[row]
        tick(clock, batch.times[reading])
        rate = alarm_rate(clock, settings.false_alarm_every)
        culprit, highest, lowest_p, onset = -1, -1.0, 1.0, 0.0
        for c in range(len(values)):
            channel, history = state.channels[row, c], state.histories[row, c]
            evp, p_value = 0.0, 1.0
            ready = history.blocks > 0
            if not math.isnan(values[c]):
                state.recent[row, c, channel.seen % window] = values[c]
                state.times[row, c, channel.seen % longest] = batch.times[reading]
                channel.seen += 1
                if channel.rounds:
                    _mark(state, row, c, settings, scratch.vector)
                    channel.judged += 1
                if channel.judged >= longest:
                    score = _novelty(state.marks[row, c], channel.seen, settings.dimensions)
                    if ready:  # the channels share the budget
                        p_value = min(tail_probability(history, score, CLUSTER) * len(values), 1.0)
                        evp = evp_of_margin(score) if settings.published_rule else evp_of(p_value, rate)
                    if not (p_value <= rate and episode.readings_left):  # a long fault is one peak
                        record_score(history, score, CLUSTER)
                train(state, row, c, settings, scratch)
            if ready and evp > highest:
                culprit, highest, lowest_p, onset = c, evp, p_value, state.times[row, c, channel.seen % longest]
        if culprit < 0:
            continue
        place = follow_episode(episode, highest >= EVENT_EVP, onset, longest)
        scores.evp[reading] = highest if place <= 1 else ALMOST_EVENT
        if place == 1:
            finding = add_finding(batch, scores, reading, Kind.OUTLIER, Aspect.PATTERN, episode.number)
            finding.channel, finding.onset, finding.p_value = culprit, onset, lowest_p
            for c in range(len(values)):
                scores.share[reading, c] = c == culprit


@inlined_kernel
def _mark(state: SvmState, row: int, c: int, settings: Settings, space: Floats) -> None:
    """Note how far outside each machine's boundary the vector that ends here lies.

    Equation 3 levels off at −ρ. This has the opposite sign and grows like a squared distance.
    """
    seen, recent = state.channels[row, c].seen, state.recent[row, c]
    for d in range(len(settings.dimensions)):
        machine, support, vector = state.machines[row, c, d], state.support[row, c, d], space[: settings.dimensions[d]]
        scaling, training = state.scalings[row, c, machine.training], state.training[row, c, machine.training]
        slot = (seen - len(vector)) % len(recent)
        origin = recent[slot] if settings.projected else scaling.centre
        for lag in range(len(vector)):
            vector[lag] = min(max((recent[slot] - origin) * scaling.stretch, -_FARTHEST), _FARTHEST)
            slot = slot + 1 if slot + 1 < len(recent) else 0
        total = 1e-300
        for kept in support[: machine.vectors]:
            total += kept.alpha * similarity(vector, training, kept.start, settings.projected, machine.gamma)
        state.marks[row, c, d, seen % len(space)] = 2 * len(vector) * math.log(machine.rho / total)


@inlined_kernel
def _novelty(marks: Floats, seen: int, dimensions: Integers) -> float:
    """Score the oldest point in the ring. It is positive where each dimension has an outlier that holds the point."""
    longest, agreed = marks.shape[1], math.inf
    for d in range(len(dimensions)):
        farthest, slot = -math.inf, (seen + 1) % longest
        for _ in range(dimensions[d]):
            farthest = max(farthest, marks[d, slot])
            slot = slot + 1 if slot + 1 < longest else 0
        agreed = min(agreed, farthest)
    return agreed

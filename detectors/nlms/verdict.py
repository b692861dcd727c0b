"""From the filters' opinions of a reading to its EVP and its finding."""

import math

from detectors.core.budget import alarm_rate, evp_of, tick
from detectors.core.compiled import Records, inlined_kernel
from detectors.core.scores import EVENT_EVP, Aspect, Batch, Kind, Scores, add_finding
from detectors.episode import ALMOST_EVENT, follow_episode
from detectors.nlms.state import NlmsState, Scratch, Settings
from detectors.score_history import FIRST_BLOCK, record_score, tail_probability

_CLUSTER = 4  # readings
_EPISODE_GAP = 20  # readings
_LASTING = 3  # flagged readings that make a change point

HISTORY_READINGS = FIRST_BLOCK * _CLUSTER


@inlined_kernel
def conclude(
    state: NlmsState, batch: Batch, scores: Scores, reading: int, settings: Settings, scratch: Scratch
) -> None:
    row, opinions = batch.rows[reading], scratch.opinions
    clock, episode = state.clock[row], state.episode[row]
    tick(clock, batch.times[reading])
    rate = alarm_rate(clock, settings.false_alarm_every)
    culprit, highest = -1, -1.0
    for target in range(len(opinions)):
        opinion, history = opinions[target], state.histories[row, target]
        scored = not math.isnan(opinion.score)
        if len(scratch.statistics) and scored:
            scratch.statistics[reading, target] = opinion.statistic
        evp, opinion.p_value = 0.0, 1.0
        if history.blocks:
            if scored:  # the targets share the budget
                opinion.p_value = min(tail_probability(history, opinion.score, _CLUSTER) * len(opinions), 1.0)
                evp = opinion.evp if settings.published_rule else evp_of(opinion.p_value, rate)
            if evp > highest:
                culprit, highest = target, evp
        if scored and not (opinion.p_value <= rate and episode.readings_left):  # a long fault is one peak
            record_score(history, opinion.score, _CLUSTER)
    if culprit < 0:
        return
    place = follow_episode(episode, highest >= EVENT_EVP, batch.times[reading], _EPISODE_GAP)
    reported = place == 1 or place == _LASTING
    scores.evp[reading] = highest if reported or not place else ALMOST_EVENT
    if reported or batch.bands:
        for target in range(len(opinions)):
            if state.histories[row, target].blocks and not math.isnan(opinions[target].score):
                scores.expected[reading, target] = opinions[target].expected
    if reported:
        kind = Kind.OUTLIER if place == 1 else Kind.CHANGE_POINT
        aspect = Aspect.RELATION if state.channels.shape[2] > 1 else Aspect.VALUE
        finding = add_finding(batch, scores, reading, kind, aspect, episode.number)
        finding.channel, finding.onset, finding.p_value = culprit, episode.onset, opinions[culprit].p_value
        finding.before, finding.after = opinions[culprit].expected, batch.values[reading, culprit]
        _share_blame(opinions, scores, reading, culprit)


@inlined_kernel
def _share_blame(opinions: Records, scores: Scores, reading: int, culprit: int) -> None:
    total = 0.0
    for target in range(len(opinions)):
        scores.share[reading, target] = abs(math.log(max(opinions[target].p_value, 1e-300)))
        total += scores.share[reading, target]
    for target in range(len(opinions)):
        scores.share[reading, target] = scores.share[reading, target] / total if total else 1.0 * (target == culprit)

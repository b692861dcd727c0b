"""Each channel given the others: the regression of its deviation on theirs."""

import math

import numpy as np

from detectors.auto import constants
from detectors.auto.filling import Fill
from detectors.auto.frame import resolution_of, rounding_of
from detectors.auto.noise import contrast
from detectors.auto.state import AutoState
from detectors.auto.statistics import Statistic
from detectors.core.compiled import Floats, Record, Records, inlined_kernel, kernel


@kernel
def compare_channels(state: AutoState, row: int, looks: Records, statistics: Floats) -> bool:
    """Fill in the instant statistic of each channel that the others explain. Tell whether all members are present."""
    relations, precision = state.relations[row], state.precision[row]
    if not _take_attendance(state, row, looks):
        return False
    for channel in range(len(looks)):
        relation = relations[channel]
        if relation.explained:
            residual = 0.0
            for other in range(len(looks)):
                residual += precision[channel, other] * looks[other].deviation
            looks[channel].residual = residual / precision[channel, channel]
            if relation.age > constants.RESIDUAL_FROM:
                scale = _scale(relation, state.channels[row, channel])
                statistics[channel, Statistic.APART] = abs(looks[channel].residual - relation.offset) / scale
    return True


@kernel
def follow_residual(relation: Record, channel: Record, look: Record, statistics: Floats) -> None:
    """Learn a residual, clipped, and fill in its running statistics."""
    residual, rounding = look.residual, rounding_of(channel) / channel.unit
    if relation.age > constants.LOOSENESS_SHORT:
        clip = constants.FLAGGED_CLIP if look.flagged else constants.CLIP
        bound = clip * (constants.SIGMA_PER_SPREAD * relation.spread + rounding)
        residual = min(max(residual, relation.offset - bound), relation.offset + bound)
    relation.age += 1
    youth = 1 / relation.age
    relation.short += max(youth, 1 / constants.RESIDUAL_SHORT) * (residual - relation.short)
    relation.offset += max(youth, 1 / constants.RESIDUAL_LONG) * (residual - relation.offset)
    size = abs(residual - relation.offset)
    relation.short_spread += max(youth, 1 / constants.LOOSENESS_SHORT) * (size - relation.short_spread)
    relation.spread += max(youth, 1 / constants.LOOSENESS_LONG) * (size - relation.spread)
    statistics[Statistic.DRIFTED_APART] = abs(relation.short - relation.offset) / _scale(relation, channel)
    statistics[Statistic.LOOSENED] = max(contrast(relation.short_spread, relation.spread, rounding), 0.0)


@kernel
def learn_covariance(state: AutoState, row: int, looks: Records) -> None:
    series, covariance, count = state.series[row], state.covariance[row], len(looks)
    series.related = series.related + 1 if series.related < 2**30 else 2**29
    gain = 1 / min(series.related, max(constants.RELATION_MEMORY, 4 * fewest_related(count)))
    for channel in range(count):
        deviation = looks[channel].deviation
        for other in range(channel + 1):
            covariance[channel, other] += gain * (deviation * looks[other].deviation - covariance[channel, other])
    if series.related >= fewest_related(count) and series.related % max(32, 2 * count) == 0:
        _invert(state, row)


@kernel
def fewest_related(channels: int) -> int:
    return 30 + 4 * channels


@inlined_kernel
def _scale(relation: Record, channel: Record) -> float:
    return float(relation.spread + rounding_of(channel) / channel.unit)


@kernel
def _take_attendance(state: AutoState, row: int, looks: Records) -> bool:
    """Channels that come or go change the regression, which then starts again."""
    relations, complete, changed = state.relations[row], True, False
    for index in range(len(looks)):
        relation, channel, look = relations[index], state.channels[row, index], looks[index]
        present = (
            look.is_active
            and channel.unit > 0
            and channel.filling.method == Fill.NONE
            and math.isfinite(look.deviation)
        )
        relation.missed = 0 if present else min(relation.missed + 1, constants.ATTENDANCE)
        member = relation.missed < constants.ATTENDANCE <= channel.readings and (relation.member != 0 or present)
        changed |= member != relation.member
        complete &= present or not member
        relation.member = member
        look.deviation = min(max(look.deviation, -1e30), 1e30) if member and present else 0.0
    if changed:
        state.series[row].related = 0
        for relation in relations:
            relation.explained, relation.age = 0, 0.0
    return complete


@kernel
def _invert(state: AutoState, row: int) -> None:
    """Gauss-Jordan, with a ridge that keeps identical and constant channels from making it singular."""
    covariance, precision, count = state.covariance[row], state.precision[row], state.covariance.shape[1]
    ridge = 1 + 1e-4 + 1 / min(state.series[row].related, constants.RELATION_MEMORY)
    for channel in range(count):
        for other in range(channel):
            precision[channel, other] = precision[other, channel] = covariance[channel, other]
        own = state.channels[row, channel]
        rounding = (resolution_of(own) / own.unit) ** 2 / 12 if own.unit > 0 else 0.0
        precision[channel, channel] = ridge * covariance[channel, channel] + rounding + 1e-60
    for pivot in range(count):
        inverse, precision[pivot, pivot] = 1 / precision[pivot, pivot], 1.0
        for column in range(count):
            precision[pivot, column] *= inverse
        for channel in range(count):
            if channel != pivot:
                factor, precision[channel, pivot] = precision[channel, pivot], 0.0
                for column in range(count):
                    precision[channel, column] -= factor * precision[pivot, column]
    for channel in range(count):
        unexplained = 1 / (precision[channel, channel] * covariance[channel, channel])
        state.relations[row, channel].explained = 0 < unexplained < constants.UNEXPLAINED and np.isfinite(unexplained)

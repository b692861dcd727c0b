"""Closes an asset's oldest step: fast tags are averaged, slow ones are held, and stale ones are absent."""

import numpy as np

from consumer.pipeline.join.grid_state import NO_TAG, STEPS, VALUES, Closed, Grid, Status
from consumer.pipeline.join.order import PATIENCE
from detectors.core.compiled import Record, inlined_kernel, kernel


@inlined_kernel
def closing_time(asset: Record) -> float:
    """The first step waits for one more, since it may have begun before the reading did, and so lack some tags."""
    return float((asset.step + 1 + asset.is_young) * asset.every + asset.grace)


@inlined_kernel
def schedule(grid: Grid, number: int) -> None:
    """Between readings, an asset's clock runs on with the arrivals of others."""
    asset = grid.assets[number]
    due = np.ceil(asset.heard + closing_time(asset) - asset.clock + PATIENCE) if asset.is_awake else np.inf
    grid.due[number], grid.next_due[0] = due, min(grid.next_due[0], due)


@inlined_kernel
def keep_later(kept: Record, sample: Record) -> None:
    if sample.time >= kept.time:
        kept.time, kept.value, kept.text = sample.time, sample.value, sample.text


@inlined_kernel
def empty_cell(tag: Record, cell: Record) -> None:
    if cell.count:
        keep_later(tag.held, cell.last)
    cell.count, cell.averaged, cell.sum = 0, 0, 0.0


@kernel
def close_step(grid: Grid, number: int, reading: int, arrival: float, out: Closed) -> bool:
    """Return False, having done nothing, if `out` has no room."""
    asset, first = grid.assets[number], out.counts[VALUES]
    if out.counts[STEPS] == len(out.steps) or first + asset.width > len(out.values):
        return False
    start, ring = asset.step * asset.every, int(asset.step % grid.cells.shape[1])
    at, place, was_heard, has_value = asset.first_tag, first, False, False
    while at != NO_TAG:
        tag, value = grid.tags[at], out.values[place]
        if tag.is_known:
            value.tag, place = at, place + 1
            _read_cell(tag, grid.cells[at, ring], start, asset.stale_after, value)
            was_heard |= value.status == Status.FRESH and not tag.is_shared
            has_value |= value.status != Status.ABSENT and not tag.is_shared
        at = tag.next
    if has_value:
        for place in range(first, first + asset.width):
            _report(grid.tags[out.values[place].tag], asset, start, was_heard, out.values[place])
        step = out.steps[out.counts[STEPS]]
        step.asset, step.width, step.reading, step.time, step.arrival = number, asset.width, reading, start, arrival
        step.source, step.offset = asset.source, asset.offset
        out.counts[STEPS] += 1
        out.counts[VALUES] += asset.width
        asset.is_young = False
    asset.step += 1
    if asset.step * asset.every - asset.last_own >= asset.stale_after:
        fall_asleep(grid, number)
    return True


@kernel
def fall_asleep(grid: Grid, number: int) -> None:
    grid.assets[number].is_awake, at = False, grid.assets[number].first_tag
    while at != NO_TAG:
        for ring in range(grid.cells.shape[1]):
            empty_cell(grid.tags[at], grid.cells[at, ring])
        at = grid.tags[at].next


@inlined_kernel
def _read_cell(tag: Record, cell: Record, start: float, stale_after: float, value: Record) -> None:
    if cell.count:
        value.status, value.text = Status.FRESH.value, cell.last.text
        value.value = cell.sum / cell.averaged if cell.averaged else cell.last.value
        empty_cell(tag, cell)
    elif abs(start - tag.held.time) < stale_after:
        value.status, value.text, value.value = Status.HELD.value, tag.held.text, tag.held.value
    else:
        value.status, value.text, value.value = Status.ABSENT.value, 0, np.nan


@inlined_kernel
def _report(tag: Record, asset: Record, start: float, was_heard: bool, value: Record) -> None:
    """A tag is blamed only while others speak. If all stop, the asset falls silent as any series does."""
    since = max(tag.held.time, asset.woke) if tag.held.time <= start else asset.woke
    if value.status != Status.ABSENT and tag.is_reported:
        value.status, value.since, tag.is_reported = Status.RECOVERED.value, tag.stale_since, False
    elif value.status == Status.ABSENT and was_heard and not tag.is_reported and start - since >= asset.stale_after:
        value.status, value.since, tag.stale_since, tag.is_reported = Status.FELL_STALE.value, since, since, True

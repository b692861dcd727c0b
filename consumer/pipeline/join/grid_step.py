"""Puts tags' samples on their assets' grids, and closes the steps whose time has come."""

import numpy as np

from consumer.pipeline.join.grid_close import close_step, closing_time, fall_asleep, keep_later, schedule
from consumer.pipeline.join.grid_state import ASTRAY, LATE, NO_TAG, Closed, Grid
from consumer.pipeline.join.order import PATIENCE
from detectors.core.compiled import Record, Records, inlined_kernel, kernel


@kernel
def align(grid: Grid, entries: Records, start: int, out: Closed) -> int:
    """Take entries from `start` on. Return where to go on, which is before their end if `out` is full."""
    for at in range(start, len(entries)):
        entry = entries[at]
        while grid.next_due[0] <= entry.arrival:
            if not _close_overdue(grid, entry.reading, out):
                return at
        if entry.tag >= 0 and not _take(grid, entry, out):
            return at
    return len(entries)


@kernel
def flush(grid: Grid, out: Closed) -> bool:
    """Close every step that a reading has reached. Tell whether `out` had room for all."""
    for number in range(len(grid.assets)):
        asset = grid.assets[number]
        while asset.is_awake and asset.step <= _step_of(asset, asset.clock):
            if not close_step(grid, number, 0, asset.heard, out):
                return False
    return True


@kernel
def _close_overdue(grid: Grid, reading: int, out: Closed) -> bool:
    """Take one moment at a time, so that it does not matter how far the clock has jumped."""
    moment, next_due = grid.next_due[0], np.inf
    for number in range(len(grid.due)):
        while grid.due[number] <= moment and grid.assets[number].is_awake:
            if not close_step(grid, number, reading, moment, out):
                return False
            schedule(grid, number)
        if grid.due[number] > moment:
            next_due = min(next_due, grid.due[number])
    grid.next_due[0] = next_due
    return True


@inlined_kernel
def _take(grid: Grid, entry: Record, out: Closed) -> bool:
    """It may be called again with the same entry, after it has returned False for want of room."""
    tag, time = grid.tags[entry.tag], entry.sample.time
    asset = grid.assets[tag.asset]
    if not tag.is_known:
        tag.is_known, asset.width = True, asset.width + 1
    if _is_outvoted(grid, tag, asset, time, entry.arrival):
        out.counts[ASTRAY] += 1
        return True
    while asset.is_awake and time >= closing_time(asset):
        if not close_step(grid, tag.asset, entry.reading, entry.arrival, out):
            return False
    step = _step_of(asset, time)
    if step < asset.step or (tag.is_shared and not asset.is_awake):
        keep_later(tag.held, entry.sample)  # too late for its own step, but a tag that is sent on change must go on
        out.counts[LATE] += step < asset.step
    else:
        if not asset.is_awake:
            asset.is_awake, asset.woke, asset.clock = True, time, -np.inf
            asset.step = max(asset.step, _step_of(asset, time - asset.grace))
        _add(grid.cells[entry.tag, int(step % grid.cells.shape[1])], entry)
        if time > asset.clock:
            asset.clock, asset.heard = time, entry.arrival
        if not tag.is_shared:
            asset.last_own, asset.source, asset.offset = max(asset.last_own, time), entry.source, entry.offset
    schedule(grid, tag.asset)
    return True


@inlined_kernel
def _step_of(asset: Record, time: float) -> float:
    """A time of 0.3 belongs to step 3 of a grid of 0.1, though neither is exact as a float."""
    return float(np.floor((time + 1e-6) / asset.every))


@inlined_kernel
def _add(cell: Record, entry: Record) -> None:
    if not cell.count:
        cell.last.time = -np.inf
    keep_later(cell.last, entry.sample)
    cell.count += 1
    if entry.is_averaged:
        cell.sum += entry.sample.value
        cell.averaged += 1


@inlined_kernel
def _is_outvoted(grid: Grid, tag: Record, asset: Record, time: float, arrival: float) -> bool:
    """A clock is doubted only if it is ahead of Kafka's. The asset then follows most of its tags."""
    slack, present = asset.every + asset.grace + PATIENCE, asset.clock + arrival - asset.heard
    is_ahead = asset.is_awake and time > max(present, arrival) + slack
    is_behind = present > arrival + slack and time < asset.step * asset.every - asset.stale_after
    asset.astray += (is_ahead or is_behind) - np.int64(tag.is_astray)
    tag.is_astray = is_ahead or is_behind
    if is_behind and 2 * asset.astray >= asset.width:
        _set_back(grid, tag.asset)
    return bool(tag.is_astray and 2 * asset.astray <= asset.width)


@kernel
def _set_back(grid: Grid, number: int) -> None:
    fall_asleep(grid, number)
    asset = grid.assets[number]
    asset.step = asset.last_own = asset.clock = -np.inf
    asset.astray, at = 0, asset.first_tag
    while at != NO_TAG:
        grid.tags[at].is_astray, grid.tags[at].held.time, at = False, -np.inf, grid.tags[at].next

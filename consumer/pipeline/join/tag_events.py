"""What events say of tags: which one is behind a channel, and which have stopped."""

from collections.abc import Iterator

import numpy as np
from msgspec import UNSET
from msgspec.structs import replace

from consumer.config.durations import spoken
from consumer.config.settings import Config
from consumer.model.events import Channel, Event, EventKind, Source, identifier, iso_time
from consumer.model.partition_id import JOINED
from consumer.pipeline.join.aligner import Aligned
from consumer.pipeline.join.grid_state import Status
from consumer.pipeline.join.tags import Tags
from consumer.stages.core.events import finite

RAISER = "assets"
KINDS: tuple[EventKind, ...] = ("silent", "recovered")


def stale_events(aligned: Aligned, tags: Tags, config: Config, first: int) -> Iterator[Event]:
    """`first` is the number of the load's first reading, which stands in for an offset."""
    for at in np.flatnonzero(aligned.values["status"] >= Status.FELL_STALE).tolist():
        value, _, tag, status, since = aligned.values[at].item()
        row, asset, key = int(aligned.rows[at]), tags.assets[tags.grid.tags["asset"][tag]], tags.keys[tag]
        time, channel = float(aligned.load.rows["time"][row]), tags.channels[tag]
        kind: EventKind = "silent" if status == Status.FELL_STALE else "recovered"
        if kind in config.rule_for(asset).kinds:
            incident, pause = identifier(asset, RAISER, channel, since), spoken(max(time - since, 0))
            yield Event(
                id=identifier(incident, kind),
                incident=incident,
                kind=kind,
                key=asset,
                detector=RAISER,
                timestamp=iso_time(time),
                onset=iso_time(min(since, time)),
                summary=f"{channel}: no reading of {key} for {pause}"
                if kind == "silent"
                else f"{channel}: readings of {key} resumed after {pause}",
                channels=[Channel(channel, finite(value), share=1.0)],
                source=Source(*JOINED, first + row),
            )


def is_only_held(event: Event, aligned: Aligned, row: int, tags: Tags) -> bool:
    """Tell whether a channel seems stuck merely because the grid repeats its last value."""
    if event.kind != "stuck" or not (blamed := event.blamed):
        return False
    values = aligned.values[aligned.rows == row]
    return any(tags.channels[tag] == blamed.name for tag in values["tag"][values["status"] == Status.HELD].tolist())


def with_tags(event: Event, tags: Tags) -> list[Channel]:
    return [replace(channel, tag=tags.key_of(event.key, channel.name) or UNSET) for channel in event.channels]

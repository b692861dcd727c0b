"""Sources that say when they go and come back. One event then stands for all their series.

While a source is gone, it is a silent series without channels, to gauges, snapshots and expiry alike.
"""

import numpy as np

from consumer.config.durations import spoken
from consumer.model.events import Event
from consumer.model.readings import Presence, key_text
from consumer.pipeline.silence import Silence
from consumer.pipeline.tables import ModelTables
from consumer.state.deadlines import Phase, enter_phase
from consumer.state.ledger import REFUSED
from consumer.state.record import CHANNELS
from consumer.state.series_index import SeriesIndex
from consumer.state.store import StateStore


class Presences:
    def __init__(self, index: SeriesIndex, tables: ModelTables, store: StateStore, silence: Silence) -> None:
        self._index = index
        self._tables = tables
        self._store = store
        self._silence = silence

    def apply(self, presence: Presence) -> list[Event]:
        self._store.position = presence.offset
        if presence.arrival < 0:  # without a record's time, no deadline can be set
            return []
        event = self._on_return(presence) if presence.is_online else self._on_death(presence)
        return [event] if event else []

    def _on_death(self, presence: Presence) -> Event | None:
        index, now = self._index, presence.arrival
        if index.config.rule_for(key_text(presence.key)).in_maintenance(np.array([now])).any():
            return None  # its series are then silent only if the stop outlasts the window
        is_new = presence.key not in index.numbers
        if (source := int(index.look_up([presence.key])[0])) == REFUSED:
            return None
        if not is_new and index.timing["phase"][source] != Phase.SILENT:
            return None  # a metric has the same key, so each series must report its own silence
        members = [key for keys in presence.series.values() for key in keys]
        for series in self._touch(members, presence, Phase.HEARD, Phase.OVERDUE, Phase.EXCUSED):
            enter_phase(index.deadlines, series, Phase.OFFLINE.value, now)
        if not is_new:
            return None
        self._tables.load({source: {CHANNELS.name: ((),)}})
        timing = index.timing[source]
        timing["readings"], timing["offset"] = 1, presence.offset
        timing["born"] = timing["latest"] = timing["heard"] = timing["silent_since"] = now
        index.ledger["unsaved_since"][source] = presence.offset
        enter_phase(index.deadlines, source, Phase.SILENT.value, now)
        if event := self._silence.event(source, "silent", now, presence.offset, "reported that it is offline"):
            index.remember(source, event, now)
        return event

    def _on_return(self, presence: Presence) -> Event | None:
        index, now = self._index, presence.arrival
        # Whatever does not come back with it falls silent by itself, unless its own device is known to be gone.
        back = [
            keys
            for owner, keys in presence.series.items()
            if owner == presence.key or not self._is_gone(owner, presence)
        ]
        for series in self._touch([key for keys in back for key in keys], presence, Phase.OFFLINE):
            enter_phase(index.deadlines, series, Phase.EXCUSED.value, now)
        if not self._is_gone(presence.key, presence):
            return None
        source = index.numbers[presence.key]
        summary = f"online again after {spoken(max(now - index.timing['silent_since'][source], 0))}"
        event = self._silence.event(source, "recovered", now, presence.offset, summary)
        # A restore would not know that it was gone, so whatever is unsaved up to here goes with the deletion.
        index.timing["offset"][source] = presence.offset
        self._store.delete([source])
        return event

    def _is_gone(self, key: bytes, presence: Presence) -> bool:
        """A snapshot may already hold a later death."""
        source = self._index.numbers.get(key)
        timing = None if source is None else self._index.timing[source]
        return bool(timing is not None and timing["phase"] == Phase.SILENT and timing["offset"] < presence.offset)

    def _touch(self, keys: list[bytes], presence: Presence, *phases: Phase) -> list[int]:
        """Return the series in these phases whose snapshots lack this message, and mark them as changed."""
        ledger, timing = self._index.ledger, self._index.timing
        known = np.array([self._index.numbers[key] for key in keys if key in self._index.numbers], np.int64)
        series = known[(ledger["included"][known] < presence.offset) & np.isin(timing["phase"][known], phases)]
        ledger["unsaved_since"][series] = np.minimum(ledger["unsaved_since"][series], presence.offset)
        touched: list[int] = series.tolist()
        return touched

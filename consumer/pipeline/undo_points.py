"""A copy of what each series had learned a little while ago, so that a fault can be struck from its models.

Only the copy from before an incident is ever stored. The others live in memory, and are made anew after a restore.
"""

from collections.abc import Iterator

import numpy as np

from consumer.pipeline.chain import SECTIONS
from consumer.pipeline.tables import ModelTables
from consumer.state.record import CorruptRecordError, decode_sections, encode_record
from consumer.state.section import Bodies
from consumer.state.series_index import SeriesIndex
from detectors.core.compiled import Integers

# Readings between copies: as many as the series has had, within these bounds. So few copies fall between the onset
# of a fault and its first event, and going back costs little that was sound.
_SOONEST, _LATEST = 64, 1024
_PART = 256  # readings of one series, after which its copy may be due


class UndoPoints:
    def __init__(self, index: SeriesIndex, tables: ModelTables) -> None:
        self._index = index
        self._tables = tables

    def in_parts(self, series: Integers, readings: Integers) -> Iterator[Integers]:
        """Yield the readings, and make the copies that are due before each part. A backlog then gets them too."""
        most = int(np.bincount(series[readings]).max(initial=1))
        for part in np.array_split(readings, -(-most // _PART)):
            members, waits = series[part], self._index.ledger["undo_in"]
            if len(due := members[waits[members] <= 0]):
                self._copy(np.unique(due))
            np.subtract.at(waits, members, 1)
            yield part

    def discard(self, series: int) -> None:
        """Have the next reading make a new copy."""
        self._index.undo_points.pop(series, None)
        self._index.ledger["undo_in"][series] = 0

    def _copy(self, series: Integers) -> None:
        self._index.ledger["undo_in"][series] = self._index.timing["readings"][series].clip(_SOONEST, _LATEST)
        for table, positions, rows in self._tables.split(series):
            for number, bodies in zip(series[positions].tolist(), table.learned(rows), strict=True):
                self._index.undo_points[number] = encode_record(bodies, SECTIONS)


def sections_in(undo_point: bytes | None) -> Bodies:
    try:
        return decode_sections(undo_point or b"", SECTIONS)
    except CorruptRecordError:
        return {}

"""What the console is shown of a partition's series."""

from collections.abc import Iterator

import numpy as np

from consumer.model.partition_id import PartitionId
from consumer.model.views import Chart, FleetPage, MachineView
from consumer.pipeline.status import states_of, statuses_of
from consumer.pipeline.tables import ModelTables
from consumer.state.series_index import SeriesIndex

_PAGE = 500_000  # bytes, which is half of what Kafka takes by default
_BESIDE_KEY = 17  # bytes of a series


class Views:
    def __init__(self, index: SeriesIndex, tables: ModelTables, partition: PartitionId) -> None:
        self._index = index
        self._tables = tables
        self._partition = partition
        self._sender = {"group": index.config.group, **partition._asdict()}

    def machine(self, key: str) -> MachineView | None:
        series = self._index.number_of(key)
        chosen = np.array([] if series is None else [series], np.int64)
        for table, _, rows in self._tables.split(chosen):
            chart = Chart()
            for stage in table.stages:
                stage.draw(rows.item(), chart)
            [status] = statuses_of(chosen, self._index, self._tables, self._partition)
            return MachineView(status=status, chart=chart, **self._sender)
        return None

    def fleet(self) -> Iterator[FleetPage]:
        """Yield at least one page, so that the console also learns of a partition that has emptied."""
        series = np.flatnonzero(self._index.timing["readings"])
        (states, levels), (health, budgets) = np.zeros((2, len(series)), np.int8), np.zeros((2, len(series)), "<f4")
        health[:] = np.nan
        for table, positions, rows in self._tables.split(series):
            states[positions] = states_of(self._index.timing["phase"][series[positions]], table.progress(rows))
            levels[positions] = table.concern(rows)
            budgets[positions] = sum(1 / detector.false_alarm_every for detector in table.rule.detectors)
            for stage in table.stages:
                if (figures := stage.health(rows)) is not None:
                    health[positions] = figures
        keys = list(map(self._index.keys.__getitem__, series.tolist()))
        page_of = np.cumsum(np.fromiter(map(len, keys), np.int64, len(keys)) + _BESIDE_KEY) // _PAGE
        starts = np.searchsorted(page_of, np.arange(page_of.max(initial=0) + 2)).tolist()
        for page, part in enumerate(map(slice, starts, starts[1:])):
            yield FleetPage(
                page=page,
                pages=len(starts) - 1,
                keys=keys[part],
                states=states[part].tobytes(),
                levels=levels[part].tobytes(),
                health=health[part].tobytes(),
                latest=self._index.timing["latest"][series[part]].astype("<f8").tobytes(),
                budget=float(budgets[part].sum(dtype=float)),
                **self._sender,
            )

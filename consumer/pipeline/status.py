"""What operators are told about series."""

import numpy as np

from consumer.model.events import iso_time
from consumer.model.partition_id import PartitionId
from consumer.model.readings import key_text
from consumer.model.status import STATES, SeriesStatus
from consumer.pipeline.tables import ModelTables
from consumer.state.deadlines import Phase
from consumer.state.series_index import SeriesIndex
from detectors.core.compiled import Floats, Integers, Records


def census_of(index: SeriesIndex, tables: ModelTables) -> dict[str, int]:
    counts = np.zeros(len(STATES), np.int64)
    series = np.flatnonzero(index.timing["readings"])
    for table, positions, rows in tables.split(series):
        states = states_of(index.timing["phase"][series[positions]], table.progress(rows))
        counts += np.bincount(states, minlength=len(STATES))
    return dict(zip(STATES, counts.tolist(), strict=True))


def concerns_of(index: SeriesIndex, tables: ModelTables) -> Floats:
    concerns, series = np.zeros(len(index.keys)), np.flatnonzero(index.timing["readings"])
    for table, positions, rows in tables.split(series):
        concerns[series[positions]] = table.concern(rows)
    return concerns


def statuses_of(
    series: Integers, index: SeriesIndex, tables: ModelTables, partition: PartitionId
) -> list[SeriesStatus]:
    statuses = []
    for table, positions, rows in tables.split(series):
        numbers, progress = series[positions], table.progress(rows)
        states = states_of(index.timing["phase"][numbers], progress)
        for number, row, state, warm_up in zip(
            *(each.tolist() for each in (numbers, rows, states, progress)), strict=True
        ):
            timing, history = index.timing[number], index.histories.get(number)
            status = SeriesStatus(
                *partition,
                key=key_text(index.keys[number]),
                state=STATES[state],
                warm_up=warm_up,
                readings=int(timing["readings"]),
                last_timestamp=iso_time(timing["latest"]),
                last_values={},
                last_event=history.last_event if history else None,
            )
            for stage in table.stages:
                stage.describe(row, status)
            statuses.append(status)
    return statuses


def states_of(phases: Records, progress: Floats) -> Integers:
    return np.where(phases == Phase.SILENT, STATES.index("silent"), progress >= 1)

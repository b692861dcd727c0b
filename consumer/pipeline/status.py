"""What operators are told about series."""

import numpy as np

from consumer.model.events import iso_time
from consumer.pipeline.admission import Phase
from consumer.pipeline.cohorts import Cohorts
from consumer.pipeline.explain import Origin
from consumer.pipeline.outcome import SeriesStatus
from consumer.pipeline.register import Register
from detectors.core.compiled import Floats, Integers, Records

STATES = ("warming_up", "watching", "silent")


def census_of(register: Register, cohorts: Cohorts) -> dict[str, int]:
    counts = np.zeros(len(STATES), np.int64)
    series = np.flatnonzero(register.timing["readings"])
    for cohort, positions, rows in cohorts.split(series):
        states = _states(register.timing["phase"][series[positions]], cohort.progress(rows))
        counts += np.bincount(states, minlength=len(STATES))
    return dict(zip(STATES, counts.tolist(), strict=True))


def status_of(key: str, register: Register, cohorts: Cohorts, origin: Origin) -> SeriesStatus | None:
    series = register.number_of(key)
    if series is None:
        return None
    [(cohort, _, rows)] = cohorts.split(np.array([series]))
    timing, progress, history = register.timing[[series]], cohort.progress(rows), register.histories.get(series)
    return SeriesStatus(
        *origin,
        key=key,
        state=STATES[_states(timing["phase"], progress)[0]],
        warm_up=float(progress[0]),
        readings=int(timing["readings"][0]),
        last_timestamp=iso_time(timing["latest"][0]),
        last_values=cohort.last_values(rows[0]),
        last_event=history.last_event if history else None,
    )


def _states(phases: Records, progress: Floats) -> Integers:
    return np.where(phases == Phase.SILENT, STATES.index("silent"), progress >= 1)

"""The library's face: one series, watched by one detector."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from detectors.core.compiled import Record
from detectors.core.detector import Detector
from detectors.core.registry import DEFAULT_TYPE, detector_types
from detectors.core.scores import Batch, Kind, Scores
from detectors.core.summary import Quantity, summarise
from detectors.core.table import load_rows, save_rows
from detectors.core.upgrades import upgraded_state
from detectors.inputs import channel_names, clean_times, clean_values
from detectors.results import Finding, Scan, Verdict
from detectors.saved import Saved

_ONLY_ROW = np.zeros(1, np.int64)


class Monitor:
    """Watches one series, a reading or an array at a time, with the same results either way. Not thread-safe.

    Parameters:
        detector: the method and its settings. By default, the service's default.
        channels: their names, or how many there are. By default one, or those that the detector names.

    A value that is None, NaN, infinite or beyond ±1e100 counts as absent. Any other bad input
    raises `ValueError`, and leaves the monitor as it was.

    >>> from detectors import Kalman, Monitor
    >>> monitor = Monitor(Kalman(), channels=["flow", "pressure"])
    >>> history = monitor.scan(np.random.default_rng(1).normal([40, 6], [1, 0.1], (300, 2)))
    >>> int(history.warming_up.sum())
    100
    >>> monitor = Monitor.load(monitor.save())
    >>> finding = monitor.update({"flow": 40.2, "pressure": 7.0}).findings[0]
    >>> finding.kind, finding.index, finding.channel
    ('outlier', 300, 'pressure')
    """

    def __init__(self, detector: Detector | None = None, channels: int | Sequence[str] | None = None) -> None:
        if detector is None:
            detector = detector_types()[DEFAULT_TYPE]()
        if not isinstance(detector, Detector):
            raise TypeError(f"detector must be an instance such as Kalman(), not {detector!r}")
        self._detector = detector
        self._channels = channel_names(channels, detector)
        self._columns = [self._channels.index(name) for name in detector.named_channels() or self._channels]
        self._state = detector.allocate(1, len(self._columns))
        self._readings = 0
        self._latest: float | None = None

    @property
    def detector(self) -> Detector:
        return self._detector

    @property
    def channels(self) -> tuple[str, ...]:
        return self._channels

    @property
    def progress(self) -> float:
        """How far the warm-up is, from 0 to 1."""
        return float(self._detector.progress(self._state)[0])

    def update(
        self, value: ArrayLike | Mapping[str, float | None] | None, time: float | datetime | None = None
    ) -> Verdict:
        """Judge and learn one reading: a number, one number per channel, or a mapping from channel names."""
        reading: Any = value
        if isinstance(value, Mapping):
            if unknown := [name for name in value if name not in self._channels]:
                raise ValueError(f"unknown channels {unknown}: this monitor has {list(self._channels)}")
            reading = [value.get(name) for name in self._channels]
        elif value is None:
            reading = [None] * len(self._channels)
        scan = self.scan(np.asanyarray(reading)[None], None if time is None else np.array([time]))
        return Verdict(
            warming_up=bool(scan.warming_up[0]),
            skipped=bool(scan.skipped[0]),
            evp=_or_none(scan.evp[0]),
            expected=scan.expected[0],
            low=scan.low[0],
            high=scan.high[0],
            findings=scan.findings,
        )

    def scan(self, values: ArrayLike, times: ArrayLike | None = None) -> Scan:
        """Judge and learn many readings, a row each. Times are Unix seconds or datetimes, a second apart if omitted."""
        table = clean_values(values, len(self._channels))
        seconds = clean_times(times, len(table), self._latest)
        watched = table[:, self._columns]
        skipped = np.asarray(np.isnan(watched).all(axis=1))
        kept = np.flatnonzero(~skipped)
        batch = Batch(np.zeros(len(kept), np.int64), seconds[kept], np.ascontiguousarray(watched[kept]), bands=True)
        scores = Scores.blank(batch)
        self._detector.step(self._state, batch, scores)

        evp = np.full(len(table), np.nan)
        evp[kept] = scores.evp
        expected, low, high = bands = np.full((3, *table.shape), np.nan)
        bands[:, kept[:, None], self._columns] = scores.expected, scores.low, scores.high
        findings = tuple(self._describe(raw, int(kept[raw["reading"]]), batch, scores) for raw in scores.findings)
        if len(table):
            self._readings += len(table)
            self._latest = float(seconds[-1])
        warming_up = np.isnan(evp) & ~skipped
        return Scan(
            warming_up=warming_up, skipped=skipped, evp=evp, expected=expected, low=low, high=high, findings=findings
        )

    def save(self) -> bytes:
        """Return the settings and all that was learned."""
        return Saved(
            detector=self._detector.name,
            settings=msgspec.to_builtins(self._detector),
            fingerprint=self._detector.fingerprint(),
            state_version=self._detector.state_version,
            channels=self._channels,
            readings=self._readings,
            latest=self._latest,
            state=save_rows(self._state, _ONLY_ROW).tobytes(),
        ).encode()

    @classmethod
    def load(cls, data: bytes, detector: Detector | None = None) -> "Monitor":
        """Continue from `save`. A `detector` replaces the saved one, and may differ from it in budget or threshold."""
        saved = Saved.decode(data)
        if detector is None and saved.detector not in detector_types():
            raise ValueError(f"the monitor was saved with the detector type {saved.detector!r}, which is not installed")
        kind = detector_types()[saved.detector] if detector is None else type(detector)
        mismatch = ValueError(
            f"the monitor holds version {saved.state_version} of {kind.name}'s state, "
            f"and this release reads version {kind.state_version}"
        )
        if kind.name == saved.detector and kind.state_version < saved.state_version:
            raise mismatch
        detector = detector or msgspec.convert(saved.settings, kind)
        if detector.fingerprint() != saved.fingerprint:
            raise ValueError(f"{detector!r} cannot continue from {saved.detector} with the settings {saved.settings}")
        monitor = cls(detector, saved.channels)
        if (state := upgraded_state(detector, len(monitor._columns), saved.state_version, saved.state)) is None:
            raise mismatch
        load_rows(monitor._state, _ONLY_ROW, np.frombuffer(state, np.uint8)[None])
        monitor._readings, monitor._latest = saved.readings, saved.latest
        return monitor

    def _describe(self, raw: Record, position: int, batch: Batch, scores: Scores) -> Finding:
        channel = self._channels[self._columns[raw["channel"]]]
        return Finding(
            kind=Kind(raw["kind"]).name.lower(),
            index=self._readings + position,
            time=float(batch.times[raw["reading"]]),
            onset=float(raw["onset"]),
            episode=int(raw["episode"]),
            channel=channel,
            evp=float(scores.evp[raw["reading"]]),
            p_value=_or_none(raw["p_value"]),
            summary=summarise(raw, Quantity(channel)),
        )


def _or_none(number: float) -> float | None:
    return None if math.isnan(number) else float(number)

"""The burst behind each event, as the page draws it."""

from collections import Counter

import numpy as np

from consumer.config.bearing import suspects_among
from consumer.config.settings import Config
from consumer.config.signal import matches
from consumer.logs import plain_text
from consumer.model.events import Event, iso_time
from consumer.model.readings import Readings, key_text
from detectors.vibration.burst import Burst
from detectors.vibration.spectra import Curve, spectra_of

MOST_VIEWS = 200  # of defects, and as many again of all other events
_POINTS = 2400  # in a curve: two for each pixel


class BurstViews:
    def __init__(self, config: Config) -> None:
        self.views: list[dict[str, object]] = []
        self._config = config
        self._counts: Counter[bool] = Counter()

    def add(self, event: Event, readings: Readings) -> int | None:
        """Return the number of the event's view, if a burst raised it and there is room."""
        if self._counts[bool(event.defect)] >= MOST_VIEWS or not (bursts := _bursts_of(event, readings)):
            return None
        self._counts[bool(event.defect)] += 1
        axis = _most_blamed(event, bursts)
        bearings = suspects_among(self._config.rule_for(event.key).bearings)
        suspects = [each for each, own in bearings.items() if any(matches(axis, pattern) for pattern in own.axes)]
        named = event.defect and (event.defect.bearing, event.defect.part)
        blamed = next((each for each in suspects if each[:2] == named), None)
        burst = bursts[axis]
        spectra = spectra_of(burst, suspects, blamed)
        faults = [
            {"name": plain_text(each.title), "part": each.part, "frequencies": frequencies, "blamed": each == blamed}
            for each, frequencies in spectra.faults.items()
        ]
        curves = {name: _points(getattr(spectra, name)) for name in ("waveform", "spectrum", "envelope")}
        about = {"axis": plain_text(axis), "unit": burst.unit, "rate": burst.rate, "shaft": burst.shaft}
        self.views.append({**about, **curves, "carrier": spectra.carrier._asdict(), "faults": faults})
        return len(self.views) - 1


def _bursts_of(event: Event, readings: Readings) -> dict[str, Burst]:
    if readings.bursts is not None:
        for at in np.flatnonzero(readings.offsets == event.source.offset).tolist():
            is_its_own = (key_text(readings.keys[at]), iso_time(readings.times[at])) == (event.key, event.timestamp)
            if is_its_own and (bursts := readings.bursts[at]):
                return {axis: burst for axis, burst in bursts.items() if isinstance(burst, Burst)}
    return {}


def _most_blamed(event: Event, bursts: dict[str, Burst]) -> str:
    channels = sorted(event.channels, key=lambda channel: -(channel.share or 0.0))
    axes = [event.defect and event.defect.axis, *(channel.name.rpartition(".")[0] for channel in channels), *bursts]
    return next(axis for axis in axes if isinstance(axis, str) and axis in bursts)


def _points(curve: Curve) -> dict[str, list[float]]:
    """More digits would only swell the page."""
    x, y = curve.thinned(_POINTS)
    return {"x": [float(f"{each:.6g}") for each in x.tolist()], "y": [float(f"{each:.3g}") for each in y.tolist()]}

"""The zones of ISO 20816-3, as limits on a machine's vibration velocity."""

from typing import Literal

import msgspec

from consumer.config.durations import Duration
from consumer.config.signal import Levels, Signal
from detectors.vibration.features import VELOCITY

# In mm/s RMS, where zones B, C and D begin. They are second-hand, from open summaries of the standard.
_BOUNDARIES = {
    (1, "rigid"): (2.3, 4.5, 7.1),
    (1, "flexible"): (3.5, 7.1, 11.0),
    (2, "rigid"): (1.4, 2.8, 4.5),
    (2, "flexible"): (2.3, 4.5, 7.1),
}


class Iso20816(msgspec.Struct, frozen=True, kw_only=True):
    group: Literal[1, 2]  # over 300 kW, or from 15 to 300 kW
    support: Literal["rigid", "flexible"]
    channels: tuple[str, ...] = (VELOCITY, f"*.{VELOCITY}")  # patterns
    hysteresis: float = 0.1  # the share of a boundary by which the velocity must fall below it
    delay: Duration | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.hysteresis < 1:
            raise ValueError("hysteresis must be a share of the boundary, such as 0.1")

    def laid_under(self, signal: Signal) -> Signal:
        """Return the signal with the zones' settings wherever it has none of its own."""
        info, warning, critical = _BOUNDARIES[self.group, self.support]
        zones = {"unit": "mm/s", "high": Levels(info=info, warning=warning, critical=critical), "delay": self.delay}
        merged = msgspec.structs.replace(signal)
        for name, value in zones.items():
            if getattr(signal, name) is None:
                msgspec.structs.force_setattr(merged, name, value)
        return merged

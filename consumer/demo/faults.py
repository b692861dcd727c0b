"""What can go wrong with a simulated sensor. Sizes are in standard deviations of its noise."""

from dataclasses import dataclass
from typing import Literal

FaultKind = Literal["spike", "step", "drift", "noise", "frozen"]

CYCLE = 240.0  # seconds, after which the same faults come again
DURATION = 30.0  # of any fault but a spike; then it is repaired


@dataclass(frozen=True)
class Fault:
    start: float  # seconds into the plant's cycle
    key: str
    channel: str
    kind: FaultKind
    size: float
    story: str

    def offset(self, age: float) -> float:
        """Return how far the fault has moved the reading, `age` seconds after it began."""
        if self.kind == "drift":
            return self.size * age / DURATION
        return self.size if self.kind in ("spike", "step") else 0.0


SCRIPT = (
    Fault(1, "pump-1", "pressure_bar", "spike", 25, "water hammer"),
    Fault(3, "pump-2", "vibration_mm_s", "step", 14, "a bearing cracks"),
    Fault(7, "tank-1", "level_m", "frozen", 0, "the level transmitter freezes"),
    Fault(11, "compressor-1", "outlet_temperature_c", "drift", 40, "the cooler fouls"),
    Fault(16, "fan-1", "motor_current_a", "noise", 8, "a belt starts to slip"),
    Fault(24, "boiler-1", "steam_pressure_bar", "spike", -20, "a relief valve lifts"),
    Fault(60, "pump-3", "flow_m3_h", "step", -12, "a strainer clogs"),
    Fault(75, "compressor-1", "motor_current_a", "spike", 22, "a surge"),
    Fault(105, "boiler-1", "flue_temperature_c", "drift", 35, "soot builds up"),
    Fault(125, "pump-1", "vibration_mm_s", "noise", 8, "cavitation"),
    Fault(165, "fan-1", "speed_rpm", "frozen", 0, "the tachometer sticks"),
    Fault(185, "tank-1", "temperature_c", "step", 12, "a steam valve leaks"),
)

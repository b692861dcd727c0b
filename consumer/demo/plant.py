"""A small plant whose sensors follow the script of faults."""

import random
from collections.abc import Iterator
from typing import NamedTuple

from consumer.demo.faults import CYCLE, DURATION, SCRIPT, Fault
from consumer.demo.wear import WearingPump

RATE = 10  # readings per second from each machine
MEMORY = 0.3  # the correlation of a sensor's noise from one reading to the next


class Sensor(NamedTuple):
    usual: float
    noise: float  # standard deviation
    decimals: int


def _pump(flow: float, pressure: float, vibration: float) -> dict[str, Sensor]:
    return {
        "flow_m3_h": Sensor(flow, 0.6, 2),
        "pressure_bar": Sensor(pressure, 0.04, 3),
        "vibration_mm_s": Sensor(vibration, 0.12, 3),
    }


MACHINES = {
    "pump-1": _pump(118, 6.2, 3.4),
    "pump-2": _pump(124, 6.0, 4.0),
    "pump-3": _pump(86, 4.5, 2.1),
    "pump-4": _pump(91, 4.7, 2.3),  # never fails, so any alert on it is false
    "tank-1": {"level_m": Sensor(3.8, 0.015, 4), "temperature_c": Sensor(41, 0.15, 2)},
    "compressor-1": {
        "outlet_pressure_bar": Sensor(7.5, 0.05, 3),
        "outlet_temperature_c": Sensor(82, 0.3, 2),
        "motor_current_a": Sensor(96, 0.8, 2),
    },
    "fan-1": {"speed_rpm": Sensor(1470, 3, 1), "motor_current_a": Sensor(21, 0.2, 2)},
    "boiler-1": {"steam_pressure_bar": Sensor(10.3, 0.05, 3), "flue_temperature_c": Sensor(188, 0.9, 2)},
}

WEARING = "feed-pump"  # a further machine, which works shifts under a changing load, and wears out in each cycle
KEYS = (*MACHINES, WEARING)
_SHIFT = 20.0  # seconds, from one start to the next
_WEARS_FROM, _WEARS_UNTIL = 10.0, 200.0  # seconds into the cycle


class Plant:
    """The same seed gives the same readings. Ticks below zero are its healthy past."""

    def __init__(self, seed: int = 0) -> None:
        self._random = random.Random(seed)
        self._pump = WearingPump(seed + 1)
        self._noise = {(key, channel): 0.0 for key, sensors in MACHINES.items() for channel in sensors}
        self._last = {(key, channel): MACHINES[key][channel].usual for key, channel in self._noise}

    def read(self, tick: int) -> Iterator[tuple[str, dict[str, float]]]:
        """Yield each machine's key and values. Call it with one tick after the other."""
        faults = {(fault.key, fault.channel): (fault, age) for fault, age in active_faults(tick)}
        for key, sensors in MACHINES.items():
            for channel in sensors:
                self._measure(key, channel, *faults.get((key, channel), (None, 0)))
            yield key, {channel: self._last[key, channel] for channel in sensors}
        shifts = tick / RATE / _SHIFT
        yield WEARING, self._pump.read(shifts, runs=shifts % 1 < 0.8, wear=wear_at(tick))

    def _measure(self, key: str, channel: str, fault: Fault | None, age: int) -> None:
        fresh = self._random.gauss(0, (1 - MEMORY**2) ** 0.5)
        deviation = self._noise[key, channel] = MEMORY * self._noise[key, channel] + fresh
        if fault:
            if fault.kind == "frozen":
                return
            if fault.kind == "noise":
                deviation *= fault.size
            deviation += fault.offset(age / RATE)
        sensor = MACHINES[key][channel]
        self._last[key, channel] = round(sensor.usual + sensor.noise * deviation, sensor.decimals)


def wear_at(tick: int) -> float:
    """Return the share of its life that the wearing machine has used."""
    second = tick / RATE % CYCLE
    is_wearing = tick >= 0 and _WEARS_FROM <= second < _WEARS_UNTIL
    return (second - _WEARS_FROM + 1 / RATE) / (_WEARS_UNTIL - _WEARS_FROM) if is_wearing else 0.0


def active_faults(tick: int) -> Iterator[tuple[Fault, int]]:
    """Yield the faults that affect this tick, each with its age in ticks."""
    for fault in SCRIPT if tick >= 0 else ():
        age = tick % round(CYCLE * RATE) - round(fault.start * RATE)
        if 0 <= age < (1 if fault.kind == "spike" else DURATION * RATE):
            yield fault, age

"""Health's settings, as its kernels take them."""

from typing import NamedTuple

from detectors.core.compiled import inlined_kernel
from detectors.reference import Reference


class Terms(NamedTuple):
    reference: Reference
    trailing: bool
    explained: bool  # whether signals come from a context model, and so are centred and scaled already
    false_alarm_every: float
    least_spread: float  # that a reading is taken to have
    direction: int  # 1 or -1 if only moves that way count, else 0
    min_deviation: float  # in the sensor's unit


@inlined_kernel
def matters(terms: Terms, move: float) -> bool:
    return (move * terms.direction if terms.direction else abs(move)) >= terms.min_deviation

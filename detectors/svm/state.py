"""What the kernels work on. Each channel has a machine for each embedding dimension, and shares nothing."""

from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Floats, Integers, Records

CHANNEL = np.dtype(
    [
        ("seen", np.int64),  # readings
        ("judged", np.int64),  # readings whose vectors had a full set of machines
        ("due", np.int64),  # the value of `seen` at which the next round of fits may begin
        ("rounds", np.int64),  # of fits, completed. Their parity says which training window is in use
        ("unfitted", np.int64),  # machines that the present round has yet to fit
        ("steps", np.int64),  # of the present fit
        ("gamma", np.float64),  # of the present fit
    ]
)

MACHINE = np.dtype(
    [
        ("training", np.int64),  # which of the two windows its support vectors lie in
        ("vectors", np.int64),  # how many it has
        ("gamma", np.float64),
        ("rho", np.float64),
    ]
)

SCALING = np.dtype([("centre", np.float64), ("stretch", np.float64)])  # a training window holds (x − centre) × stretch
SUPPORT = np.dtype([("start", np.int16), ("alpha", np.float32)])  # where a vector begins in its training window
DUAL = np.dtype([("alpha", np.float64), ("gradient", np.float64)])  # the gradient is K α


class SvmState(NamedTuple):
    """A row per series. Past the first two, each array has an entry per channel, with the shape shown."""

    clock: Records
    episode: Records
    channels: Records
    histories: Records
    recent: Floats  # (window,) a ring of readings
    times: Floats  # (longest,) a ring
    marks: Floats  # (dimensions, longest) a ring of how far outside each vector lay
    scalings: Records  # (2,)
    training: Records  # (2, window) in single precision: one for the machines in use, one for their successors
    machines: Records  # (dimensions,)
    support: Records  # (dimensions, window)
    dual: Records  # (window,) of the fit in progress


class Settings(NamedTuple):
    dimensions: Integers
    projected: bool
    nu: float
    gamma: float  # in the sensor's unit, or 0 to suit each space's spread
    refit: int
    false_alarm_every: float
    published_rule: bool  # whether any novel point is an event, whatever the budget


class Scratch(NamedTuple):
    """Working space, since kernels allocate nothing. It carries nothing from one reading to the next."""

    vector: Floats  # (longest,)
    rows: Floats  # (2, window) of the kernel matrix

"""What `running`, `context` and `health` add to the pipeline's time and state, on series of eight channels."""

import time
from collections.abc import Iterator

import numpy as np

from consumer.model.readings import Readings
from tests.support.rows import START, pipeline_of

_SERIES, _STEPS, _BATCHES = 50, 100, 200  # in each phase, a series has steps × batches readings
_NAMES = ("speed", "load", *(f"c{c}" for c in range(6)))
_PLAIN = "detectors: [auto]"
_EVERYTHING = f"""{_PLAIN}
running: speed > 100
settle: 2m
context: [speed, load]
health: {{reference: {60 * _STEPS * _BATCHES}s}}
"""


def _batch(rng: np.random.Generator, number: int) -> Readings:
    """The machines never stop, so that no reading is spared any work."""
    count = _SERIES * _STEPS
    speed, load = rng.uniform(900, 1500, count), rng.uniform(20, 100, count)
    others = np.outer((speed / 300) ** 2 + speed * load / 5000, np.arange(1, 7) / 3) + rng.standard_normal((count, 6))
    offsets = number * count + np.arange(count)
    times, keys = START + 60.0 * (offsets // _SERIES), [b"pump-%d" % each for each in range(_SERIES)] * _STEPS
    return Readings.of_one_shape(keys, times, times, offsets, _NAMES, np.c_[speed, load, others])


def cost() -> Iterator[str]:
    """Both pipelines take each batch in turn, so that they share the machine's moods. Decoding is not included."""
    rng = np.random.default_rng(0)
    for config in (_PLAIN, _EVERYTHING):
        pipeline_of(config).process(_batch(rng, 0))
    pipelines = [pipeline_of(_PLAIN), pipeline_of(_EVERYTHING)]
    for phase, name in enumerate((f"over a reference of {_STEPS * _BATCHES:,} readings", "after the reference")):
        spent = np.zeros(2)
        for number in range(phase * (_BATCHES + 1), phase * (_BATCHES + 1) + _BATCHES + 1):
            batch = _batch(rng, number)
            for which, pipeline in enumerate(pipelines):
                began = time.process_time()
                pipeline.process(batch)
                spent[which] += time.process_time() - began
        each = spent / (_SERIES * _STEPS * (_BATCHES + 1)) * 1e6
        yield f"time {name}: {spent[1] / spent[0]:.2f} times ({each[1]:.2f} µs a reading against {each[0]:.2f})"
    plain, everything = (np.mean([len(record) for _, record in each.snapshots(1)]) for each in pipelines)
    yield f"stored state: {everything / plain:.2f} times ({everything:,.0f} bytes against {plain:,.0f})"

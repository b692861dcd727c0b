"""The time of one burst from its message to its events, against parsing it and three FFTs."""

import time
from collections.abc import Callable, Iterator

import msgspec
import numpy as np
from scipy import fft

from consumer.demo.bearing import Motor
from consumer.formats.decoder import Decoder
from consumer.model.readings import Messages
from detectors.vibration.geometry import Part
from tests.support.rows import START, config_of, pipeline_of

_MOTOR, _SPEED = Motor(rate=20_480, length=20_480), 1470
_CONFIG = """
detectors: [auto]
waveforms: [{samples: x, rate: rate, speed: rpm, unit: g}]
inputs: [{topic: vibration}]
iso_20816: {group: 2, support: rigid}
bearings: [{elements: 9, element_diameter: 7.94, pitch_diameter: 39.04}]
"""
_WARM_UP = 3  # batches


def _yardstick(messages: Messages) -> None:
    for payload in messages.values:
        samples = np.array(msgspec.json.decode(payload or b"")["x"], float)
        for _ in range(3):
            fft.rfft(samples)


def _batch(random: np.random.Generator, first: int, size: int, part: Part | None) -> Messages:
    bursts = (_MOTOR.burst(random, _SPEED, part, 1.0).round(3).tolist() for _ in range(size))
    values = [msgspec.json.encode({"rate": _MOTOR.rate, "rpm": _SPEED, "x": burst}) for burst in bursts]
    offsets = first + np.arange(size)
    return Messages([b"motor"] * size, [*values], offsets, START + 600.0 * offsets)


def _seconds(work: Callable[[Messages], object], messages: Messages) -> float:
    began = time.process_time()
    work(messages)
    return time.process_time() - began


def _ratio(batches: int, size: int, part: Part | None) -> str:
    """Both take each batch in turn, so that they share the machine's moods."""
    decoder, pipeline = Decoder(config_of(_CONFIG).inputs[0], "vibration"), pipeline_of(_CONFIG)
    random, events, spent = np.random.default_rng(0), [], []

    def tailwatch(messages: Messages) -> None:
        events.extend(event.to_json() for event in pipeline.process(decoder.decode(messages).readings).events)

    for number in range(_WARM_UP + batches):
        messages = _batch(random, number * size, size, part)
        spent.append([_seconds(work, messages) for work in (tailwatch, _yardstick)])
    assert any(b'"defect"' in event for event in events) == bool(part)
    own, plain = np.sum(spent[_WARM_UP:], axis=0) / (batches * size) * 1000
    return f"{own / plain:.2f} times ({own:.2f} ms a burst against {plain:.2f})"


def cost(bursts: int) -> Iterator[str]:
    parts: dict[str, Part | None] = {"sound": None, "damaged": "inner_race"}
    for size in (20, 1):
        for name, part in parts.items():
            yield f"{name}, {size} to a batch: {_ratio(max(bursts // size, 1), size, part)}"

"""Bursts of vibration, as messages and as text that a row or a golden record can hold."""

import base64

import numpy as np

from consumer.demo.bearing import Motor
from detectors.vibration.burst import Burst

MOTOR = Motor(rate=4096, length=2048, resonance=1300)
SPEED = 2850  # r/min
BEARING = {"name": "drive end", "elements": 9, "element_diameter": 7.94, "pitch_diameter": 39.04}
WAVEFORM = {"samples": "x", "rate": "fs", "speed": "rpm"}


def tone(frequency=50.0, size=1.0, rate=4096, length=4096, phase=0.3):
    return size * np.sin(2 * np.pi * frequency * np.arange(length) / rate + phase)


def life(damages, part="outer_race", seed=0):
    """Return a message for each damage, ten minutes apart."""
    random = np.random.default_rng(seed)
    bursts = (MOTOR.burst(random, SPEED, part, damage).round(4).tolist() for damage in damages)
    return [
        {"timestamp": 1_700_000_000 + 600 * number, "fs": MOTOR.rate, "rpm": SPEED, "x": burst}
        for number, burst in enumerate(bursts)
    ]


def spelled(message):
    samples = np.rint(50 * np.array(message["x"])).astype("<i2")  # coarse, so that goldens stay small
    return f"{message['fs']} {message['rpm']} {base64.b64encode(samples.tobytes()).decode()}"


def bursts_among(texts):
    return None if texts is None else np.fromiter((text and {"x": _burst(*text.split())} for text in texts), object)


def _burst(rate, speed, samples):
    return Burst.of(np.frombuffer(base64.b64decode(samples), "<i2") / 50, float(rate), "g", float(speed) / 60)

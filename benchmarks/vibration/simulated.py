"""Simulated bearings, sound and damaged, among everything else that shakes a machine."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from consumer.demo.bearing import Motor
from detectors.core.compiled import Floats
from detectors.core.detector import WEEK
from detectors.vibration.burst import Burst
from detectors.vibration.case import CASE, weigh
from detectors.vibration.diagnosis import signs_among
from detectors.vibration.geometry import PARTS, Part, orders_of, suspects_in

Random = np.random.Generator
Noise = Callable[[Random, Motor, float], Floats]  # of one burst at a speed, in units of the motor's own noise

INTERVAL = 600.0  # seconds between bursts


def _nothing(machine: Random) -> Noise:
    return lambda random, motor, speed: np.zeros(motor.length)


def _gears(machine: Random) -> Noise:
    """A loud mesh and its harmonics, which both shafts modulate."""
    teeth, others = machine.integers(17, 60, 2)

    def noise(random: Random, motor: Motor, speed: float) -> Floats:
        angle = 2 * np.pi * (motor.turns(speed) + 100 * random.random())
        swing = 1 + 0.3 * np.cos(angle) + 0.2 * np.cos(angle * teeth / others)
        heard = [each for each in (1, 2, 3, 4) if each * teeth * speed / 60 < 0.45 * motor.rate]
        return swing * sum(6 / each * np.sin(each * teeth * angle) for each in heard)

    return noise


def _knocking(order: Callable[[Random], float]) -> Callable[[Random], Noise]:
    def on(machine: Random) -> Noise:
        each_turn = order(machine)

        def noise(random: Random, motor: Motor, speed: float) -> Floats:
            turns = motor.turns(speed)
            return motor.ringing(turns, (np.arange(turns[-1] * each_turn) + random.random()) / each_turn, 1.0)

        return noise

    return on


def _electrical(machine: Random) -> Noise:
    """Hum, and a drive's spikes at twice or six times the mains."""
    mains, pulses = machine.choice([50, 60]), machine.choice([2, 6])

    def noise(random: Random, motor: Motor, speed: float) -> Floats:
        cycles = mains * random.normal(1, 0.0005) * np.arange(motor.length) / motor.rate + random.random()
        spikes = motor.ringing(cycles, np.arange(cycles[-1] * pulses) / pulses, 1.0)
        return spikes + 3 * np.sin(2 * np.pi * cycles) + 2 * np.sin(4 * np.pi * cycles)

    return noise


def _whines(machine: Random) -> Noise:
    """Steady tones close together, as from rotor bars or a drive's switching, which beat at any frequency."""
    shares, sizes = machine.uniform(0.27, 0.3, 6), machine.uniform(1, 4, 6)

    def noise(random: Random, motor: Motor, speed: float) -> Floats:
        return sizes @ np.sin(2 * np.pi * (np.outer(shares, np.arange(motor.length)) + random.random((6, 1))))

    return noise


def _cavitation(machine: Random) -> Noise:
    def noise(random: Random, motor: Motor, speed: float) -> Floats:
        turns, count = motor.turns(speed), random.integers(2, 200)
        return motor.ringing(turns, random.uniform(0, turns[-1], count), random.exponential(1, count))

    return noise


SURROUNDINGS: dict[str, Callable[[Random], Noise]] = {
    "quiet": _nothing,
    "gears": _gears,
    "looseness": _knocking(lambda machine: 1.0),
    "vanes": _knocking(lambda machine: float(machine.integers(3, 9))),
    "a chipped gear on a slower shaft": _knocking(lambda machine: machine.uniform(0.5, 0.9)),
    "electrical": _electrical,
    "whines": _whines,
    "cavitation": _cavitation,
}


def any_motor(machine: Random) -> Motor:
    rate, length = [(12_800, 8192), (20_480, 20_480), (25_600, 16_384), (6400, 8192), (12_000, 48_000)][
        machine.integers(5)
    ]
    elements = int(machine.integers(7, 18))
    return Motor(
        geometry=(elements, machine.uniform(1.6, 2.2), elements, machine.choice([0, 15])),
        rate=rate,
        length=length,
        resonance=rate * machine.uniform(0.08, 0.4),
        slip=machine.uniform(0, 0.015),
        jitter=machine.uniform(0.003, 0.02),
        drift=machine.uniform(-0.003, 0.003),
    )


def parts_named(seed: int, surroundings: str, part: Part | None, damage: float, bursts: int) -> set[Part]:
    """Each seed is another machine. Its speed varies by 20% between bursts, and is stated up to 2% wrong."""
    random = np.random.default_rng(seed)
    motor, noise = any_motor(random), SURROUNDINGS[surroundings](random)
    usual, error = random.uniform(900, 3000), random.uniform(0.98, 1.02)
    suspects = suspects_in("", orders_of(*motor.geometry))
    cases, named = dict(zip(suspects, np.zeros(len(suspects), CASE), strict=True)), set()
    for number in range(bursts):
        speed = usual * (random.uniform(0.8, 1.2) if seed % 2 else 1)
        samples = motor.burst(random, speed, part, damage) + motor.noise * noise(random, motor, speed)
        for suspect, sign in signs_among({"x": Burst(samples, motor.rate, "g", error * speed / 60)}, suspects).items():
            weigh(cases[suspect], sign, number * INTERVAL, WEEK * len(suspects))
            named |= {suspect.part} if cases[suspect]["step"] else set()
    return named


def table(machines: int) -> Iterator[str]:
    yield "| Surroundings | Sound, and blamed | Damaged, and named | Another part named |\n|---|---|---|---|"
    for number, surroundings in enumerate(SURROUNDINGS):
        counts, first = Counter[str](), number * 10_000
        for seed in range(first, first + machines):
            part = PARTS[seed // 2 % len(PARTS)]
            named = parts_named(seed, surroundings, part, damage=1.5, bursts=6)
            blamed = parts_named(seed, surroundings, None, 0, bursts=20)
            counts.update(blamed=bool(blamed), right=part in named, wrong=bool(named - {part}))
        yield f"| {surroundings.capitalize()} | {counts['blamed']} | {counts['right']} | {counts['wrong']} |"

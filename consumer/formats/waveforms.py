"""Bursts of samples in a document, each into a few channels."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from consumer.config.signal import matches
from consumer.config.waveform import Given, Waveform
from consumer.formats.format import Reading, UnreadableError
from consumer.formats.leaves import Leaves, check_field_count, number_in
from consumer.formats.options import Options
from consumer.formats.samples import axes_in, check_sample_count, count_of, holds_samples
from consumer.model.readings import DEEPEST, Bursts
from detectors.core.compiled import Floats
from detectors.vibration.burst import Burst, Flaw, flaw_of, in_unit
from detectors.vibration.features import features_of

_DIGITS = 5  # of a channel, which events quote. More would be rounding noise
_WITH_UNIT = re.compile(r"(.{1,40}?)\s*(k?hz|rpm|r/min|g)\s*", re.IGNORECASE).fullmatch


class Samples(NamedTuple):
    """A field's samples as they came, which stay one leaf when the document is flattened."""

    field: Any
    settings: Waveform


def wrap_samples(objects: list[dict[str, Any]], options: Options) -> None:
    """Turn the fields that hold samples into `Samples`, in place. Too many are refused before any is read."""
    found = [each for document in objects for each in _fields_of_samples(document, "", options, 1)]
    check_sample_count(sum(count_of(*samples) for _, _, samples in found))
    for branch, name, samples in found:
        branch[name] = samples


def _fields_of_samples(branch: Any, prefix: str, options: Options, depth: int) -> Iterator[tuple[Any, Any, Samples]]:
    if depth > DEEPEST:  # flattening rejects it
        return
    check_field_count(len(branch))
    for name, field in branch.items() if type(branch) is dict else enumerate(branch):
        path = f"{prefix}{name}"
        fitting = (each for each in options.waveforms if holds_samples(field, path, each))
        if settings := next((each for each in fitting if matches(path, each.samples)), None):
            yield branch, name, Samples(field, settings)
        elif type(field) is list and f"{options.expand}.".startswith(f"{path}."):  # its items have no number in a path
            for item in field:
                yield from _fields_of_samples(item, f"{path}.", options, depth + 1) if type(item) is dict else ()
        elif type(field) in (dict, list):
            yield from _fields_of_samples(field, f"{path}.", options, depth + 1)


def with_features(reading: Reading, leaves: Leaves, options: Options) -> Reading:
    """Add the channels of each sound burst among the leaves."""
    bursts: dict[str, Burst | Flaw] = {}
    values = dict(reading.values)
    for path, leaf in leaves.items():
        if type(leaf) is Samples:
            own, features = analyse(axes_in(leaf.field, path, leaf.settings), leaf.settings, leaves, options)
            bursts |= own
            values |= features
    return reading._replace(values=values, bursts=bursts)


def analyse(
    axes: Mapping[str, Floats], settings: Waveform, leaves: Leaves, options: Options
) -> tuple[Bursts, dict[str, float]]:
    """Return each axis as a burst or as its flaw, and the channels of those that have none."""
    interval, expected = _given(settings.interval, leaves), _given(settings.length, leaves)
    rate = 1 / interval if interval > 0 else _given(settings.rate, leaves)
    shaft = _shaft(settings, leaves)
    unit = "m/s²" if settings.unit == "m/s2" else settings.unit
    bursts: dict[str, Burst | Flaw] = {}
    values: dict[str, float] = {}
    for axis, raw in axes.items():
        samples = in_unit(raw, _scale(settings, leaves))
        if flaw := flaw_of(samples, rate, expected if expected > 0 else 0):
            bursts[axis] = flaw
            continue
        burst = bursts[axis] = Burst.of(samples, rate, unit, shaft if shaft < rate else None)
        named = (
            (f"{axis}.{name}", float(f"{value:.{_DIGITS}g}"))
            for name, value in features_of(burst, settings.bands).items()
        )
        values.update((name, value) for name, value in named if options.watches(name))
    return bursts, values


def quantity_in(leaf: object) -> float:
    """Return a number that may be written with its unit, as in `800Hz`, or else NaN."""
    if type(leaf) is str and (written := _WITH_UNIT(leaf)):
        return quantity_in(number_in(written[1])) * (1000 if written[2].lower() == "khz" else 1)
    number = number_in(leaf)
    return math.nan if number is None else number


def _given(setting: Given | None, leaves: Leaves) -> float:
    return quantity_in(leaves.get(setting, setting) if isinstance(setting, str) else setting)


def _shaft(settings: Waveform, leaves: Leaves) -> float:
    """A unit that is written beside the speed outranks `speed_unit`."""
    speed, leaf = _given(settings.speed, leaves), leaves.get(str(settings.speed))
    if type(leaf) is str and (written := _WITH_UNIT(leaf)):
        return abs(speed) / (1 if written[2].lower().endswith("hz") else 60)
    return settings.shaft_at(speed)


def _scale(settings: Waveform, leaves: Leaves) -> float:
    for factor in settings.scale:
        if not math.isfinite(_given(factor, leaves)):
            raise UnreadableError("malformed", f"the waveform's `scale` needs a number in the field {factor!r}")
    return math.prod(_given(factor, leaves) for factor in settings.scale)

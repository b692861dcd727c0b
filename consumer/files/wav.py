"""A recording of vibration, cut into bursts."""

import io
import struct
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from consumer.config.signal import matches
from consumer.config.waveform import Waveform
from consumer.errors import UsageError
from consumer.files.hints import Hints, Remarks, plural
from consumer.formats.format import UnreadableError
from consumer.formats.options import Options
from consumer.formats.samples import axis_names
from consumer.formats.waveforms import analyse
from consumer.model.readings import MOST_SAMPLES, Readings
from detectors.vibration.burst import FEWEST_SAMPLES, Burst, Flaw

LARGEST_WAV = 1 << 30  # bytes

_TURNS = 30  # of a slow shaft in one burst, which show even the cage a dozen times
_SECOND = 1.0


def is_wav(mark: bytes) -> bool:
    return mark in (b"RIFF", b"RIFX", b"RF64")


def read_wav(mark: bytes, rest: IO[bytes], key: str, hints: Hints, remarks: Remarks) -> Iterator[Readings]:
    """Yield a reading for each burst. Times count from the start of the recording."""
    rate, frames = _frames(mark + rest.read(LARGEST_WAV), remarks)
    chosen = _axes(frames.shape[1], hints, remarks)
    length = min(_burst_length(rate, next(iter(chosen.values()))[1]), MOST_SAMPLES // frames.shape[1], len(frames))
    count, spare = divmod(len(frames), length)
    left_out = f", and left out the last {plural(spare, 'sample')}" * bool(spare)
    remarks.notes.append(f"read as {plural(count, 'burst')} of {length:,} samples at {rate:,} Hz{left_out}")
    options, keys = Options.of(hints.source), [key.encode(errors="backslashreplace")]
    for number in range(count):
        samples = _of_full_scale(frames[number * length : (number + 1) * length])
        bursts: dict[str, Burst | Flaw] = {}
        values: dict[str, float] = {}
        for axis, (column, settings) in chosen.items():
            own, features = analyse({axis: samples[:, column]}, settings, {"rate": rate}, options)
            bursts.update(own)
            values.update(features)
        times, shape = np.array([number * length / rate]), tuple(sorted(values))
        row = np.array([[values[name] for name in shape]], np.float64)
        readings = Readings.of_one_shape(keys, times, times, np.array([number]), shape, row)
        yield replace(readings, bursts=np.fromiter([bursts], np.object_))


def _frames(data: bytes, remarks: Remarks) -> tuple[int, NDArray[Any]]:
    """Return the rate, and a column for each axis."""
    from scipy.io import wavfile  # which is slow to import

    if len(data) > LARGEST_WAV:
        raise UsageError(f"a WAV file may have up to {LARGEST_WAV >> 30} GiB; cut it into parts")
    try:
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            rate, frames = wavfile.read(io.BytesIO(data))
    except (ValueError, TypeError, struct.error, ArithmeticError, UnboundLocalError) as error:
        raise UsageError(f"it is no WAV file of integers or floats, or is damaged: {error}") from None
    if any("EOF" in str(doubt.message) for doubt in doubts):
        remarks.notes.append("it ends before its header says it should")
    if not rate or len(frames) < FEWEST_SAMPLES:
        raise UsageError(f"it holds {plural(len(frames), 'sample')} at {rate} Hz, which make no burst")
    return rate, frames.reshape(len(frames), -1)


def _axes(count: int, hints: Hints, remarks: Remarks) -> dict[str, tuple[int, Waveform]]:
    """Return the column and the settings of each axis to read. The file's own rate outranks theirs."""
    if not (waveforms := hints.source.waveforms):
        remarks.notes.append(
            "full scale counts as 1 g; `waveforms` sets the `scale`, the `unit` and the shaft's `speed`"
        )
    chosen: dict[str, tuple[int, Waveform]] = {}
    for given in waveforms or [Waveform()]:
        if path := next((each for each in (given.speed, *given.scale) if isinstance(each, str)), None):
            raise UsageError(f"a WAV file has no field {path!r}, so `speed` and `scale` must be numbers")
        settings = msgspec.structs.replace(given, rate="rate", interval=None)
        try:
            names = axis_names(count, given)
        except UnreadableError as error:
            raise UsageError(error.detail) from None
        chosen = {name: (at, settings) for at, name in enumerate(names) if matches(name, given.samples)} | chosen
    if not chosen:
        raise UsageError(f"no `samples` in `waveforms` matches its axes, which are {', '.join(names)}")
    return chosen


def _burst_length(rate: int, settings: Waveform) -> int:
    if isinstance(settings.length, float):
        return int(settings.length)
    shaft = settings.shaft_at(settings.speed) if isinstance(settings.speed, float) else np.inf
    return max(round(min(rate * max(_SECOND, _TURNS / shaft), MOST_SAMPLES)), FEWEST_SAMPLES)


def _of_full_scale(frames: NDArray[Any]) -> NDArray[Any]:
    return frames if frames.dtype.kind == "f" else frames / 2.0 ** (8 * frames.itemsize - 1)

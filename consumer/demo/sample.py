"""Sample files: a pump on weekday shifts that wears out, and a recording of a motor whose bearing fails."""

import csv
import wave
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from consumer.demo.motor import DAMAGED_FROM, SENSOR, SPEED, FailingMotor
from consumer.demo.wear import WearingPump
from consumer.errors import UsageError

_START = datetime(2026, 1, 5, tzinfo=UTC)  # a Monday
_WEARS_FROM, _END = _START + timedelta(weeks=4), _START + timedelta(weeks=10)
_INTERVAL = timedelta(minutes=5)
_SHIFT = range(6, 22)  # hours
_RECORDED = range(-30, 100)  # seconds of the motor's cycle
_FULL_SCALE = 16  # g


def write_sample(path: Path) -> str:
    """Return what was written, in words. An existing file is never replaced."""
    try:
        return _write_recording(path) if path.suffix.lower() == ".wav" else _write_table(path)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from None


def _write_recording(path: Path) -> str:
    motor = FailingMotor(seed=0)
    with path.open("xb") as file, wave.open(file, "wb") as recording:
        recording.setparams((1, 2, round(SENSOR.rate), 0, "NONE", ""))
        for second in _RECORDED:
            recording.writeframes((motor.burst(second, SPEED) / _FULL_SCALE * 2**15).round().astype("h").tobytes())
    return (
        f"Wrote {len(_RECORDED)} s of a motor at {SPEED:,} r/min to {path}, with a full scale of {_FULL_SCALE} g. "
        f"Its bearing's outer race spalls after {DAMAGED_FROM - _RECORDED.start} s."
    )


def _write_table(path: Path) -> str:
    rows = list(_rows())
    with path.open("x", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return f"Wrote {len(rows):,} readings to {path}. The pump's bearing begins to wear on {_WEARS_FROM:%Y-%m-%d}."


def _rows() -> Iterator[dict[str, object]]:
    pump = WearingPump(seed=0)
    for step in range((_END - _START) // _INTERVAL):
        time = _START + step * _INTERVAL
        runs, wear = time.weekday() < 5 and time.hour in _SHIFT, max((time - _WEARS_FROM) / (_END - _WEARS_FROM), 0.0)
        values = pump.read((time - _START) / timedelta(days=1), runs=runs, wear=wear)
        yield {"key": "pump-7", "timestamp": f"{time:%Y-%m-%dT%H:%M:%SZ}", **values}

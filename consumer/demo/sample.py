"""A sample file: a pump on weekday shifts, whose bearing wears out."""

import csv
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from consumer.demo.wear import WearingPump
from consumer.errors import UsageError

_START = datetime(2026, 1, 5, tzinfo=UTC)  # a Monday
_WEARS_FROM, _END = _START + timedelta(weeks=4), _START + timedelta(weeks=10)
_INTERVAL = timedelta(minutes=5)
_SHIFT = range(6, 22)  # hours


def write_sample(path: Path) -> str:
    """Return what was written, in words. An existing file is never replaced."""
    rows = list(_rows())
    try:
        with path.open("x", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from None
    return f"Wrote {len(rows):,} readings to {path}. The pump's bearing begins to wear on {_WEARS_FROM:%Y-%m-%d}."


def _rows() -> Iterator[dict[str, object]]:
    pump = WearingPump(seed=0)
    for step in range((_END - _START) // _INTERVAL):
        time = _START + step * _INTERVAL
        runs, wear = time.weekday() < 5 and time.hour in _SHIFT, max((time - _WEARS_FROM) / (_END - _WEARS_FROM), 0.0)
        values = pump.read((time - _START) / timedelta(days=1), runs=runs, wear=wear)
        yield {"key": "pump-7", "timestamp": f"{time:%Y-%m-%dT%H:%M:%SZ}", **values}

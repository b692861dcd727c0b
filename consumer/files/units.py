"""Cells that hold a unit beside their number, as dashboards export them: `56%`, or `961 W` and then `1.02 kW`."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from consumer.files.decimals import is_number, parse_cells
from detectors.core.compiled import Floats

_PREFIXES = {"n": 1e-9, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "h": 1e2, "k": 1e3, "K": 1e3}
_PREFIXES |= {"M": 1e6, "G": 1e9, "T": 1e12, "Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30, "Ti": 2.0**40}
_SCALED = "W Wh VA VAr var V A Ah Hz Pa bar B B/s b/s g g/h g/m³ m m/s m/s² m/h s J N Nm l L l/s L/s l/h L/h l/min"
_SCALED += " L/min Ω S/cm"
_UNSCALED = "% %H %RH ‰ ° °C °F ℃ ℉ K C F degC degF rpm RPM ppm ppb psi dB dBm dBA lx lux pH"
_UNSCALED += " m³ m3 m³/h m3/h m³/s mph gpm t W/m²"
# Each unit's base, and how many of the base it is.
_UNITS = {
    **{prefix + base: (base, size) for base in _SCALED.split() for prefix, size in _PREFIXES.items()},
    **{base: (base, 1.0) for base in (*_SCALED.split(), *_UNSCALED.split())},
    **{
        name + ending: ("s", size)
        for name, size in (("min", 60.0), ("hour", 3600.0), ("day", 86400.0))
        for ending in ("", "s")
    },
    "h": ("s", 3600.0),
}
_split = re.compile(r"\s*([-+−]?[\d.,'’\s]*\d(?:[eE][-+]?\d+)?)\s*([^\d\s.,]\S*)\s*").fullmatch
_LONGEST = 64  # characters of such a cell
_LOOKED_AT = 200  # cells


def unit_of(column: Sequence[str]) -> str | None:
    """Return the commonest unit, if most filled cells are a number with a unit."""
    cells = [cell for cell in column[:: len(column) // _LOOKED_AT + 1] if cell.strip()]
    # `7A` is more likely the name of a line than a current.
    parts = [split_unit(cell) for cell in cells if not cell.strip().isalnum()]
    units = Counter(unit for number, unit in parts if unit and is_number(number))
    return units.most_common(1)[0][0] if 2 * units.total() > len(cells) else None


def split_unit(cell: str) -> tuple[str, str]:
    match = _split(cell) if len(cell) <= _LONGEST else None
    return (match[1], match[2]) if match and match[2] in _UNITS else (cell, "")


def parse_quantities(cells: Sequence[str], unit: str, decimal: str) -> tuple[Floats, list[int]]:
    """As `parse_cells`, in the given unit. A cell in a unit of another kind holds no number."""
    texts, units = zip(*map(split_unit, cells), strict=True)
    numbers = parse_cells(texts, decimal)[0] * np.array([_factor(each or unit, unit) for each in units])
    return numbers, np.flatnonzero(np.isnan(numbers)).tolist()


@lru_cache(maxsize=256)
def _factor(unit: str, wanted: str) -> float:
    (base, size), (wanted_base, wanted_size) = _UNITS[unit], _UNITS[wanted]
    return size / wanted_size if base == wanted_base else np.nan

"""What a `Monitor` returns."""

from dataclasses import dataclass

from detectors.core.compiled import Flags, Floats


@dataclass(frozen=True, kw_only=True)
class Finding:
    """An event that a reading raised."""

    kind: str  # "outlier", "change_point" or "stuck"
    index: int  # of that reading, among all that the monitor was ever given
    time: float  # of that reading
    onset: float  # the time at which it began
    episode: int  # shared by the findings of one incident
    channel: str  # the one most to blame
    evp: float
    p_value: float | None
    summary: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Verdict:
    """The outcome for one reading. Arrays have an entry per channel, NaN where the detector gives none."""

    warming_up: bool
    skipped: bool  # it held no usable value
    evp: float | None  # None if warming up or skipped
    expected: Floats
    low: Floats
    high: Floats
    findings: tuple[Finding, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Scan:
    """The outcome for many readings: a `Verdict` in columns, with a row per reading and NaN for None."""

    warming_up: Flags
    skipped: Flags
    evp: Floats
    expected: Floats
    low: Floats
    high: Floats
    findings: tuple[Finding, ...]

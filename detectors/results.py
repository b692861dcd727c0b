"""What a `Monitor` and a `Machine` return."""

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


@dataclass(frozen=True, kw_only=True)
class TimeToLimit:
    """When a wearing channel will reach its limit, in seconds, with an 80% range. None where it cannot be told."""

    channel: str
    limit: float
    seconds: float | None
    earliest: float | None
    latest: float | None


@dataclass(frozen=True, kw_only=True)
class Wear:
    """A step in a machine's incident."""

    kind: str  # "wear" or "cleared"
    severity: str  # "info", "warning" or "critical"
    index: int  # of the reading that raised it, among all that the machine was ever given
    time: float
    onset: float
    episode: int  # shared by the steps of one incident
    health: float
    mode: str | None
    channels: tuple[str, ...]  # those that moved, the furthest first
    time_to_limit: TimeToLimit | None
    summary: str


@dataclass(frozen=True, kw_only=True, eq=False)
class MachineScan:
    """The outcome for a machine's readings, with a row for each."""

    health: Floats  # NaN until the reference is complete
    expected: Floats  # per channel: what the context implies, or NaN
    findings: tuple[Wear, ...]

"""A finding in plain words."""

import math

from detectors.core.compiled import Record
from detectors.core.scores import Aspect, Kind


def summarise(finding: Record, channel: str) -> str:
    """Say what happened to the channel most to blame, from what to what."""
    known = math.isfinite(finding["before"]) and math.isfinite(finding["after"])
    before, after = _told_apart(finding["before"], finding["after"])
    if finding["kind"] == Kind.STUCK:
        return f"{channel} is stuck at {finding['after']:.10g}"
    if not known:
        is_outlier = finding["kind"] == Kind.OUTLIER
        return f"{channel} broke its usual pattern" if is_outlier else f"{channel} changed its behaviour"
    rose = finding["after"] > finding["before"]
    match Aspect(finding["aspect"]):
        case Aspect.LEVEL:
            return f"{channel} {'rose' if rose else 'fell'} from {before} to {after}"
        case Aspect.SPREAD:
            return f"{channel} became {'noisier' if rose else 'quieter'}: its spread went from {before} to {after}"
        case Aspect.DYNAMICS:
            feel = "smoother" if rose else "rougher"
            return f"{channel} became {feel}: the correlation of successive readings went from {before} to {after}"
        case Aspect.RELATION:
            return f"{channel} parted from the other channels: it read {after} where they imply {before}"
        case Aspect.SEASON:
            return f"{channel} is at {after} where {before} is usual at this time"
        case Aspect.REGIME:
            return f"{channel} moved from a regime around {before} to one around {after}"
        case _:
            return f"{channel} read {after} where {before} was expected"


def _told_apart(first: float, second: float) -> tuple[str, str]:
    """Write two numbers with three digits, or as many as it takes to show their difference to two."""
    size, gap = max(abs(first), abs(second)), abs(first - second)
    if not 0 < gap < math.inf:
        return f"{first:.6g}", f"{second:.6g}"
    magnitude = math.floor(math.log10(size))
    whole_digits = magnitude + 1 if magnitude < 9 else 0
    digits = min(max(3, whole_digits, magnitude - math.floor(math.log10(gap)) + 2), 15)
    return f"{first:.{digits}g}", f"{second:.{digits}g}"

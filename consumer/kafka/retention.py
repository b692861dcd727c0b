"""How much of its past an input topic is sure to keep, which limits how far a snapshot may fall behind."""

import math
from collections.abc import Mapping
from typing import NamedTuple


class Retention(NamedTuple):
    seconds: float
    size: float = math.inf  # bytes in each partition


ASSUMED = Retention(600.0)  # where the brokers do not tell, or promise nothing


def retention_in(settings: Mapping[str, str | None]) -> Retention:
    """Read a topic's settings."""

    def limit(name: str, missing: float) -> float:
        value = float(settings.get(name) or missing)
        return math.inf if value < 0 else value

    policy = settings.get("cleanup.policy") or "delete"
    seconds = size = math.inf
    if "delete" in policy:
        seconds, size = limit("retention.ms", 1000 * ASSUMED.seconds) / 1000, limit("retention.bytes", math.inf)
    if "compact" in policy:  # past this lag, only the latest reading of each key is sure to stay
        seconds = min(seconds, max(limit("min.compaction.lag.ms", 0) / 1000, ASSUMED.seconds))
    return Retention(seconds, size)

"""A wear finding in plain words."""

import math
from collections.abc import Sequence

from detectors.core.compiled import Record, Records
from detectors.core.local_time import DAY
from detectors.core.summary import Quantity, spoken
from detectors.health.findings import Cause

_NAMED = 3  # channels in a summary
_MINOR = 0.1  # of the largest share: a channel with less has not moved


def blame(finding: Record, moves: Records) -> list[tuple[int, float]]:
    """Return the channels that moved and their shares, the largest first. Wear in the cycle has none."""
    if finding["cause"] not in (Cause.CHANNELS, Cause.LAPSE) or not finding["stage"]:
        return []
    shares = sorted(enumerate(moves[:-2]["share"].tolist()), key=lambda each: -each[1])
    return [(at, share) for at, share in shares if share > _MINOR * shares[0][1]]


def seconds_left(forecast: Record, now: float) -> tuple[float | None, float | None, float | None]:
    """Return the median, the earliest and the latest, or None where they cannot be told."""
    if math.isnan(forecast["median"]):
        return None, None, None
    median, earliest, latest = (float(max(round(forecast[each] - now), 0)) for each in ("median", "earliest", "latest"))
    return median, earliest, latest


def summarise(finding: Record, moves: Records, quantities: Sequence[Quantity], now: float) -> str:
    if not finding["stage"]:
        has_reference = not math.isnan(finding["health"])
        return "the machine matches its reference again" if has_reference else "a new reference is being learned"
    summary = f"health is {finding['health']:.2f}: {_what(finding, moves, quantities)}"
    forecast = finding["forecast"]
    return f"{summary}. {_when(forecast, quantities[forecast['channel']], now)}" if forecast["made"] else summary


def _what(finding: Record, moves: Records, quantities: Sequence[Quantity]) -> str:
    cause = Cause(finding["cause"])
    if cause in (Cause.LONG_RUN, Cause.LONG_REST):
        state, spell = ("running", "run") if cause == Cause.LONG_RUN else ("stopped", "rest")
        longest = spoken(finding["longest"])
        return f"it has been {state} for {spoken(finding['lasted'])}, and its longest {spell} when new was {longest}"
    if cause == Cause.CYCLE:
        (was_run, run, _), (was_rest, rest, _) = moves[-2:].tolist()
        return (
            f"it runs for {spoken(run)} and rests for {spoken(rest)}, against {spoken(was_run)} and "
            f"{spoken(was_rest)} when new, so starts a day went from {DAY / (was_run + was_rest):.3g} to "
            f"{DAY / (run + rest):.3g}"
        )
    movers, parts = blame(finding, moves), []
    for at, _ in movers[:_NAMED]:
        name, (before, after) = quantities[at].name, quantities[at].told_apart(moves["before"][at], moves["after"][at])
        if cause == Cause.LAPSE:
            parts.append(f"{name} is at {after} where its context implies {before}")
        else:
            parts.append(
                f"{name} {'rose' if moves['after'][at] > moves['before'][at] else 'fell'} from {before} to {after}"
            )
    more = [f"and {len(movers) - _NAMED} more moved"] if len(movers) > _NAMED else []
    return ", ".join(parts + more) or "it has yet to settle back"


def _when(forecast: Record, quantity: Quantity, now: float) -> str:
    (median, earliest, latest), limit = seconds_left(forecast, now), quantity.spell(forecast["limit"])
    if median is None or earliest is None or latest is None:
        return f"When {quantity.name} will reach {limit} cannot be told"
    if latest == 0:
        return f"The limit of {limit} on {quantity.name} has been reached"
    return f"Expect {quantity.name} to reach {limit} in {spoken(median)} ({spoken(earliest)} to {spoken(latest)})"

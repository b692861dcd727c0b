"""Lee and Roberts, "On-line Novelty Detection Using the Kalman Filter and Extreme Value Theory".

The text gives no sizes for its artificial series. Those here were set before any run.
"""

import csv
from functools import partial

import numpy as np

from benchmarks.papers.experiment import Claim, Outcome, data_file, rate
from detectors import Kalman, Monitor

OUTLIERS, CHANGES = (200, 400, 600, 800), (250, 500, 750)
DATES = {"the conviction": "1973-01-30", "the embargo": "1973-10-19", "the resignation": "1974-08-09"}
REACH = 10  # readings from a change within which a finding counts
SPACES = {"outlier": "observation space", "change_point": "state space"}


def alternating(seed):
    """A random walk and white noise in turn, both from unit innovations, with outliers of 8."""
    innovations = np.random.default_rng(seed).normal(size=(4, 250))
    innovations[::2] = innovations[::2].cumsum(axis=1)
    series = innovations.ravel()
    series[list(OUTLIERS)] += 8
    return series


def artificial(seeds=200):
    """The artificial series."""
    runs = [_flags(alternating(seed), order=1) for seed in range(seeds)]
    claims = []
    for kind, changes, published in (("outlier", 2, "none"), ("change_point", 3, "one")):
        outliers = np.array([sum(_near(run[kind], at, 0, 1) for at in OUTLIERS) for run in runs])
        found = np.array([[_near(run[kind], at, 0, REACH) for at in CHANGES] for run in runs])
        strays = np.array([len(_incidents(_apart(run[kind], OUTLIERS + CHANGES))) for run in runs])
        each = ", ".join(f"{at} in {share:.0%}" for at, share in zip(CHANGES, found.mean(axis=0), strict=True))
        enough, space = found.sum(axis=1) >= changes, SPACES[kind].capitalize()
        claims += [
            Claim(
                f"{space}: all four outliers",
                f"{rate(outliers == 4)}; {outliers.mean():.1f} on average",
                np.mean(outliers == 4) >= 0.8,
            ),
            Claim(f"{space}: {changes} of the 3 changes", f"{rate(enough)}: {each}", enough.mean() >= 0.8),
            Claim(
                f"{space}: false alarms, {published}",
                f"{strays.mean():.1f} on average",
                strays.mean() < (published == "one") + 0.5,
            ),
        ]
    ordinary = np.array([run["evp"] for run in runs])[:, _apart(range(100, 1000), OUTLIERS + CHANGES)]
    result = f"Elsewhere its median is {np.median(ordinary):.2f}, and {np.mean(ordinary > 0.5):.0%} of it exceeds 0.5"
    claims.append(
        Claim("The EVP spikes at events, and is fairly flat elsewhere", result, np.mean(ordinary > 0.5) < 0.1)
    )
    return Outcome(claims, partial(_draw, alternating(0), runs[0], OUTLIERS + CHANGES, "seed 0"))


def well_log():
    """The last 1,000 readings of the well log."""
    return _drilled(np.loadtxt(data_file("well_log.txt"))[-1000:])


def well_log_with_shifts():
    """Readings 2,100 to 3,099 of the well log, chosen for the text's two rises, two returns and valley."""
    return _drilled(np.loadtxt(data_file("well_log.txt"))[2100:3100])


def dow_jones():
    """Daily returns of the Dow Jones, 1972 to 1975."""
    with data_file("dow_jones.csv").open() as file:
        rows = list(csv.DictReader(file))
    closes, days = np.array([float(row["close"]) for row in rows]), [row["date"] for row in rows[1:]]
    returns = closes[1:] / closes[:-1] - 1
    flags, events = _flags(returns, order=1), {name: days.index(day) for name, day in DATES.items()}
    outliers, changes = flags["outlier"], flags["change_point"]
    claims = [Claim("Observation space: no outlier", f"{len(outliers)} outliers", not len(outliers))]
    timings = (("a little before", 30, 0), ("a little after", 0, 30), ("at", 3, 3))  # in trading days
    for (name, at), (when, before, after) in zip(events.items(), timings, strict=True):
        nearest = min(changes - at, key=abs, default=None)
        result = (
            "No change point" if nearest is None else f"The nearest of {len(changes)} is {nearest:+} trading days off"
        )
        claims.append(Claim(f"State space: a change {when} {name}", result, _near(changes, at, before, after)))
    return Outcome(claims, partial(_draw, returns, flags, tuple(events.values()), "return"))


def _drilled(series):
    flags, valley, shifts = _flags(series, order=2), int(series.argmin()), _shifts(series)
    claims = []
    for kind, published, needed in (("outlier", "two", 2), ("change_point", "all", len(shifts))):
        found = [at for at in shifts if _near(flags[kind], at, REACH, REACH)]
        others = _incidents(_apart(flags[kind], (*shifts, valley), before=2 * REACH))
        in_valley, space = _near(flags[kind], valley, 2 * REACH, REACH), SPACES[kind].capitalize()
        claims += [
            Claim(f"{space}: the valley", f"{'Found' if in_valley else 'Missed'}, at {valley}", in_valley),
            Claim(
                f"{space}: {published} of the baseline's shifts",
                f"{len(found)} of the {len(shifts)} at {shifts}. Other incidents: {len(others)}",
                len(found) >= needed,
            ),
        ]
    return Outcome(claims, partial(_draw, series, flags, (*shifts, valley), "response"))


def _flags(series, order):
    """Return the readings flagged in each space, and the EVPs, with the constant that the authors meant."""
    scan = Monitor(Kalman(order=order, constant="2pi")).scan(series)
    flags = {kind: np.array([each.index for each in scan.findings if each.kind == kind], int) for kind in SPACES}
    return flags | {"evp": scan.evp}


def _near(flags, at, before, after):
    return bool(((flags >= at - before) & (flags <= at + after)).any())


def _apart(flags, events, before=0):
    return np.array([flag for flag in flags if not any(-before <= flag - at <= REACH for at in events)], int)


def _incidents(flags):
    return flags[np.diff(flags, prepend=-REACH - 1) > REACH]


def _shifts(series, span=25):
    """Return where the medians of `span` readings on either side differ by over two deviations of the noise."""
    noise = np.median(np.abs(np.diff(series))) / 0.954
    windows = np.lib.stride_tricks.sliding_window_view(series, span)
    medians, means = np.median(windows, axis=1), windows.mean(axis=1)
    steps = np.where(np.abs(medians[span:] - medians[:-span]) > 2 * noise, np.abs(means[span:] - means[:-span]), 0)
    peaks = [span + t for t in np.flatnonzero(steps) if steps[t] == steps[max(t - span, 0) : t + span].max()]
    return [int(at) for at in peaks if at > 100 and abs(at - series.argmin()) > 2 * span]  # after the run-in


def _draw(series, flags, events, label, figure):
    *panels, last = figure.subplots(3, sharex=True)
    last.plot(flags["evp"], linewidth=0.6)
    last.axhline(0.95, color="tab:red", linewidth=0.8)
    last.set_title("The higher of the two spaces' EVPs, and the threshold", loc="left", fontsize="medium")
    for axes, (kind, space) in zip(panels, SPACES.items(), strict=True):
        for at in events:
            axes.axvline(at, color="grey", linestyle="--", linewidth=0.8)
        axes.plot(series, linewidth=0.6)
        axes.plot(flags[kind], series[flags[kind]], "o", color="tab:red", markersize=4)
        axes.set_title(f"Flagged in the {space}. Dashed lines are the events looked for", loc="left", fontsize="medium")
        axes.set_ylabel(label)


EXPERIMENTS = [artificial, well_log, well_log_with_shifts, dow_jones]

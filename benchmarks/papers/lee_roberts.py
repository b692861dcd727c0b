"""Lee and Roberts, "On-line Novelty Detection Using the Kalman Filter and Extreme Value Theory".

The text gives no sizes for its artificial series. Those here were set before any run.
"""

import csv
from functools import partial

import numpy as np

from benchmarks.papers.experiment import Claim, Outcome, data_file, rate
from benchmarks.papers.plain_kalman import plain_filter
from detectors import Kalman, Monitor

OUTLIERS, CHANGES = (200, 400, 600, 800), (250, 500, 750)
DATES = {"the conviction": "1973-01-30", "the embargo": "1973-10-19", "the resignation": "1974-08-09"}
TIMINGS = (("a little before", 30, 0), ("a little after", 0, 30), ("at", 3, 3))  # in trading days
REACH = 10  # readings from a change within which a finding counts
SPACES = {"outlier": "observation space", "change_point": "state space"}


# How the artificial series' pieces meet, which the text leaves open. The first is used unless another is named.
JOINS = ("each piece starts from 0", "each piece starts where the last ended", "the walk goes on unseen")
# How W and V go on from the run-in, which it leaves open too.
CHOICES = {
    "as shipped": {},
    "W a tenth": {"diffusion": 0.1},
    "W a half": {"diffusion": 0.5},
    "W doubled": {"diffusion": 2.0},
    "W constant": {"constant": True},
    "V fixed": {"memory": np.inf},
    "V with a memory of 50": {"memory": 50},
    "V follows e², with a memory of 50": {"memory": 50, "deflated": False},
}


def alternating(seed, join=JOINS[0]):
    """A random walk and white noise in turn, both from unit innovations, with outliers of 8."""
    innovations = np.random.default_rng(seed).normal(size=(4, 250))
    innovations[::2] = innovations[::2].cumsum(axis=1)
    if join == JOINS[1]:
        innovations[3] += innovations[2, -1]
        innovations[1:] += innovations[0, -1]
    elif join == JOINS[2]:  # both spells of noise stay where the first walk stopped
        innovations[1:] += innovations[0, -1]
        innovations[2] += np.random.default_rng([seed, 1]).normal(size=250).sum()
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
    return Outcome(claims, partial(_draw, alternating(0), 1, runs[0], OUTLIERS + CHANGES, "seed 0"))


def well_log():
    """The last 1,000 readings of the well log."""
    return _drilled(np.loadtxt(data_file("well_log.txt"))[-1000:])


def well_log_with_shifts():
    """Readings 2,100 to 3,099 of the well log, chosen for the text's two rises, two returns and valley."""
    return _drilled(np.loadtxt(data_file("well_log.txt"))[2100:3100])


def dow_jones():
    """Daily returns of the Dow Jones, 1972 to 1975."""
    returns, events = _returns()
    flags = _flags(returns, order=1)
    outliers, changes = flags["outlier"], flags["change_point"]
    claims = [Claim("Observation space: no outlier", f"{len(outliers)} outliers", not len(outliers))]
    for (name, at), (when, before, after) in zip(events.items(), TIMINGS, strict=True):
        nearest = min(changes - at, key=abs, default=None)
        result = (
            "No change point" if nearest is None else f"The nearest of {len(changes)} is {nearest:+} trading days off"
        )
        claims.append(Claim(f"State space: a change {when} {name}", result, _near(changes, at, before, after)))
    return Outcome(claims, partial(_draw, returns, 1, flags, tuple(events.values()), "return"))


def evp_and_density(seeds=50):
    """The EVP against the noise density, in the observation space of the artificial series."""
    trace = plain_filter(np.array([alternating(seed) for seed in range(seeds)]), order=1)
    ordinary = _ordinary(trace)
    result = f"Elsewhere its median is {np.median(ordinary):.2f}, and {np.mean(ordinary > 0.5):.0%} of it exceeds 0.5"
    claim = Claim("The EVP spikes at events, and is fairly flat elsewhere", result, np.mean(ordinary > 0.5) < 0.1)
    return Outcome([claim], partial(_draw_density, trace))


def joins(seeds=200):
    """The artificial series, by how its pieces meet."""
    claims = []
    for join in JOINS:
        runs = [_flags(alternating(seed, join), order=1) for seed in range(seeds)]
        found = {
            kind: np.array([[_near(run[kind], at, 0, REACH) for at in CHANGES] for run in runs]) for kind in SPACES
        }
        shares = {kind: ", ".join(f"{share:.0%}" for share in each.mean(axis=0)) for kind, each in found.items()}
        complete = found["change_point"].all(axis=1)
        result = f"{rate(complete)}. Each change: {shares['change_point']}, and as an outlier {shares['outlier']}"
        claims.append(Claim(f"State space: all three changes, if {join}", result, complete.mean() >= 0.8))
    return Outcome(claims, _draw_joins)


def noise_choices(seeds=50):
    """All three data sets, by how W and V go on from the run-in."""
    made, (returns, events) = np.array([alternating(seed) for seed in range(seeds)]), _returns()
    well = np.loadtxt(data_file("well_log.txt"))[2100:3100]
    claims, complete, strays, shifts = [], [], [], _shifts(well)
    for name, choice in CHOICES.items():
        trace = plain_filter(made, 1, **choice)
        four = [all(_near(np.flatnonzero(run >= 0.95), at, 0, 1) for at in OUTLIERS) for run in trace.evps[1]]
        drilled = np.flatnonzero(plain_filter(well[None], 2, **choice).evps[1, 0] >= 0.95)
        outliers, changes = map(np.flatnonzero, plain_filter(returns[None], 1, **choice).evps[:, 0] >= 0.95)
        found = sum(_near(drilled, at, REACH, REACH) for at in shifts)
        dates = sum(_near(changes, at, *timing[1:]) for at, timing in zip(events.values(), TIMINGS, strict=True))
        result = (
            f"Four outliers in the state space: {rate(four)}. EVP over 0.5: {np.mean(_ordinary(trace) > 0.5):.0%}. "
            f"Well log: {found} of {len(shifts)} shifts. Dow Jones: {len(outliers)} outliers, {dates} of 3 dates"
        )
        holds = np.mean(four) >= 0.8 and found == len(shifts) and not len(outliers) and dates == len(DATES)
        claims.append(Claim(f"One rule serves all: {name}", result, holds))
        complete.append(100 * np.mean(four))
        strays.append(len(outliers))
    return Outcome(claims, partial(_draw_choices, complete, strays))


def _ordinary(trace):
    return trace.evps[0][:, _apart(range(100, 1000), OUTLIERS + CHANGES)]


def _returns():
    """Return the Dow Jones' daily returns, and where each of `DATES` is among them."""
    with data_file("dow_jones.csv").open() as file:
        rows = list(csv.DictReader(file))
    closes, days = np.array([float(row["close"]) for row in rows]), [row["date"] for row in rows[1:]]
    return closes[1:] / closes[:-1] - 1, {name: days.index(day) for name, day in DATES.items()}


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
    return Outcome(claims, partial(_draw, series, 2, flags, (*shifts, valley), "response"))


def _flags(series, order):
    """Return the readings flagged in each space, with the constant that the authors meant."""
    scan = Monitor(Kalman(order=order, constant="2pi", noise="published")).scan(series)
    return {kind: np.array([each.index for each in scan.findings if each.kind == kind], int) for kind in SPACES}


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


def _draw(series, order, flags, events, label, figure):
    """The paper's figures 1 to 3: the readings above, the coefficients below, and a line at each novelty."""
    panels = figure.subplots(2, sharex=True)
    curves = series, plain_filter(series[None], order).coefficients[0]
    for axes, curve, name, (kind, space) in zip(panels, curves, (label, "coefficients"), SPACES.items(), strict=True):
        for at in events:
            axes.axvline(at, color="grey", linestyle="--", linewidth=0.8)
        for at in flags[kind]:
            axes.axvline(at, color="tab:red", alpha=0.5, linewidth=0.8)
        axes.plot(curve, linewidth=0.6)
        axes.set_title(f"Red: flagged in the {space}. Dashed: the events looked for", loc="left", fontsize="medium")
        axes.set_ylabel(name)
    panels[1].legend(panels[1].lines[-order - 1 :], ["intercept", *(f"lag {lag + 1}" for lag in range(order))])


def _draw_density(trace, figure):
    """The paper's figure 4."""
    upper, lower = figure.subplots(2, sharex=True)
    upper.plot(trace.evps[0, 0], linewidth=0.6)
    upper.axhline(0.95, color="tab:red", linewidth=1.5)
    upper.set_ylabel("EVP in the observation space, seed 0")
    lower.plot(trace.densities[0], linewidth=0.6)
    lower.set_ylabel("noise density")


def _draw_choices(outliers, dow_jones_outliers, figure):
    for axes, counts, label in zip(
        figure.subplots(1, 2, sharey=True),
        (outliers, dow_jones_outliers),
        ("seeds with all four outliers in the state space, %", "outliers in the Dow Jones"),
        strict=True,
    ):
        axes.plot(counts, list(CHOICES), "o")
        axes.set_xlabel(label)


def _draw_joins(figure):
    for axes, join in zip(figure.subplots(len(JOINS), sharex=True), JOINS, strict=True):
        axes.plot(alternating(0, join), linewidth=0.6)
        axes.set_title(join, loc="left", fontsize="medium")


EXPERIMENTS = [artificial, well_log, well_log_with_shifts, dow_jones, evp_and_density, joins, noise_choices]

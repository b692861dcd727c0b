"""Ma and Perkins, "Time-series Novelty Detection Using One-class Support Vector Machines".

The text gives no formula for its sinusoids and no scale for the laser. Those here were set before any run.
"""

from functools import partial

import numpy as np
from sklearn.svm import OneClassSVM

from benchmarks.papers.experiment import Claim, Outcome, data_file, draw_shares, rate
from detectors import Svm

GAMMA = 0.1
LENGTH, PERIOD, BURST = 1200, 60, slice(600, 620)
REACH = 18  # an outlying vector can mark points this far from what made it so
# What the text leaves open, one at a time. 0.001 is the tolerance that libsvm has by default.
READINGS = {
    "as above": {},
    "noise of 0.03": {"noise": 0.03},
    "noise of 0.01": {"noise": 0.01},
    "a tenth of the scale": {"scale": 0.1},
    "twice the scale": {"scale": 2.0},
    "three times the scale": {"scale": 3.0},
    "ten times the scale": {"scale": 10.0},
    "600 readings": {"length": 600},
    "300 readings": {"length": 300},
    "a tolerance of 0.001": {"tolerance": 1e-3},
    "a tolerance of 0.001 and noise of 0.01": {"tolerance": 1e-3, "noise": 0.01},
}


def sinusoids(seed, noise=0.1):
    """Return x1, with small noise, and x2, which adds a burst of 0.5."""
    random = np.random.default_rng(seed)
    plain = np.sin(2 * np.pi * np.arange(LENGTH) / PERIOD) + random.normal(0, noise, LENGTH)
    burst = plain.copy()
    burst[BURST] += random.normal(0, 0.5, BURST.stop - BURST.start)
    return plain, burst


def runs_of(novel):
    """Return the first and the last point of each run."""
    edges = np.flatnonzero(np.diff(novel, prepend=False, append=False))
    return [(int(first), int(end) - 1) for first, end in edges.reshape(-1, 2)]


def synthetic(seeds=100):
    """A sinusoid, with and without a burst of noise."""
    found, strays, quiet, panels = {}, {}, {}, {}
    for projected, space in ((True, "projected"), (False, "not projected")):
        detector = Svm(projected=projected, nu=0.02, gamma=GAMMA)
        marks = [[detector.novel_points(series) for series in sinusoids(seed)] for seed in range(seeds)]
        found[projected] = np.array([burst[BURST].any() for _, burst in marks])
        strays[projected] = np.array([_strays(burst) for _, burst in marks])
        quiet[projected] = np.array([len(runs_of(plain)) for plain, _ in marks])
        for name, series, novel in zip(("x1", "x2"), sinusoids(0), marks[0], strict=True):
            panels[f"{name}, {space}, seed 0"] = series, novel
    false_runs = {projected: np.mean(strays[projected] + quiet[projected]) for projected in (True, False)}
    claims = [
        Claim("Projected: the burst in x2 is found", rate(found[True]), found[True].mean() >= 0.8),
        Claim("Projected: x2 has no false alarm", rate(strays[True] == 0), np.mean(strays[True] == 0) >= 0.8),
        Claim(
            "Projected: nothing in x1 is novel",
            f"{rate(quiet[True] == 0)}; {quiet[True].mean():.1f} runs on average",
            np.mean(quiet[True] == 0) >= 0.8,
        ),
        Claim("Not projected: the burst is found", rate(found[False]), found[False].mean() >= 0.8),
        Claim(
            "Not projected: more false alarms, two against none",
            f"{false_runs[False]:.1f} against {false_runs[True]:.1f} on average, over both series",
            false_runs[False] >= false_runs[True] + 1,
        ),
    ]
    return Outcome(claims, partial(_draw, panels))


def synthetic_readings(seeds=30):
    """The sinusoids in the projected space, by what the text leaves open."""
    claims, shares = [], {}
    for name, reading in READINGS.items():
        marks = [_marks(seed, **reading) for seed in range(seeds)]
        quiet = np.array([not plain.any() for plain, _ in marks])
        found = np.array([burst[BURST].any() and not _strays(burst) for _, burst in marks])
        shares[name] = np.mean(quiet & found)
        result = f"x1 is clean in {rate(quiet)}. x2 has the burst alone in {rate(found)}"
        claims.append(Claim(f"Only the burst is novel: {name}", result, shares[name] >= 0.8))
    return Outcome(claims, partial(draw_shares, shares))


def _marks(seed, noise=0.1, scale=1.0, length=LENGTH, tolerance=None):
    margin = (LENGTH - length) // 2
    pair = [scale * series[margin : margin + length] for series in sinusoids(seed, noise)]
    if tolerance is None:
        return [np.pad(Svm(nu=0.02, gamma=GAMMA).novel_points(series), margin) for series in pair]
    return [np.pad(_roughly_novel(series, tolerance), margin) for series in pair]


def _roughly_novel(series, tolerance):
    """A vector is an outlier only if it lies farther outside the boundary than the solver may err."""
    novel = np.ones(len(series), bool)
    for dimension in Svm().dimensions:
        vectors = np.lib.stride_tricks.sliding_window_view(series, dimension)
        vectors = vectors - vectors.mean(axis=1, keepdims=True)
        decisions = OneClassSVM(nu=0.02, gamma=GAMMA, tol=tolerance).fit(vectors).decision_function(vectors)
        novel &= np.convolve(decisions < -tolerance, np.ones(dimension)) > 0
    return novel


def laser():
    """The Santa Fe laser, scaled to run from −1 to 1."""
    raw = np.loadtxt(data_file("santa_fe_laser.txt"))
    series = 2 * (raw - raw.min()) / np.ptp(raw) - 1
    plain, projected = (Svm(projected=each, nu=0.05, gamma=GAMMA).novel_points(series) for each in (False, True))
    collapses = _collapses(raw)
    hit = [plain[at - REACH : at + REACH].any() for at in collapses]
    strays = [run for run in runs_of(plain) if all(run[0] > at + 40 or run[1] < at - 40 for at in collapses)]
    overlap = (plain & projected).sum() / (plain | projected).sum()
    claims = [
        Claim(
            "The novel points are those that the eye picks, taken here as the collapses of the oscillation",
            f"{sum(hit)} of the collapses at {collapses}, and {len(strays)} runs elsewhere",
            all(hit) and not strays,
        ),
        Claim("Both spaces give much the same", f"They share {overlap:.0%} of their novel points", overlap >= 0.5),
    ]
    return Outcome(claims, partial(_draw, {"not projected": (series, plain), "projected": (series, projected)}))


def _strays(novel):
    return sum(last < BURST.start - REACH or first >= BURST.stop + REACH for first, last in runs_of(novel))


def _collapses(series, span=20):
    """Return where the range of the next `span` readings falls furthest, if by a fifth of that of the last."""
    ranges = np.ptp(np.lib.stride_tricks.sliding_window_view(series, span), axis=1)
    ratios = ranges[span:] / ranges[:-span]
    return [span + first + int(ratios[first : last + 1].argmin()) for first, last in runs_of(ratios < 0.8)]


def _draw(panels, figure):
    for axes, (title, (series, novel)) in zip(figure.subplots(len(panels), sharex=True), panels.items(), strict=True):
        axes.plot(series, linewidth=0.7)
        for first, last in runs_of(novel):
            axes.axvspan(first - 0.5, last + 0.5, color="tab:red", alpha=0.3)
        axes.set_title(f"{title}: novel points in red", loc="left", fontsize="medium")


EXPERIMENTS = [synthetic, synthetic_readings, laser]

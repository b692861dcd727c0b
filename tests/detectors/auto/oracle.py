"""`auto`'s statistics on a healthy lone channel, in plain numpy: slow, and written to be checked by eye.

It holds while nothing is flagged or skipped, no jump holds, and the noise is the same at every level.
"""

import numpy as np

from detectors.auto import constants
from detectors.auto.statistics import Statistic


class Mean:
    """The plain mean of what it has seen, until that is more than its memory. From then on it fades."""

    def __init__(self, memory, value=0.0, count=0):
        self.memory, self.value, self.count = memory, value, count

    def add(self, value):
        self.count += 1
        self.value = self.value + (value - self.value) / min(self.count, self.memory)


class Forecast:
    def __init__(self, level):
        self.recent = np.full(constants.LAGS, level)
        self.means = [Mean(memory, level, 3) for memory in constants.MEMORIES]
        self.mean_times = [Mean(memory, 0.0, 3) for memory in constants.MEMORIES]
        self.time, self.slope, self.weights = 0, 0.0, np.zeros(constants.LAGS + 2)
        self.products, self.moments = Mean(constants.FIT_MEMORY), Mean(constants.FIT_MEMORY)

    def levels(self):
        return np.array([mean.value for mean in self.means])

    def times(self):
        return np.array([mean.value for mean in self.mean_times])

    def terms(self):
        levels = self.levels()
        return np.r_[self.recent - levels[0], levels[0] - levels[2], levels[2] - levels[3]]

    def baseline(self):
        return self.levels()[0] + self.slope * (self.time + 1 - self.times()[0])

    def predict(self):
        return self.baseline() + self.weights @ self.terms()

    def learn(self, value, readings):
        self.products.add(np.outer(self.terms(), self.terms()))
        self.moments.add(self.terms() * (value - self.baseline()))
        if readings % (16 if readings < 256 else 64) == 0 and readings >= constants.JUMPS_FROM:
            ridge = constants.RIDGE + constants.RIDGE_READINGS / min(self.products.count, constants.FIT_MEMORY) ** 2
            products = self.products.value
            self.weights = np.linalg.solve(products + ridge * np.diag(np.diag(products)), self.moments.value)
        level, time = self.levels()[1], self.times()[1]
        self.time, self.recent = self.time + 1, np.r_[value, self.recent[:-1]]
        for mean, mean_time in zip(self.means, self.mean_times, strict=True):
            mean.add(value)
            mean_time.add(self.time)
        if self.means[1].count > constants.OTHERS_FROM:
            surprise = self.levels()[1] - level - self.slope * (self.times()[1] - time)
            self.slope += surprise / min(readings, constants.SLOPE_MEMORY)

    def shifts(self):
        levels, times = self.levels(), self.times()
        return np.abs(levels[::2] - levels[1::2] - self.slope * (times[::2] - times[1::2]))


def statistics(values):
    """Yield each reading's forecast and statistics, from the first after the initial ones."""
    first = values[: constants.INITIAL]
    level, unit = np.median(first[-5:]), np.sort(np.abs(np.diff(first)))[3]
    forecast, centre = Forecast(level), Mean(constants.LIFETIME, level, constants.INITIAL)
    memories = constants.QUICK_SPREAD, constants.QUICK_BASELINE, constants.SLOW_SPREAD, constants.SLOW_BASELINE
    spreads, swings = [Mean(each, unit, 4) for each in memories], [Mean(each, unit, 3) for each in memories[2:]]
    square, product = (Mean(constants.AUTOCOVARIANCE_MEMORY, 0.0, constants.INITIAL) for _ in range(2))
    usual, last_error = Mean(constants.LIFETIME, unit, constants.INITIAL), 0.0
    for index in range(constants.INITIAL, len(values)):
        value, expected = values[index], forecast.predict()
        jump, deviation = value - expected, value - centre.value
        rounding = constants.ROUNDING_SPREAD * np.abs(np.diff(values[: index + 1])).min()
        sigma = constants.SIGMA_PER_SPREAD * max(spreads[1].value, usual.value / 2) + rounding
        error = np.clip(jump, -constants.CLIP * sigma, constants.CLIP * sigma)
        bounds = value, forecast.recent[0], forecast.levels()[0]
        value = np.clip(expected + error, min(bounds), max(bounds))
        forecast.learn(value, index + 1)
        centre.add(value)
        square.add(error**2)
        product.add(error * last_error)
        last_error = error
        for spread in (*spreads, usual):
            spread.add(abs(error))
        for swing in swings:
            swing.add(abs(value - forecast.levels()[-1]))
        correlation = 0.95 * abs(product.value) / (square.value + rounding**2)
        short, medium, long = forecast.shifts() / unit
        yield (
            expected,
            {
                Statistic.JUMP_UP: jump / unit,
                Statistic.JUMP_DOWN: -jump / unit,
                Statistic.HIGH: deviation / unit,
                Statistic.LOW: -deviation / unit,
                Statistic.SHORT_SHIFT: short,
                Statistic.MEDIUM_SHIFT: medium,
                Statistic.LONG_SHIFT: long,
                Statistic.NOISIER: _contrast(*spreads[:2], rounding),
                Statistic.QUIETER: -_contrast(*spreads[:2], rounding),
                Statistic.SLOWLY_NOISIER: _contrast(*spreads[2:], rounding),
                Statistic.SLOWLY_QUIETER: -_contrast(*spreads[2:], rounding),
                Statistic.DYNAMICS: correlation / np.sqrt(1 - correlation**2),
                Statistic.SWING: abs(_contrast(*swings, rounding)),
            },
        )


def _contrast(short, long, rounding):
    return 2 * np.sinh(np.log((short.value + rounding) / (long.value + rounding)) / 2)


def predictive_limit(peaks, shift, exceedances):
    """Return the value that a past like this one would exceed so many times, from its peaks in falling order."""
    logarithms = np.log(np.asarray(peaks, float) + shift)
    count, excess = len(peaks) - 1, (logarithms[:-1] - logarithms[-1]).sum()
    return np.exp(logarithms[-1] + excess * ((count / exceedances) ** (1 / count) - 1)) - shift

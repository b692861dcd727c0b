"""The numbers that `auto` goes by, each with its reason. Those of each statistic are in `statistics.py`.

Counts and memories are in readings. A memory of n gives the newest reading a weight of 1/n.
`python -m benchmarks.accuracy.search` shows how the scores on random signals depend on a constant.
"""

import numpy as np

# Age

INITIAL = 9  # readings whose medians start a channel: they ignore four nonsense values at boot
WARM_UP = 20  # the fewest from which a spread is known to within a fifth
YOUNG = 96  # until here the tails hold too few peaks, so jumps are judged by Student's t
YOUNG_FREEDOM = 0.7  # degrees for each reading: a mean absolute error is less exact than a variance
YOUNG_GROSS = 5.0  # times its limit. Only a lone reading so far out is news before the tails are known
MATURE = 500  # from here on, something that was never seen is a surprise
SETTLING_ALARMS = 0.04  # allowed each time that a series grows e times older, or even gross faults would pass
LIFETIME = 3000  # the memory of what counts as lasting: two days of a reading each minute
HORIZON_BUDGETS = 3  # tails remember this many times `false_alarm_every`, and so hold a few peaks near their limit

# Forecast

LAGS = 5  # the fewest that forecast a noisy oscillation to within one and a half times its noise
MEMORIES = np.array([6.0, 18.0, 10.0, 130.0, 32.0, 600.0])  # short and long means, for large, middling and small shifts
SLOPE_MEMORY = 2400  # four times the longest mean, so that a drift shows before it is taken for a trend
FIT_MEMORY = 1000  # over a hundred readings for each weight
RIDGE, RIDGE_READINGS = 1.3e-4, 39.0  # a share of each variance, and what a fit of n readings adds to it, over n²
REFIT_FROM = 50  # readings that the old fit counts for, once the dynamics have changed
CLIP, FLAGGED_CLIP = 3.5, 1.5  # standard deviations: noise is hardly ever clipped, and a fault moves nothing
CLIPPED_RUN = 3  # so many on one side are a move, which the forecast must follow

# Gaps, in usual intervals

PAUSE = 2.0  # beyond jitter
GAP = 10  # beyond the lags and the shortest mean, so the forecast starts afresh
LONG_GAP = 40  # beyond every short mean, so the level does too

# Noise

SIGMA_PER_SPREAD = 1.25  # a Gaussian's standard deviation over its mean absolute deviation
QUICK_SPREAD, QUICK_BASELINE = 4, 110  # memories that find a threefold change of noise within a few readings
SLOW_SPREAD, SLOW_BASELINE = 20, 600  # and ones that find a smaller change
AUTOCOVARIANCE_MEMORY = 50  # its noise is then 0.1, so a correlation of a half stands out
NOISY_FROM, NOISY_AFTER_CHANGE = 1.5, 0.8  # times the usual spread, beyond which deviations are discounted
LEAST_SCALING = 0.2  # noise must vary by this share with the level to be taken to, and never falls below this share

# Quantisation

ROUNDING_SPREAD = 0.3  # steps: 1/√12
FLICKER = 1.25  # steps. Limits leave this much room, so that a flicker of one step is never an event
LIVE_CHANGES, LIVE_ACTIVITY = 30, 0.25  # a signal that has changed so often, and at this share of readings, can stick
ACTIVITY_MEMORY = 200
SHORTEST_STUCK, STUCK_RUNS = 10, 4  # repeats, and times the longest run. Runs fall off geometrically, so that is rare
WHOLE_STEPS = 10  # a first jump so large between whole numbers is many steps, and no flicker

# Interpolated and held values

LINES_SHARE = 0.5  # of steps repeat the last: a line has at least one reading between its ends
EXACT, EXACT_SHARE = 1e-3, 0.2  # of the usual step, and of steps. Rounding spares a third of a line's, and noise none
HOLDS_SHARE = 0.9  # of steps follow a repeat. After a spike or a start, a live signal changes again at once
FINE_STEPS = 3.0  # a sensor whose changes are no larger than this repeats itself because it is coarse
LONGEST_FILL = 64  # readings along one line, after which one is judged anyway

# Regimes

REGIMES = 4  # off, on, and two more such as a defrost or a second speed
BAND = 4.0  # standard deviations: one reading in 16,000 strays from its regime by chance
APART = 3.0  # of both regimes' standard deviations lie between their levels. At half of that they merge again
JUMP = 7.0  # mean steps, which is twice the band of white noise, so that a reading cannot be in both regimes
FOUNDING = 6  # readings in a row make a level: one more than `LASTING`, so that a new one is reported first
ARRIVING = 2  # of those may still be on their way, or an inrush
LONGEST_TRANSIT = 32  # strays that go on for longer without a level of their own belong to the nearest regime
MOST_CHURN, CHURN_FADING = 3.0, 0.8  # new regimes, fading with each return. A signal with more has no few levels
SHORTEST_SPELL = FOUNDING - ARRIVING  # a level that is usually left sooner is a spike or a flicker

# Habits

HABIT_SHARE = 0.2  # of its life. What a new series does for so long is its normal work, such as a night or a weekend
HABIT_VISITS = 2.5  # within a budget, as they fade: the third visit makes a regime a habit
HABIT_ALARMS = 2.0  # within a budget. More would break it, so whatever raises them is learned
OUTLIER_WEIGHT = 0.7  # beside the 1 of a change. A step is an outlier and a change, which together just reach a habit
GROSS = 1.35  # times its limit: too far for a limit that is merely a little low
PROBATION_SHARE = 0.5  # of the calm before them, for which gross outliers are a fault and no habit
PROBATION_OUTLIERS = 24  # and at most so many, since more would tell nobody anything new

# Dwell times and periods

FEWEST_SPELLS = 4  # a spell twice as long as any of these comes by chance to under half of all machines, once
DWELL_MARGINS = (1.3, 2.0)  # times the longest or shortest spell, for a machine like a clock and for an erratic one
DWELL_SCATTERS = 6.0  # mean absolute deviations of the logarithm, which is five standard deviations
PACE_MEMORY, DWELL_MEMORY = 6, 200  # spells
REGULAR = 0.1  # the scatter below which a signal's rises are a cycle and not chance

# Incidents

STAYS_OPEN = 25  # after the last flagged reading
BURST_ENDS_AFTER = 8
LASTING = 5  # flagged readings in a burst. Even very heavy tails give no such run
MOST_BURSTS = 2
ONE_SIDED = 0.75  # the errors' sum over the sum of their sizes, which tells a step from more noise
PATIENCE = 2  # a step and more noise look alike at first, so what may be either waits for it to show
NEAR_THRESHOLD = 0.5  # of its limit. A statistic below this costs a comparison, and no more

# After a change

QUIET = 6  # the shortest mean's memory, in which one change moves further statistics and channels
CALMED = 0.9  # of its limit, below which a statistic may fire again
COOLDOWN_BUDGETS, LONGEST_COOLDOWN = 0.03, 300  # a share of `false_alarm_every`, and half of the longest memory
COOLDOWN_BOOST = 2.4  # what limits gain at first, since a disturbed machine takes a while to settle
LEVEL_COOLDOWN = 0.5  # the part of that for the means, which have restarted anyway
REFILLING_BOOST = 1.35  # a long mean that has restarted may cover only part of a slow cycle

# Tails

OVERLAP = 0.5  # a Gaussian excursion takes this many more statistics beyond their limits, and is still one event
PEAKS = 8  # enough for a tail's slope to within a third
BLOCKS_PER_PEAK = 3  # only the highest third of the blocks' peaks counts as the tail
FREEDOM_PER_VALUE = 2.3  # degrees: a running mean holds about two independent squares for each independent value
GAUSSIAN_WITHIN = 0.25  # of a Gaussian's, where a middling peak has shown that the tail is heavier
JUMPS_FROM, OTHERS_FROM = 32, 16  # the first forecasts are wild, and would stay in the tails
PLAUSIBLE_ODDS = 0.3  # a flagged value is learned as one that a past of this length holds with this chance
FREAK_ODDS, FREAKS_FROM = 0.06, 600  # a record less likely than this was a fault, once there is a past to tell by
# A few wild peaks predict a limit that nothing could reach, yet records are rare whatever the distribution.
# So a limit stays within a margin of the record, which grows with how far the budget looks beyond the past.
RECORD_CURVE = 0.025
RUNNING_MARGIN, RUNNING_POWER = 1.1, 0.1
HEAVY, HEAVY_FROM = 3.6, 2500  # the ninth highest of so many Gaussian values is below 3.6 times their RMS
HEAVY_RARITY, HEAVY_MARGIN = 9.0, 1.3  # such tails break their records by more
ALIKE = 0.25  # how far the least peaks of a symmetric signal's two sides may differ
WANDER_ONSET = 7.0  # times the error's variance, at which a signal's wander halves what its long means have seen
LEAST_STEEPNESS = 18.0  # within the limit, so that the EVP has died away where statistics are no longer weighed

# Seasons

SLOT = 1200.0  # seconds. Finer slots would hold too few readings of a slow sensor
DAILY_GAIN, WEEKLY_GAIN = 0.16, 0.45  # memories of six days and of two weeks
USEFUL_ERROR, WEEKLY_USEFUL_ERROR = 0.7, 0.9  # a profile is used while it cuts the error to this share
SEASON_MEMORY = 10
SEASON_CORRELATION = 3600  # seconds for which departures from a profile stay alike

# Relations between channels

RELATION_MEMORY = 1000
ATTENDANCE = 32  # readings with or without a channel, after which it joins or leaves
UNEXPLAINED = 0.33  # of its variance. A channel that keeps more to itself is better judged alone
RESIDUAL_FROM = 16
RESIDUAL_SHORT, RESIDUAL_LONG = 10, 600  # as for a channel's own means
LOOSENESS_SHORT, LOOSENESS_LONG = 12, 100

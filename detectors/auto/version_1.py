"""The layout of `auto`'s state in version 1, under today's names. Stored state depends on it: never change it."""

import numpy as np

_F4, _F8, _I4, _I8 = np.float32, np.float64, np.int32, np.int64


def _fields(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


_CLOCK = [
    *_fields(_F8, "interval start last"),
    *_fields(_I8, "count blocks"),
    *_fields(_F8, "mean_0 mean_1 mean_2 mean_3 mean_4"),
]
_SERIES = [("episode", _I8), *_fields(_F8, "onset burst_onset"), *_fields(_I4, "open bursts quiet related")]
_FORECAST = [
    ("recent", _F8, (3,)),
    ("means", _F8, (6,)),
    ("lags", _F4, (6,)),
    *_fields(_F8, "age centre slope"),
    ("weights", _F8, (5,)),
    ("fitted", _F8),
    ("moments", _F8, (5,)),
    ("products", _F8, (15,)),
]
_POST_ALARM = [
    *_fields(_I4, "latched hold"),
    *_fields(_F4, "cooldown cooldown_span"),
    ("direction", _I4),
    *_fields(np.int16, "unsettled gradual"),
    ("waited", _I8),
]
_PROFILE = [
    *_fields(_F8, "born origin"),
    *_fields(_F4, "average slots judged flat_error daily_error weekly_error hour_total hour_count"),
    ("daily", _F4, (72,)),
    ("weekly", _F4, (168,)),
]
_CHANNEL = [
    ("readings", _I8),
    ("unit", _F8),
    ("clipped", _I8),
    ("quantisation", [*_fields(_F8, "value since repeats longest resolution changes activity"), ("stuck", _I8)]),
    ("forecast", _FORECAST),
    ("noise", _fields(_F8, "short medium slow long usual age last_error square autocovariance")),
    ("season", [*_fields(_F8, "slot total count usual age short offset"), *_fields(_I4, "renewed had_weeks")]),
    ("post_alarm", _POST_ALARM),
    ("habit", [("recent_alarms", _F8)]),
    ("burst", [*_fields(_I4, "count flagged"), *_fields(_F8, "expected values errors sizes")]),
    ("history", [("written", _I8), *_fields(_F8, "value time"), ("entries", _F4, (128,))]),
    ("initial", _F8, (9,)),
    ("profile", _PROFILE),
]
_GAUGE = [*_fields(_F4, "sensitivity peak"), ("squares", _F8)]
_TAIL = [("peaks", _F4, (9,)), *_fields(_F4, "waiting rms count stale plausible steepness")]
_RELATION = [*_fields(_I4, "member missed"), ("explained", _I8), *_fields(_F8, "age short offset short_spread spread")]

OWN_STATISTICS, STATISTICS = 14, 17
LAGS = 3


def layout(channels: int) -> np.dtype[np.void]:
    """Return that of one series' whole row."""
    related, statistics = (channels, STATISTICS) if channels > 1 else (0, OWN_STATISTICS)
    return np.dtype(
        [
            ("clocks", _CLOCK),
            ("series", _SERIES),
            ("channels", _CHANNEL, (channels,)),
            ("gauges", _GAUGE, (channels, statistics)),
            ("tails", _TAIL, (channels, statistics)),
            ("relations", _RELATION, (related,)),
            ("covariance", _F8, (related, related)),
            ("precision", _F8, (related, related)),
        ]
    )

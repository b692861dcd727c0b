"""A recording as the data that the page's scripts read."""

import math
from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from consumer.logs import plain_text
from consumer.report.recording import TRACE, Recording, Series
from consumer.report.thinning import thin
from detectors.core.compiled import Integers, Records

MOST_POINTS = 600_000  # on the page, besides those around events
MOST_POINTS_IN_A_SERIES = 40_000  # which a browser still draws at once
MOST_LINES = 12_000  # beyond which the least eventful series go without a chart

Json = dict[str, object]


class Content:
    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        ranked = sorted(recording.series, key=lambda series: -len(series.marks))
        totals = accumulate(len(series.lines()) for series in ranked)
        self._drawn = ranked[: max(1, sum(total <= MOST_LINES for total in totals))]
        self._listed = self._drawn + [series for series in ranked[len(self._drawn) :] if series.marks]

    def index(self) -> Json:
        """Return what the page needs at once: the series, most eventful first, and every event."""
        everything = self._recording.series
        return {
            "sources": [plain_text(source) for source in dict.fromkeys(series.source for series in everything)],
            "readings": sum(series.readings for series in everything),
            "seriesCount": len(everything),
            "series": [_entry(series) for series in self._listed],
        }

    def charts(self) -> Iterator[list[Json]]:
        """Yield the models of each series that is drawn, in the order of the index."""
        points = self._thinned()
        bounds = np.searchsorted(points["line"], np.arange(self._recording.line_count + 1))
        lengths = self._recording.spool.lengths(self._recording.line_count)
        for series in self._drawn:
            yield [
                _model(series, detector, channels, points, bounds[first:], lengths[first:])
                for (detector, channels), first in series.first_lines.items()
            ]

    def burst_views(self) -> list[Json]:
        return self._recording.bursts.views

    def _thinned(self) -> Records:
        allowances, series_of = np.zeros((2, self._recording.line_count), np.int64)
        per_line = MOST_POINTS // max(1, sum(len(series.lines()) for series in self._drawn))
        moments = []
        for number, series in enumerate(self._drawn):
            lines = series.lines()
            # The page shows only a few channels of a wide series at a time.
            allowances[lines] = min(per_line, MOST_POINTS_IN_A_SERIES // max(1, min(len(lines), 8)))
            series_of[lines] = number
            moments += [complex(number, time) for mark in series.marks for time in (mark.time, mark.onset)]
        return thin(self._recording.spool, allowances, series_of, np.array(moments, np.complex128))


def _entry(series: Series) -> Json:
    events = [
        mark._replace(
            summary=plain_text(mark.summary),
            channel=mark.channel and plain_text(mark.channel),
            mode=mark.mode and plain_text(mark.mode),
            part=mark.part and plain_text(mark.part),
        )._asdict()
        for mark in series.marks
    ]
    names = {"key": plain_text(series.key), "source": plain_text(series.source)}
    return {**names, "readings": series.readings, "events": events}


def _model(
    series: Series, detector: str, channels: tuple[str, ...], points: Records, bounds: Integers, lengths: Integers
) -> Json:
    *lines, evp = (points[bounds[line] : bounds[line + 1]] for line in range(len(channels) + 1))
    return {
        "detector": detector,
        "channels": [
            {**_names(series, name, detector), "length": int(length), **_channel(line)}
            for name, line, length in zip(channels, lines, lengths, strict=False)
        ],
        "evp": {"steps": _steps(evp), "value": evp["value"].round(4).tolist()},
    }


def _names(series: Series, channel: str, detector: str) -> Json:
    unit, texts = ("", series.texts.get(channel, {})) if detector == TRACE else (series.units.get(channel, ""), {})
    return {
        "name": plain_text(channel),
        "unit": plain_text(unit),
        "texts": {value: plain_text(text) for value, text in texts.items()},
    }


def _channel(line: Records) -> Json:
    widths = line["high"] - line["low"]
    widths = widths[np.isfinite(widths) & (widths > 0)]
    # Digits far below the band's width would only swell the page.
    decimals = min(2 - math.floor(math.log10(widths.min())), 100) if len(widths) else 100
    band = {name: line[name].clip(-1e200, 1e200).round(decimals).tolist() for name in ("expected", "low", "high")}
    return {"steps": _steps(line), "value": line["value"].tolist(), **band}


def _steps(line: Records) -> list[int]:
    """Return times as differences, which compress well."""
    steps: list[int] = np.diff(line["time"].astype(np.int64), prepend=0).tolist()
    return steps

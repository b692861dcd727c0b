"""Each file or partition through a pipeline of its own."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext
from itertools import chain
from pathlib import Path

from consumer.advice.advice import advise
from consumer.advice.excerpt import Excerpt
from consumer.config.settings import Config
from consumer.errors import UsageError
from consumer.files.coverage import Coverage
from consumer.files.hints import Remarks, listed, plural
from consumer.logs import plain_text
from consumer.model.outcome import Outcome
from consumer.model.readings import MOST_MODES, Readings
from consumer.pipeline.join.joined import JoinedPipeline, Judged
from consumer.pipeline.pipeline import Pipeline
from consumer.replay.joining import Spool
from consumer.replay.output import Printer, Totals
from consumer.replay.progress import ProgressBar
from consumer.replay.unmatched import NamesSeen
from consumer.report.page import reporting
from consumer.report.recording import Recording
from consumer.state.quota import Quota

_JOINED = "joined"  # in place of a file's name
_SKIPPED = {
    "late": ("reading", "older than the latest of the same series"),
    "late_tag": ("value", "of tags that came after their step's grace, and were only held for later steps"),
    "burst_on_grid": ("burst", "of tags in an asset, of which only the channels were joined"),
    "wrong_clock": ("value", "of tags whose clock disagrees with that of their asset"),
    "series_limit": ("reading", "of series beyond max_series"),
    "bad_value": ("value", "as missing, not finite or too large"),
    "invalid": ("value", "as error codes or outside their valid range"),
    "unknown_context": ("reading", "with a context that was absent or not yet known"),
    "too_many_modes": ("reading", f"in modes beyond the first {MOST_MODES} of a series"),
    "too_many_channels": ("value", "of channels beyond the most that a series can have"),
    "clipped_burst": ("burst", "as clipped at the end of the sensor's range"),
    "constant_burst": ("burst", "as constant"),
    "truncated_burst": ("burst", "as truncated"),
    "non_finite_burst": ("burst", "with samples that are missing or not finite"),
    "burst_without_rate": ("burst", "without a sampling rate; check `rate` in `waveforms`"),
    "burst_without_speed": ("burst", "for `bearings`, without the shaft's speed; check `speed` in `waveforms`"),
    "burst_unfit_for_bearings": ("burst", "for `bearings`, as too short or too slowly sampled to show any part"),
}


class Backtest:
    def __init__(self, config: Config, output: Printer, bar: ProgressBar, recording: Recording | None) -> None:
        self.config = config
        self.bar = bar
        self.totals = Totals()
        self.excerpt = Excerpt()
        self.unjudged: list[str] = []  # the files or partitions of which almost nothing was judged
        self._output = output
        self._recording = recording
        self._spool = Spool(config) if config.joins else None

    def run(self, name: str, origin: tuple[str, int], batches: Iterable[Readings], remarks: Remarks) -> None:
        """Show the events of one file or partition. What is to be joined with others waits for `join`."""
        pipeline = Pipeline(self.config, *origin, Quota(self.config.max_series), bands=bool(self._recording))
        if self._spool:
            batches = self._spool.divert(origin, batches, is_file=remarks.position != "offset")
        judged = (Judged(each, pipeline.process(each)) for each in batches if len(each) or each.presences)
        self._follow(name, pipeline, judged, remarks)

    def join(self) -> None:
        """Show the events of assets and peers, once all their readings are in."""
        if self._spool:
            joined = JoinedPipeline.alone(self.config, bands=bool(self._recording))
            with closing(self._spool) as spool:
                judged = chain(chain.from_iterable(map(joined.receive, spool.parcels())), joined.finish())
                notes = [] if spool.readings else ["no key fits `assets`, or a rule with `peers`"]
                self._follow(_JOINED, joined.pipeline, judged, Remarks(notes=notes))

    def _follow(self, name: str, pipeline: Pipeline, judged: Iterable[Judged], remarks: Remarks) -> None:
        """Show the events, and then whatever of the readings no model saw."""
        recording, skipped, names, coverage = self._recording, Counter[str](), NamesSeen(self.config), Coverage()
        self.bar.describe(name)
        if recording:
            recording.begin(name)
        diverted = self._spool.readings if self._spool else 0
        with closing(pipeline):
            for readings, outcome in judged:
                skipped += outcome.skipped
                coverage.add(readings, outcome.skipped)
                names.add(readings)
                names.scored.update(*(scored.channels for scored in outcome.scored))
                self.excerpt.add(readings)
                self._show(readings, outcome)
                if recording:
                    recording.add(readings, outcome)
            self.totals.series.update(pipeline.census())
        self.totals.channels |= names.scored & names.channels
        remarks.notes += names.unmatched()
        coverage.unread = remarks.unread()
        coverage.readings += self._spool.readings - diverted if self._spool else 0
        self.unjudged += [name] * coverage.is_almost_nothing
        warnings = [f"warning: {warning}" for warning in coverage.warnings()]
        if lines := warnings + remarks.lines() + [_explain(reason, count) for reason, count in skipped.items()]:
            with self.bar.out_of_the_way(sys.stderr):
                print(*(plain_text(f"{name}: {line}") for line in lines), sep="\n", file=sys.stderr)

    def _show(self, readings: Readings, outcome: Outcome) -> None:
        self.totals.readings += len(readings)
        self.totals.events.update(event.kind for event in outcome.events)
        if outcome.events:
            with self.bar.out_of_the_way(sys.stdout):
                self._output.show(outcome.events)


@contextmanager
def backtesting(config: Config, output: Printer, report: Path | None) -> Iterator[Backtest]:
    """Yield a backtest to run files or partitions through, and afterwards sum it up and write its report."""
    with reporting(report, config) if report else nullcontext() as recording:
        with closing(ProgressBar()) as bar:
            backtest = Backtest(config, output, bar, recording)
            yield backtest
            backtest.join()
        output.finish(backtest.totals)
    if advice := advise(backtest.excerpt, config):
        sys.stdout.flush()
        print("", *map(plain_text, advice), sep="\n", file=sys.stderr)
    if report:
        print(f"The report is in {plain_text(str(report))}", file=sys.stderr)
    if backtest.unjudged:
        raise UsageError(f"Almost nothing of {listed(backtest.unjudged, 3)} was judged; see the warning above.")


def _explain(reason: str, count: int) -> str:
    noun, why = _SKIPPED.get(reason, ("reading", f"as {reason}"))
    return f"skipped {plural(count, noun)} {why}"

"""Each file or partition through a pipeline of its own."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path

from consumer.config.document import nearest
from consumer.config.rule import Rule
from consumer.config.settings import Config
from consumer.config.signal import matches
from consumer.files.hints import Remarks, plural
from consumer.logs import plain_text
from consumer.model.outcome import Outcome
from consumer.model.readings import MOST_MODES, Readings, key_text
from consumer.pipeline.pipeline import Pipeline
from consumer.replay.output import Printer, Totals
from consumer.replay.progress import ProgressBar
from consumer.report.page import reporting
from consumer.report.recording import Recording
from consumer.state.quota import Quota

_SKIPPED = {
    "late": ("reading", "older than the latest of the same series"),
    "series_limit": ("reading", "of series beyond max_series"),
    "bad_value": ("value", "as missing, not finite or too large"),
    "invalid": ("value", "as error codes or outside their valid range"),
    "too_many_modes": ("reading", f"in modes beyond the first {MOST_MODES} of a series"),
    "too_many_channels": ("value", "of channels beyond the most that a series can have"),
}


class Backtest:
    def __init__(self, config: Config, output: Printer, bar: ProgressBar, recording: Recording | None) -> None:
        self.config = config
        self.bar = bar
        self.totals = Totals()
        self._output = output
        self._recording = recording

    def run(self, name: str, origin: tuple[str, int], batches: Iterable[Readings], remarks: Remarks) -> None:
        """Show the events of one file or partition, and then whatever of it no model saw."""
        config, recording, skipped = self.config, self._recording, Counter[str]()
        sent, wanted, labels = set[str](), set[str](), set[str]()  # names of fields
        keys, names_fields = (
            set[bytes](),
            any(each.signals or each.context or each.operating_fields for each in config.rules),
        )
        self.bar.describe(name)
        if recording:
            recording.begin(name)
        with closing(Pipeline(config, *origin, Quota(config.max_series), bands=bool(recording))) as pipeline:
            for readings in batches:
                outcome = pipeline.process(readings)
                skipped += outcome.skipped
                sent.update(*readings.shapes)
                labels.update(readings.labels)
                keys.update(readings.keys if names_fields else ())
                wanted.update(*(scored.channels for scored in outcome.scored))
                self._show(readings, outcome)
                if recording:
                    recording.add(readings, outcome)
            self.totals.series.update(pipeline.census())
        self.totals.channels |= wanted & sent
        for channel in sorted(wanted - sent):
            remarks.notes.append(f"a detector needs the channel {channel!r}; the nearest is {nearest(channel, sent)!r}")
        rules = {id(rule): rule for rule in (config.rule_for(key_text(key)) for key in keys)}
        remarks.notes += dict.fromkeys(note for rule in rules.values() for note in _unmatched(rule, sent, labels))
        if lines := remarks.lines() + [_explain(reason, count) for reason, count in skipped.items()]:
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
    with reporting(report) if report else nullcontext() as recording:
        with closing(ProgressBar()) as bar:
            backtest = Backtest(config, output, bar, recording)
            yield backtest
        output.finish(backtest.totals)
    if report:
        print(f"The report is in {plain_text(str(report))}", file=sys.stderr)


def _unmatched(rule: Rule, channels: set[str], labels: set[str]) -> Iterator[str]:
    """A misspelt name refuses nothing, so without this it would pass for a plant in good order."""
    known = channels | labels or {""}
    for setting, patterns in (("signals", rule.signals), ("context", rule.context)):
        for pattern in patterns:
            if not any(matches(channel, pattern) for channel in channels):
                yield f"no channel matches {pattern!r} in `{setting}`; the nearest is {nearest(pattern, known)!r}"
    for field in rule.operating_fields:
        if field not in known:
            yield f"no reading has the field {field!r} of `running` or `mode`; the nearest is {nearest(field, known)!r}"


def _explain(reason: str, count: int) -> str:
    noun, why = _SKIPPED.get(reason, ("reading", f"as {reason}"))
    return f"skipped {plural(count, noun)} {why}"

"""The one interface that every stage implements."""

from typing import Any, ClassVar

from consumer.config.rule import Rule
from consumer.model.events import EventKind
from consumer.model.lessons import Lesson
from consumer.model.status import SeriesStatus
from consumer.model.views import Chart
from consumer.stages.core.frame import Frame, Outputs
from consumer.stages.core.layout import Layout
from consumer.state.section import Section, SectionState
from detectors.core.compiled import Floats, Integers

FOLLOWED = 0.001  # the concern of a series that is well, and has a gauge while there is room


class Stage:
    """One step of the chain, for all series that share a rule and their channels. It does no I/O and reads no clock."""

    name: ClassVar[str]  # the `detector` of its events
    kinds: ClassVar[tuple[EventKind, ...]] = ()  # that it raises under that name
    section: ClassVar[Section | None] = None  # under which `state` is stored
    is_heavy: ClassVar[bool] = False  # whether it spends long enough in kernels for a caller to do other work meanwhile
    learns: ClassVar[bool] = False  # whether `state` holds what is normal, which a lesson may change

    state: SectionState  # all that it remembers, if it has a section

    @staticmethod
    def is_wanted(rule: Rule) -> bool:
        """Tell whether the rule needs this stage. One that is not needed is not built, and so costs nothing."""
        raise NotImplementedError

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    def passed_on(self) -> Layout:
        """Return the layout that later stages receive."""
        return self.layout

    def process(self, frame: Frame, out: Outputs) -> None:
        """Change the frame in place, and add to the outputs.

        The outcome for a series depends on its own readings alone, however they are batched.
        """
        raise NotImplementedError

    def forget_alerts(self, rows: Integers) -> None:
        """Their events so far were never published, so what still lasts must be raised again."""

    def on_close(self, rows: Integers, lesson: Lesson, earlier: Any) -> None:
        """Take the lesson of one series' incident. `earlier` is its section from before that, or None."""
        goes_back = lesson.cause == "fault" and earlier is not None  # learning again would only take the fault in
        if self.learns and (goes_back or lesson.cause == "repaired"):
            self.state.drop(rows)
            if goes_back:
                self.state.load(rows, [earlier])

    def describe(self, row: int, status: SeriesStatus) -> None:
        """Add what it knows of a series."""

    def draw(self, row: int, chart: Chart) -> None:
        """Add what the console can draw of a series."""

    def health(self, rows: Integers) -> Floats | None:
        """Return each row's health, NaN where it has none yet, if this stage measures it."""

    def progress(self, rows: Integers) -> Floats | None:
        """Return each row's warm-up from 0 to 1, if the series' own depends on it."""

    def concern(self, rows: Integers) -> Floats | None:
        """Return how much each row needs a place in the metrics, if `describe` gives any.

        The whole part is the level of its worst condition. The rest only ranks, and 0 asks for no place.
        """

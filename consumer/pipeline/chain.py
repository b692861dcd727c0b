"""The stages, in the order that a reading passes through them. A new stage is one file, and one line here."""

from consumer.stages import (
    angles,
    bearings,
    context,
    counters,
    detect,
    health,
    limits,
    maintenance,
    modes,
    peers,
    running,
    validation,
)
from consumer.stages.charts import Charts
from consumer.stages.core.layout import Layout
from consumer.stages.core.stage import Stage
from consumer.state.record import SERIES_SECTIONS, Sections

STAGES: tuple[type[Stage], ...] = (
    maintenance.Maintenance,
    validation.Validation,
    counters.Counters,
    running.Running,
    modes.OperatingModes,
    angles.Angles,
    context.Context,
    detect.Detect,
    limits.Limits,
    bearings.Bearings,
    peers.Peers,
    health.Health,
)

_SECTIONS = filter(None, [*(stage.section for stage in STAGES), Charts.section])
SECTIONS: Sections = {**SERIES_SECTIONS, **{section.name: section for section in _SECTIONS}}


def build_chain(layout: Layout, charted: bool = False) -> list[Stage]:
    """`charted` adds the one stage that incidents ask for, and no rule."""
    chain: list[Stage] = []
    for stage in STAGES:
        if stage.is_wanted(layout.rule):
            chain.append(stage(chain[-1].passed_on() if chain else layout))
    return [*chain, Charts(chain[-1].passed_on())] if charted else chain

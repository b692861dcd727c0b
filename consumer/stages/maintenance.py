"""Readings in a maintenance window neither alert nor teach."""

from consumer.config.rule import Rule
from consumer.stages.core.frame import Frame, Outputs
from consumer.stages.core.stage import Stage


class Maintenance(Stage):
    name = "maintenance"

    @staticmethod
    def is_wanted(rule: Rule) -> bool:
        return bool(rule.maintenance)

    def process(self, frame: Frame, out: Outputs) -> None:
        frame.judged &= ~self.layout.rule.in_maintenance(frame.times)

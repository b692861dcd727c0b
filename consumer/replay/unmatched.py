"""Names in the config that no reading has. A misspelt one refuses nothing, and would pass for a plant in good order."""

from collections.abc import Iterator

from consumer.config.document import nearest
from consumer.config.rule import Rule
from consumer.config.settings import Config
from consumer.config.signal import matches
from consumer.model.readings import Readings, key_text


class NamesSeen:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._names_fields = any(rule.signals or rule.context or rule.operating_fields for rule in config.rules)
        self._keys: set[bytes] = set()
        self._labels: set[str] = set()
        self.channels: set[str] = set()
        self.scored: set[str] = set()  # the channels of models, which may have asked for them by name

    def add(self, readings: Readings) -> None:
        self.channels.update(*readings.shapes)
        self._labels.update(readings.labels)
        if self._names_fields:
            self._keys.update(readings.keys)

    def unmatched(self) -> list[str]:
        rules = {id(rule): rule for rule in (self._config.rule_for(key_text(key)) for key in sorted(self._keys))}
        missing = [(f"a detector needs the channel {name!r}", name) for name in sorted(self.scored - self.channels)]
        missing += dict.fromkeys(each for rule in rules.values() for each in self._missing(rule))
        return [f"{what}; the nearest is {nearest(name, self.channels | self._labels)!r}" for what, name in missing]

    def _missing(self, rule: Rule) -> Iterator[tuple[str, str]]:
        for setting, patterns in (("signals", rule.signals), ("context", rule.context)):
            for pattern in patterns:
                if not any(matches(channel, pattern) for channel in self.channels):
                    yield f"no channel matches {pattern!r} in `{setting}`", pattern
        for name in rule.operating_fields:
            if name not in self.channels | self._labels:
                yield f"no reading has the field {name!r} that `running` or `mode` names", name

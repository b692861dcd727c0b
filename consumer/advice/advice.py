"""What was noticed in an excerpt, and the rules that follow from it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from glob import escape
from itertools import takewhile

import yaml

from consumer.advice.drivers import find_context, find_mode
from consumer.advice.excerpt import Excerpt, Fields
from consumer.advice.stops import find_stops
from consumer.config.rule import Rule
from consumer.config.settings import Config
from consumer.files.hints import listed

_FEWEST_READINGS = 50


@dataclass(slots=True)
class _Noticed:
    reasons: list[str] = field(default_factory=list)
    settings: dict[str, str | list[str]] = field(default_factory=dict)
    threshold: float | None = None  # of `running`


def advise(excerpt: Excerpt, config: Config) -> list[str]:
    """Return lines that say what was noticed and give the rules to add, or none if the config has it all."""
    keys: list[str] = []
    alike: defaultdict[str, dict[str, _Noticed]] = defaultdict(dict)
    for key, fields in excerpt.series():
        keys.append(key)
        if (noticed := _notice(fields, config.rule_for(key))).settings:
            alike[repr(noticed.settings)][key] = noticed
    if not alike:
        return []
    reasons, rules = [], []
    for group in alike.values():
        key, first = next(iter(group.items()))
        others = f" and {len(group) - 1} more like it" * (len(group) > 1)
        reasons += [f"{key}{others}: {reason}." for reason in first.reasons]
        if first.threshold is not None:
            lowest = min(each.threshold or 0.0 for each in group.values())
            first.settings["running"] = f"{first.settings['running']} {lowest:.10g}"
        rules += [{"match": pattern, **first.settings} for pattern in _patterns(list(group), keys)]
    text = yaml.dump({"rules": rules}, None, _Dumper, sort_keys=False, allow_unicode=True, default_flow_style=False)
    return [
        *reasons,
        "To have that taken into account, add to the config:",
        "",
        *text.replace("${", "$${").splitlines(),
    ]


def _notice(fields: Fields, rule: Rule) -> _Noticed:
    noticed = _Noticed()
    if min(map(len, fields.channels.values()), default=0) < _FEWEST_READINGS:
        return noticed
    if stops := find_stops(fields):
        fields = fields.where(stops.running)
        if rule.running is None:
            noticed.reasons.append(
                f"by its {stops.field}, it is off for {1 - stops.running.mean():.0%} of its readings"
            )
            noticed.settings["running"], noticed.threshold = stops.condition, stops.threshold
    if (mode := find_mode(fields)) and not rule.mode:
        noticed.reasons.append(f"each value of {mode.field} gives another level of {listed(mode.followers, 4)}")
        noticed.settings["mode"] = [mode.field]
    if not rule.context and (context := find_context(fields, mode)):
        names = [each.field for each in context]
        followers = sorted({name for each in context for name in each.followers} - set(names))
        noticed.reasons.append(
            f"{listed(names)} may explain {listed(followers, 4)}. Use context only for a cause, never for a symptom"
        )
        noticed.settings["context"] = names
    return noticed


def _patterns(group: list[str], keys: list[str]) -> Iterator[str]:
    """Yield one pattern for the group if that takes in no other key, and otherwise one for each."""
    prefix = "".join(each[0] for each in takewhile(lambda each: len(set(each)) == 1, zip(*group, strict=False))).rstrip(
        "0123456789"
    )
    if len(group) > 1 and all(key in group for key in keys if key.startswith(prefix)):
        yield f"{escape(prefix)}*"
    else:
        yield from map(escape, group)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True

    def represent_list(self, items: list[object]) -> yaml.SequenceNode:  # type: ignore[override]
        return self.represent_sequence("tag:yaml.org,2002:seq", items, flow_style=isinstance(items[0], str))


_Dumper.add_representer(list, _Dumper.represent_list)

"""One detector on one set of channels, for every series of a cohort."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import msgspec

from consumer.config.rule import Rule
from consumer.model.readings import Channels
from detectors.core.detector import Detector, State

Groups = tuple[Channels, ...]  # a series' channels, grouped by the reading that first brought them


class Identity(msgspec.Struct, frozen=True, array_like=True):
    """Saved state suits a model with the same identity. Part of the stored format."""

    detector: str
    fingerprint: bytes
    labels: Channels
    twin: int  # tells apart the detectors of one rule that differ only in tunable settings


@dataclass(frozen=True, slots=True)
class Model:
    detector: Detector
    channels: Channels
    columns: list[int]  # of its channels among the cohort's
    identity: Identity
    state: State


def channels_of(rule: Rule, groups: Groups) -> Channels:
    """Return the channels that detectors ask for by name and are yet to be seen, after those that were."""
    return tuple(dict.fromkeys(chain(*groups, *(detector.named_channels() for detector in rule.detectors))))


def plan_models(rule: Rule, groups: Groups, labels: dict[str, str]) -> Iterator[Model]:
    """Cover the channels with models of each detector. `labels` has every channel, in column order."""
    column_of = {channel: column for column, channel in enumerate(labels)}
    seen: Counter[bytes] = Counter()
    for detector in rule.detectors:
        parts = _split(detector, groups, rule.joint)
        # The budget is the series', so its models share it.
        sharing = msgspec.structs.replace(detector, false_alarm_every=detector.false_alarm_every * max(len(parts), 1))
        fingerprint = detector.fingerprint()
        for part in parts:
            identity = Identity(detector.name, fingerprint, tuple(labels[name] for name in part), seen[fingerprint])
            yield Model(sharing, part, [column_of[name] for name in part], identity, sharing.allocate(1, len(part)))
        seen[fingerprint] += 1


def _split(detector: Detector, groups: Groups, joint: bool) -> Sequence[Channels]:
    if named := detector.named_channels():
        return [named]
    width = detector.most_channels() if joint else 1
    return [group[start : start + width] for group in groups for start in range(0, len(group), width)]

"""How the series whose keys match a pattern are watched."""

import msgspec

from detectors.detector import Detector


class Rule(msgspec.Struct, frozen=True, kw_only=True):
    """A rule with nothing left to inherit: each detector carries its own budget."""

    match: str = "*"  # a shell-style pattern on the key
    detectors: tuple[Detector, ...]

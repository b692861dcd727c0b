"""Which tags make up an asset, and the grid on which they are aligned."""

import re
from functools import cache

import msgspec

from consumer.config.durations import Duration

SOLE_FIELD = "value"  # of a tag that is one number or text
CHANNEL = "channel"
_PLACEHOLDER = re.compile(r"\{([A-Za-z]\w*)\}", re.ASCII)
_LONGEST_GRACE = 100  # steps of the grid, for each of which every tag keeps a sum
_LONGEST_HOLD = 100_000  # steps, each of which is a reading to be judged
USUAL_HOLD, HELD_STEPS = 300.0, 3


class Asset(msgspec.Struct, frozen=True, kw_only=True):
    """One asset with a list of tags, or all those whose tags fit a template."""

    tags: str | dict[str, str]  # a template on keys, or each channel's key
    name: str = "{asset}"  # may use the template's placeholders
    shared: dict[str, str] = {}  # each channel's key, for tags that serve all these assets
    every: Duration | None = None  # None: readings are only brought together and put in order
    grace: Duration | None = None
    stale_after: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.tags, str):
            self._check_template(self.tags)
        elif not self.tags:
            raise ValueError("tags must list at least one, such as {flow: FT-101}")
        elif _PLACEHOLDER.search(self.name):
            raise ValueError("tags is a list, so the asset needs a plain name")
        elif twice := self.tags.keys() & self.shared.keys():
            raise ValueError(f"shared repeats the channel {min(twice)}")
        if not self.name:
            raise ValueError("name must not be empty")
        self._check_grid()

    @property
    def listed(self) -> dict[str, str]:
        return {} if isinstance(self.tags, str) else self.tags

    @property
    def wait(self) -> float:
        """`grace`, or its default."""
        return float((self.every or 0) if self.grace is None else self.grace)

    @property
    def hold(self) -> float:
        """`stale_after`, or its default."""
        return self.stale_after or max(USUAL_HOLD, HELD_STEPS * (self.every or 0))

    def fit(self, key: str) -> tuple[str, str] | None:
        """Return the asset and the channel that the template finds in a key. Without `{channel}`, that is empty."""
        if not (isinstance(self.tags, str) and (found := _pattern_of(self.tags).fullmatch(key))):
            return None
        parts = found.groupdict()
        return _PLACEHOLDER.sub(lambda each: parts[each[1]], self.name), parts.get(CHANNEL, "")

    def _check_template(self, template: str) -> None:
        names = _PLACEHOLDER.findall(template)
        if len(set(names)) < len(names) or re.search("[{}]", _PLACEHOLDER.sub("", template)):
            raise ValueError("tags must be a template such as plant/{asset}/{channel}, with each placeholder once")
        in_name = set(_PLACEHOLDER.findall(self.name))
        if missing := in_name - set(names):
            raise ValueError(f"tags has no {{{min(missing)}}}, from which the asset's name is made")
        if unused := set(names) - in_name - {CHANNEL}:
            raise ValueError(f"tags has {{{min(unused)}}}: use it in `name`, or write * if it tells no assets apart")

    def _check_grid(self) -> None:
        if self.every is None:
            if not isinstance(self.tags, str) or f"{{{CHANNEL}}}" in self.tags or self.shared:
                raise ValueError("tags are joined on a grid, so give its step, such as `every: 10s`")
            if self.grace is not None or self.stale_after is not None:
                raise ValueError("grace and stale_after belong to a grid, so they need `every`")
        elif self.every < 0.001:
            raise ValueError("every must be 1ms or more")
        elif self.wait > _LONGEST_GRACE * self.every:
            raise ValueError(f"grace must be at most {_LONGEST_GRACE} times `every`")
        elif self.hold > _LONGEST_HOLD * self.every:
            raise ValueError(f"stale_after must be at most {_LONGEST_HOLD:,} times `every`")


@cache
def _pattern_of(template: str) -> re.Pattern[str]:
    """A placeholder or a star stays within one level of a path, unless it ends the template."""
    pieces = [piece for piece in re.split(r"(\{\w+\}|\*)", template) if piece]
    parts = []
    for place, piece in enumerate(pieces, 1):
        anything = "." if place == len(pieces) else "[^/]"
        if _PLACEHOLDER.fullmatch(piece):
            parts.append(f"(?P<{piece[1:-1]}>{anything}+)")
        else:
            parts.append(f"{anything}*" if piece == "*" else re.escape(piece))
    return re.compile("".join(parts), re.DOTALL)

"""An input's settings in a form that can key a cache."""

from functools import lru_cache
from typing import NamedTuple

from consumer.config.input import FREE_FORMATS, Input
from consumer.config.waveform import Waveform
from consumer.formats.channels import is_channel
from consumer.model.readings import LONGEST_NAME

_is_channel = lru_cache(maxsize=1 << 15)(is_channel)


class Options(NamedTuple):
    """See `Input`."""

    format: str = "auto"
    channels: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    key: tuple[str, ...] = ()
    time: str | None = None
    quality: str | None = None
    good: frozenset[str] = frozenset()
    expand: str | None = None
    schema_registry: tuple[tuple[str, str], ...] = ()
    usual_key: str | None = None  # in lower case: the field that names the series if it is there and `key` is unset
    labels: tuple[str, ...] = ()  # fields to keep as text where they are no channels
    waveforms: tuple[Waveform, ...] = ()

    @classmethod
    def of(cls, input: Input, usual_key: str | None = None, labels: tuple[str, ...] = ()) -> "Options":
        return cls(
            format=input.format,
            channels=input.channels,
            ignore=input.ignore,
            key=input.key,
            time=input.time,
            quality=input.quality,
            good=frozenset(word.lower() for word in input.good),
            expand=input.expand,
            schema_registry=tuple(sorted(input.schema_registry.items())),
            usual_key=usual_key,
            labels=labels,
            waveforms=input.waveforms if input.format in FREE_FORMATS else (),
        )

    @property
    def descriptions(self) -> set[str]:
        """The fields that describe waveforms, and so are no channels."""
        return {path for each in self.waveforms for path in each.descriptions}

    def watches(self, name: str) -> bool:
        """A name beyond the limit passes, to be rejected with its reading."""
        return len(name) > LONGEST_NAME or _is_channel(name, self.channels, self.ignore)

    def watches_series(self, name: str) -> bool:
        """Where each quantity is a series whose one channel is `value`, the patterns are on the quantity's name."""
        if self.channels == ("value",):
            return len(name) > LONGEST_NAME or _is_channel(name, (), self.ignore)
        return self.watches(name)

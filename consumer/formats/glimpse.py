"""Keeps text fields that no rule names, so that a backtest can notice a state or a mode among them."""

from collections import defaultdict
from contextlib import suppress

import numpy as np

from consumer.config.input import Input
from consumer.formats.decoder import Decoder
from consumer.formats.format import RetryLaterError
from consumer.formats.labels import EVERY, state_like
from consumer.formats.subsets import subset
from consumer.model.readings import Decoded, Messages

_LOOKED_AT = 200  # messages


def state_like_fields(source: Input, messages: Messages) -> tuple[str, ...]:
    decoder, count = Decoder(source, source.topic, labels=EVERY), len(messages.values)
    values: defaultdict[str, set[str]] = defaultdict(set)
    with suppress(RetryLaterError):  # decoding in earnest will wait for the registry
        for index in np.random.default_rng(0).permutation(count)[:_LOOKED_AT]:
            for name, labels in decoder.decode(subset(messages, np.array([index]))).readings.labels.items():
                values[name].update(filter(None, labels.tolist()))
    return state_like(values)


class GlimpsingDecoder(Decoder):
    """Gives the readings that the service would, with more labels."""

    def __init__(
        self, source: Input, topic: str, usual_key: str | None, labels: tuple[str, ...], first: Messages
    ) -> None:
        self._strict = Decoder(source, topic, usual_key, labels)
        glimpsed = tuple(dict.fromkeys(labels + state_like_fields(source, first)))
        super().__init__(source, topic, usual_key, glimpsed, self._strict.births)

    def decode(self, messages: Messages) -> Decoded:
        decoded = super().decode(messages)
        # A message of text alone must not become a reading merely because its field is glimpsed.
        return self._strict.decode(messages) if () in decoded.readings.shapes else decoded

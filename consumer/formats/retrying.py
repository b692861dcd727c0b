"""Decoding for commands that can simply wait out a schema registry's outage."""

import logging
import time
from itertools import count

from consumer.formats.decoder import Decoder
from consumer.formats.format import RetryLaterError
from consumer.model.readings import Decoded, Messages

log = logging.getLogger(__name__)

FIRST_PAUSE, LONGEST_PAUSE = 0.5, 15.0  # seconds, doubling


def decode_with_retries(decoder: Decoder, messages: Messages) -> Decoded:
    """Block for as long as the registry gives no answer."""
    pause = FIRST_PAUSE
    for failures in count():
        try:
            decoded = decoder.decode(messages)
            break
        except RetryLaterError as error:
            if not failures:
                log.warning("Waiting, and will keep trying until Ctrl-C: %s", error)
        time.sleep(pause)
        pause = min(2 * pause, LONGEST_PAUSE)
    return decoded

"""Something in Kafka that a worker can only wait out."""

import logging

from consumer.kafka.leaders import Unavailable, spell

log = logging.getLogger(__name__)

_PATIENCE = 2.0  # seconds. An orderly change of leader takes less, and is worth no word


class Obstacle:
    """Says once which partitions stand in the way of something, and once that they no longer do."""

    def __init__(self, verb: str, preposition: str = "") -> None:
        self._verb = verb
        self._cannot = f"Cannot {verb} {preposition}".rstrip()
        self._since: float | None = None
        self.reason = ""  # empty while all is well

    def observe(self, now: float, unavailable: Unavailable) -> None:
        if not unavailable:
            if self.reason:
                log.info("Can %s again", self._verb)
            self._since, self.reason = None, ""
            return
        self._since = now if self._since is None else self._since
        reason = f"{self._cannot} {spell(unavailable)}"
        if now - self._since >= _PATIENCE and reason != self.reason:
            self.reason = reason
            log.warning("%s, and will keep trying", reason)

"""Decides where a restored partition is read from."""

import logging
from typing import NamedTuple

from consumer.config.settings import Config
from consumer.kafka.layout import Place
from consumer.kafka.lookups import Standing
from consumer.kafka.properties import reads_history

log = logging.getLogger(__name__)


class Start(NamedTuple):
    read_from: int
    alert_from: int  # what lies before this was committed already, and is read only to catch snapshots up
    continues: bool  # False if Tailwatch did not leave off here, so that the offsets in its snapshots mean nothing
    gap: int = 0  # offsets that were needed and are gone


def choose_start(config: Config, place: Place, standing: Standing) -> Start:
    """Say what is unusual about the choice, if anything is."""
    committed, beginning, end = standing.committed, standing.beginning, standing.end
    if committed is None:
        if reads_history(config) or place.partition >= standing.first_partitions:
            log.info("%s is new to the group: reading it from its beginning", place)
            return Start(beginning, beginning, continues=False)
        log.info("%s is new to the group: starting with new readings (auto.offset.reset: earliest reads all)", place)
        return Start(end, end, continues=False)
    if committed > end:
        log.warning("%s ends before its offset %d, so it was recreated or cut: reading it anew", place, committed)
        return Start(beginning, beginning, continues=False)
    if standing.bookmark is None:
        log.warning("The offset of %s was set to %d from outside: its series go on from there", place, committed)
    needed = committed if standing.bookmark is None else standing.bookmark.reread_from
    gap = max(0, beginning - needed)
    if gap:
        log.warning("Retention removed offsets %d to %d of %s, which were still needed", needed, beginning - 1, place)
    return Start(needed + gap, max(committed, beginning), standing.bookmark is not None, gap)

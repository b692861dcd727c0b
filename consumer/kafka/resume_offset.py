"""Decides where a restored partition is read from."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from consumer.config.settings import Config
from consumer.kafka.lookups import PartitionOffsets
from consumer.kafka.properties import reads_history
from consumer.model.outcome import Snapshot
from consumer.model.partition_id import PartitionId
from consumer.state.record import INCLUDED, CorruptRecordError, decode_record

log = logging.getLogger(__name__)


class ResumeOffset(NamedTuple):
    read_from: int
    alert_from: int  # what lies before this was committed already, and is read only to catch snapshots up
    continues: bool  # False if Tailwatch did not leave off here, so that the offsets in its snapshots mean nothing
    gap: int = 0  # offsets that were needed and are gone
    learning: bool = False  # what lies before `alert_from` is history, which the group has never read


def choose_resume_offset(
    config: Config, partition_id: PartitionId, offsets: PartitionOffsets, some_snapshots: Sequence[Snapshot]
) -> ResumeOffset:
    """Say what is unusual about the choice, if anything is."""
    committed, beginning, end = offsets.committed, offsets.beginning, offsets.end
    # Kafka deletes a topic's offsets with it, and only the snapshots then tell how far it had been read.
    reached = _reached_by(some_snapshots) if committed is None else committed
    if reached > end:
        log.warning("%s ends before its offset %d, so it was recreated or cut: reading it anew", partition_id, reached)
        return ResumeOffset(beginning, beginning, continues=False)
    if committed is None:
        return _for_new_partition(config, partition_id, offsets)
    metadata = offsets.metadata
    if metadata is None:
        log.warning("The offset of %s was set to %d from outside: its series go on from there", partition_id, committed)
    needed = committed if metadata is None else metadata.reread_from
    gap = max(0, beginning - needed)
    if gap:
        log.warning(
            "Retention removed offsets %d to %d of %s, which were still needed", needed, beginning - 1, partition_id
        )
    if metadata is None:
        return ResumeOffset(needed + gap, needed + gap, continues=False, gap=gap)
    if metadata.learning:
        log.info("Going on with the history of %s: learning from offsets %d to %d", partition_id, needed, committed - 1)
    return ResumeOffset(needed + gap, max(committed, beginning), not metadata.rewound, gap, metadata.learning)


def _reached_by(snapshots: Sequence[Snapshot]) -> int:
    reached = 0
    for _, record in snapshots:
        with suppress(CorruptRecordError):
            reached = max(reached, decode_record(record or b"")[INCLUDED.name] + 1)
    return reached


def _for_new_partition(config: Config, partition_id: PartitionId, offsets: PartitionOffsets) -> ResumeOffset:
    beginning, history, end = offsets.beginning, offsets.history, offsets.end
    if config.joins and partition_id.topic == config.forward_topic:  # other workers may have begun to fill it
        return ResumeOffset(beginning, beginning, continues=False)
    if partition_id.partition >= offsets.first_partitions or (reads_history(config) and config.learn_from is None):
        log.info("%s is new to the group: reading it from its beginning", partition_id)
        return ResumeOffset(beginning, beginning, continues=False)
    if history < end:
        log.info(
            "%s is new to the group: learning from offsets %d to %d, without alerts", partition_id, history, end - 1
        )
        return ResumeOffset(history, end, continues=False, learning=True)
    hint = "learn_from warms them up on history" if config.learn_from is None else "it has no history so recent"
    log.info("%s is new to the group: its series are starting with new readings (%s)", partition_id, hint)
    return ResumeOffset(end, end, continues=False)

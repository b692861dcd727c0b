"""The metrics of incidents, over every partition that this worker holds."""

import heapq
from collections import Counter

from consumer.incidents.desk import Desk
from consumer.logs import plain_text
from consumer.metrics.catalogue import INCIDENT, INCIDENTS, OPEN_INCIDENTS
from consumer.metrics.tally import Labels, Tally, Values
from consumer.model.events import SEVERITIES
from consumer.model.incidents import OPEN_STATES, Incident
from consumer.model.partition_id import PartitionId


class IncidentMetrics:
    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._desks: dict[PartitionId, Desk] = {}

    def attach(self, partition_id: PartitionId, desk: Desk) -> None:
        self._desks[partition_id] = desk
        self.on_opened(partition_id.topic, 0)

    def detach(self, partition_id: PartitionId) -> None:
        self._desks.pop(partition_id, None)

    def on_opened(self, topic: str, count: int) -> None:
        self._tally.add(INCIDENTS, count, topic)

    def survey(self, most: int) -> None:
        """Count them all, and name the `most` gravest. Of equals the oldest stay, so that no alert ends early."""
        incidents = [incident for desk in self._desks.values() for incident in desk.open_incidents()]
        counts: Counter[Labels] = Counter((each.topic, each.severity, each.state) for each in incidents)
        every = (
            (topic, severity, state) for topic, _ in self._desks for severity in SEVERITIES for state in OPEN_STATES
        )
        self._tally.replace(OPEN_INCIDENTS, {labels: counts[labels] for labels in every})
        named: Values = {
            (each.topic, plain_text(each.key), each.severity, each.state): 1
            for each in heapq.nsmallest(most, incidents, key=_rank)
        }
        self._tally.replace(INCIDENT, named)


def _rank(incident: Incident) -> tuple[bool, int, float]:
    return incident.state == "shelved", -SEVERITIES.index(incident.severity), incident.opened.timestamp()

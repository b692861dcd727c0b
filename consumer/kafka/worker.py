"""The service's loop, one turn at a time."""

import logging
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial

from consumer.config.settings import Config
from consumer.formats.decoder import Decoder
from consumer.kafka.clients import Clients
from consumer.kafka.committer import Committer, OnEvents
from consumer.kafka.intake import TURN, Intake
from consumer.kafka.lookups import Lookups
from consumer.kafka.membership import Membership, input_for
from consumer.kafka.partition import Partition
from consumer.kafka.plain_publisher import PlainPublisher
from consumer.kafka.properties import producer_properties, reader_properties
from consumer.kafka.publisher import Publisher, Verdict
from consumer.kafka.reader import Reader
from consumer.kafka.restore import Restored, Restorer
from consumer.kafka.startup import Cluster
from consumer.kafka.surveyor import Surveyor
from consumer.kafka.work import Records
from consumer.metrics.telemetry import Telemetry
from consumer.model.partition_id import PartitionId
from consumer.pipeline.pipeline import Pipeline
from consumer.pipeline.quota import Quota
from consumer.pipeline.schedule import ROOM

log = logging.getLogger(__name__)

_LONGEST_LEAD = 0.5  # seconds for which reading goes on while a commit is overdue
_TRIES_ON_RELEASE = 3


class Worker:
    def __init__(
        self,
        config: Config,
        clients: Clients,
        cluster: Cluster,
        telemetry: Telemetry,
        on_events: OnEvents | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._config = config
        self._telemetry = telemetry
        self._clock = clock
        self._quota = Quota(config.max_series)
        self._partitions: dict[PartitionId, Partition] = {}
        self._loading: deque[PartitionId] = deque()  # they take turns, so that a large one holds up no other
        self._commit_due = clock()
        with ExitStack() as stack:
            self._membership = stack.enter_context(closing(Membership(config, clients, self)))
            lookups = stack.enter_context(closing(Lookups(config, clients, cluster)))
            self._surveyor = Surveyor(config, clients, lookups)
            self._restorer = stack.enter_context(closing(Restorer(config, clients, lookups)))
            reader = Reader(clients, reader_properties(config))
            self._intake = stack.enter_context(closing(Intake(reader, telemetry, clock)))
            publisher = partial(self._new_publisher, clients, cluster)
            self._committer = stack.enter_context(closing(Committer(publisher, clients, telemetry, on_events)))
            self._cleanup = stack.pop_all()
        # With no work, this only claims the transactional id. A restore would wait for what a crash left open under it.
        self._committer.send(None)

    def step(self) -> None:
        """Take one turn. Blocks only briefly, unless partitions are revoked and must be saved."""
        self._membership.poll()
        self._survey()
        self._restore()
        self._read()
        self._commit()
        obstacle = self.obstacle()
        self._telemetry.set_ready(not obstacle, obstacle)
        self._telemetry.beat()

    def obstacle(self) -> str:
        """Return why the worker is not ready, or nothing if it is."""
        if self._surveyor.outage.reason:
            return self._surveyor.outage.reason
        if not self._membership.joined:
            missing = self._membership.missing
            return f"Waiting for {', '.join(missing)}" if missing else "Joining the group"
        history = sum(partition.history_left for partition in self._partitions.values())
        learning = f"Learning from history: {history} messages to go" if history else ""
        if waiting := ". ".join(filter(None, (learning, self._intake.obstacle()))):
            return waiting
        restoring = len(self._restorer) + sum(not (each.live and each.anchored) for each in self._partitions.values())
        return f"Restoring {restoring} partitions" if restoring else ""

    def reconfigure(self, config: Config) -> None:
        """Take a config that differs only in what needs no restart."""
        self._config = config
        self._quota.limit = config.max_series
        self._telemetry.follow(config)
        for partition in self._partitions.values():
            partition.reconfigure(config)

    def save(self) -> None:
        """Commit and snapshot everything, ahead of a clean stop."""
        self.release(list(self._partitions))

    def close(self) -> None:
        """Leave the group, and write nothing more."""
        with self._cleanup:
            self.abandon(list(self._partitions))

    def adopt(self, places: list[PartitionId]) -> None:
        if places:
            log.info("Assigned %s", ", ".join(map(str, places)))
        for place in places:
            self._restorer.add(place)

    def release(self, places: list[PartitionId]) -> None:
        owned = [place for place in places if place in self._partitions]
        if owned and self._save(owned):
            log.info("Saved and released %s", ", ".join(map(str, owned)))
        elif owned:
            log.warning("Could not save %s: the next owner resumes from the last commit", ", ".join(map(str, owned)))
        self.abandon(places)

    def abandon(self, places: list[PartitionId]) -> None:
        self._await_commit()
        self._committer.forget(places)
        self._loading = deque(place for place in self._loading if place not in places)
        for place in places:
            self._restorer.discard(place)
            if partition := self._partitions.pop(place, None):
                self._intake.forget(place)
                partition.close()

    def _new_publisher(self, clients: Clients, cluster: Cluster) -> Publisher:
        properties = producer_properties(self._config)
        records = Records(self._config, cluster.own_topics, clients, int(properties["message.max.bytes"]))
        if self._config.delivery == "at-least-once":
            return PlainPublisher(clients, properties, records, self._membership.commit)
        return Publisher(clients, properties, records)

    def _survey(self) -> None:
        reading = {place: partition for place, partition in self._partitions.items() if partition.loaded}
        survey = self._surveyor.step(self._clock(), reading, bool(self._membership.missing))
        if survey is None:
            return
        if survey.topics is not None:
            self._membership.follow(survey.topics)
        silent_until = survey.asked_at if self._surveyor.producers_are_back(self._clock()) else None
        for place in reading.keys() & survey.ends.keys():
            reading[place].observe_end(survey.ends[place], silent_until)

    def _restore(self) -> None:
        for restored in self._restorer.step():
            self._partitions[restored.place] = self._open(restored)
            self._loading.append(restored.place)
        deadline = self._clock() + TURN
        while self._loading and self._clock() <= deadline:
            partition = self._partitions[self._loading.popleft()]
            with self._telemetry.stage("restore"):
                partition.load_some()
            if not partition.loaded:
                self._loading.append(partition.place)

    def _open(self, restored: Restored) -> Partition:
        topic, number = restored.place
        source = input_for(self._config, topic)
        assert source is not None, "only inputs are subscribed to"
        pipeline = Pipeline(self._config, topic, number, self._quota, run=self._intake.read_during)
        return Partition(self._config, restored, pipeline, Decoder(source, topic), self._telemetry)

    def _read(self) -> None:
        until_commit = self._commit_due - self._clock()
        if until_commit < -_LONGEST_LEAD and self._committer.works:
            if not self._committer.busy:
                time.sleep(TURN)
            return
        # Restoring finds out why an offset does not exist, and where to go on.
        if out_of_range := self._intake.step(self._partitions, self._time_to_wait(until_commit)):
            self.release(out_of_range)
            self.adopt(out_of_range)

    def _time_to_wait(self, until_commit: float) -> float:
        hurried = len(self._restorer) or self._loading
        return TURN / 10 if hurried else min(max(until_commit, TURN / 10), TURN)

    def _commit(self) -> None:
        now = self._clock()
        self._collect(TURN if now > self._commit_due + _LONGEST_LEAD else 0)
        if self._committer.busy or now < self._commit_due:
            return
        if not self._committer.works:  # or else aborted work goes again, ahead of anything newer
            complete = self._take_work(list(self._partitions))
            hurried = not complete or any(partition.behind_on_saving for partition in self._partitions.values())
            self._commit_due = now if hurried else now + self._config.commit_interval
        if self._committer.works:
            self._send()

    def _take_work(self, places: list[PartitionId], save_all: bool = False) -> bool:
        """Fill a transaction, and tell whether every partition had its turn. Those that had none go first next."""
        now, room = self._clock(), ROOM
        with self._telemetry.stage("snapshot"):
            for place in places:
                if room <= 0:
                    return False
                partition = self._partitions[place] = self._partitions.pop(place)
                if work := partition.take_work(now, save_all):
                    self._committer.works.append(work)
                    room -= work.state_size()
        return True

    def _send(self) -> None:
        if (credentials := self._membership.credentials()) is not None:
            self._committer.send(credentials)

    def _collect(self, timeout: float) -> None:
        match self._committer.collect(timeout):
            case Verdict.COMMITTED, places:
                for place in places:
                    self._partitions[place].anchored = True
            case Verdict.UNKNOWN, places:
                self.abandon(places)
                self.adopt(places)

    def _await_commit(self) -> None:
        while self._committer.busy:
            self._telemetry.beat()
            self._collect(TURN)

    def _flush(self) -> bool:
        """Block until no work is left to commit, and return True, or give up."""
        self._await_commit()
        deadline = self._clock() + _LONGEST_LEAD * _TRIES_ON_RELEASE
        for _ in range(_TRIES_ON_RELEASE):
            if self._committer.works and self._clock() < deadline and not self._surveyor.outage.reason:
                self._send()
                self._await_commit()
        return not self._committer.works

    def _save(self, places: list[PartitionId]) -> bool:
        """Snapshot every changed series, in as many transactions as that takes."""
        unsaved = places
        while self._flush() and all(place in self._partitions for place in places):
            if not unsaved:
                return True
            if self._take_work(unsaved, save_all=True):
                unsaved = [place for place in unsaved if not self._partitions[place].saved]
        return False

"""A test's own topics and group on a real broker."""

import json
import time
from contextlib import suppress
from uuid import uuid4

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    IsolationLevel,
    KafkaError,
    KafkaException,
    Producer,
    TopicPartition,
)
from confluent_kafka.admin import AdminClient, NewTopic, OffsetSpec

TIMEOUT = 120  # seconds, on a busy machine

_PRODUCER = {
    "enable.idempotence": True,
    "queue.buffering.max.messages": 0,  # no limit
    "retry.backoff.ms": 10,
    "linger.ms": 1,
}
# It joins no group, and does not wait for offsets that are in an open transaction.
_ONLOOKER = {"enable.auto.commit": False, "isolation.level": "read_uncommitted"}


def wait_until(condition, describe=lambda: ""):
    """Return the condition's first true value."""
    deadline = time.monotonic() + TIMEOUT
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Waited in vain. {describe()}"
        time.sleep(0.05)
    return value


def await_full_replication(cluster):
    """Return once every node serves, and every replica of every topic is in sync."""

    def is_whole(listing):
        partitions = [each for topic in listing.topics.values() for each in topic.partitions.values()]
        in_sync = all(each.leader >= 0 and len(each.isrs) == len(each.replicas) for each in partitions)
        return in_sync and len(listing.brokers) == len(cluster.nodes)

    await_listing(cluster, is_whole)


def await_listing(cluster, condition):
    admin = AdminClient({"bootstrap.servers": cluster.address, "log_level": 0})

    def holds():
        with suppress(KafkaException):
            return condition(admin.list_topics(timeout=2))

    wait_until(holds, lambda: "The cluster does not settle.")


class Site:
    """Every name starts with `name`, so that tests can share a broker."""

    def __init__(self, address, replicas=1):
        self.address, self.replicas = address, replicas
        self.name = self.group = f"t{uuid4().hex[:8]}"
        self.sensors, self.alerts, self.dead_letters, self.state = (
            f"{self.name}-{role}" for role in ("sensors", "alerts", "dead", "state")
        )
        self._client = {"bootstrap.servers": address, "log_level": 0}
        self.reconnect()

    def reconnect(self):
        """Call after a broker restarts: an admin client can wait for ever on its old link to a coordinator."""
        self.admin = AdminClient(self._client)
        self._onlookers = {}  # by group

    def create(self, topic, partitions=1, settings=None, nodes=None):
        """`nodes` lists those that hold each partition, its leader first."""
        placement = {"replica_assignment": nodes} if nodes else {"replication_factor": self.replicas}
        settings = ({"min.insync.replicas": "2"} if self.replicas > 2 and not nodes else {}) | (settings or {})
        self.admin.list_topics(timeout=TIMEOUT)  # a new client has been seen to wait in vain to hear of the controller
        self.admin.create_topics([NewTopic(topic, partitions, config=settings, **placement)])[topic].result()
        wait_until(lambda: len(self.partitions(topic)) == partitions)

    def prepare(self, partitions=1, settings=None):
        """Create the input, and a state topic that is quicker to make than the one a worker would."""
        self.create(self.sensors, partitions, settings)
        self.create(self.state, partitions, {"cleanup.policy": "compact", "max.message.bytes": str(8 << 20)})

    def partitions(self, topic):
        found = self.admin.list_topics(timeout=TIMEOUT).topics.get(topic)
        return [TopicPartition(topic, number) for number in sorted(found.partitions)] if found else []

    def produce(self, messages, topic=None, **options):
        """Send pairs of key and value. A value that is a dict or a list goes as JSON."""
        producer = Producer(self._client | _PRODUCER)
        for key, value in messages:
            payload = json.dumps(value) if isinstance(value, dict | list) else value
            producer.produce(topic or self.sensors, payload, key, **options)
        assert producer.flush(TIMEOUT) == 0

    def transactional_producer(self, name):
        producer = Producer(self._client | _PRODUCER | {"transactional.id": name})
        producer.init_transactions(TIMEOUT)
        return producer

    def delete_before(self, topic, partition, offset):
        """Do what retention does."""
        [deletion] = self.admin.delete_records([TopicPartition(topic, partition, offset)]).values()
        deletion.result()

    def ends(self, topic):
        latest = dict.fromkeys(self.partitions(topic), OffsetSpec.latest())

        def answered():
            answers = self.admin.list_offsets(latest, isolation_level=IsolationLevel.READ_UNCOMMITTED)
            # Now and then librdkafka finds no leader for a partition that has one.
            return not any(answer.exception() for answer in answers.values()) and answers

        answers = wait_until(answered, lambda: f"Kafka gives no offsets of {topic}.") if latest else {}
        return {partition_id.partition: answer.result().offset for partition_id, answer in answers.items()}

    def onlooker(self, group=None):
        return Consumer(self._client | _ONLOOKER | {"group.id": group or self.group})

    def commits(self, topic=None, group=None):
        """Ask through a consumer: librdkafka's admin client crashes if the group's coordinator is still loading."""
        group = group or self.group
        if group not in self._onlookers:
            self._onlookers[group] = self.onlooker(group)
        partitions = self.partitions(topic or self.sensors)
        answer = self._onlookers[group].committed(partitions, TIMEOUT) if partitions else []
        return {commit.partition: commit for commit in answer}

    def lag(self, topic=None, group=None):
        commits = self.commits(topic, group)
        return sum(end - max(commits[number].offset, 0) for number, end in self.ends(topic or self.sensors).items())

    def commit_metadata(self):
        return {number: json.loads(commit.metadata) for number, commit in self.commits().items() if commit.metadata}

    def unsaved(self):
        """Return how many committed offsets a restore would read again."""
        commits = self.commits().values()
        return sum(each.offset - json.loads(each.metadata)["reread_from"] for each in commits if each.metadata)

    def read(self, topic):
        """Return every committed record written so far, waiting for transactions that are still open."""
        unread = {number: end for number, end in self.ends(topic).items() if end}
        reading = {"group.id": "reader", "enable.auto.commit": False, "enable.partition.eof": True}
        reading |= {"fetch.wait.max.ms": 10, "fetch.queue.backoff.ms": 10}
        consumer = Consumer(self._client | reading)
        consumer.assign([TopicPartition(topic, number, OFFSET_BEGINNING) for number in unread])
        records = []

        def finished():
            for message in consumer.consume(100_000, 0.05):
                if message.error() is None:
                    records.append(message)
                elif message.error().code() != KafkaError._PARTITION_EOF:
                    raise KafkaException(message.error())
                elif message.offset() >= unread.get(message.partition(), 0):
                    unread.pop(message.partition(), None)
            return not unread

        try:
            wait_until(finished)
        finally:
            consumer.close()
        return records

    def events(self, topic=None):
        return [json.loads(record.value()) for record in self.read(topic or self.alerts)]

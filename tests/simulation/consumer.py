"""librdkafka's consumer, on the model: as a member of the group, as a fetcher, and for lookups."""

from types import SimpleNamespace

from confluent_kafka import OFFSET_BEGINNING, OFFSET_INVALID, KafkaError, KafkaException, Message, TopicPartition

from tests.simulation.group import GroupMetadata


def _listed(partitions):
    return [TopicPartition(*each) for each in partitions]


def _place(partition):
    return partition.topic, partition.partition


class ModelConsumer:
    def __init__(self, world, properties):
        self._world, self._log, self._group = world, world.log, world.group
        self._read_committed = properties["isolation.level"] == "read_committed"
        self._instance = properties.get("group.instance.id")
        self._positions, self._reported_ends = {}, {}
        self._callbacks = None
        self._member, self._generation, self._owned = "", -1, []

    def subscribe(self, _topics, **callbacks):
        self._callbacks = SimpleNamespace(**callbacks)

    def poll(self, _timeout):
        """A member hears of each step of a rebalance only some polls later."""
        group = self._group
        if self._callbacks is None or self._world.chance(0.3):
            return
        if self._member not in group.members:
            lost, self._member, self._generation, self._owned = self._owned, "", -1, []
            if lost:
                self._callbacks.on_lost(self, _listed(lost))
            self._member = group.join(self._instance)
            return
        self._generation = group.generation
        if revoked := [each for each in self._owned if group.targets[each] != self._member]:
            self._callbacks.on_revoke(self, _listed(revoked))
            self._owned = [each for each in self._owned if each not in revoked]
            if self._member in group.members:
                group.release(revoked)
        else:
            assigned = group.claim(self._member)
            self._owned += assigned
            self._callbacks.on_assign(self, _listed(assigned))

    def memberid(self):
        return self._member

    def consumer_group_metadata(self):
        return GroupMetadata(self._member, self._generation)

    def close(self):
        self._group.remove(self._member)

    def incremental_assign(self, partitions):
        for each in partitions:
            self._positions[_place(each)] = 0 if each.offset == OFFSET_BEGINNING else each.offset
            self._reported_ends.pop(_place(each), None)

    def incremental_unassign(self, partitions):
        for each in partitions:
            del self._positions[_place(each)]

    def pause(self, partitions):
        self.incremental_unassign(partitions)

    def consume(self, most, _timeout):
        messages = []
        for place, position in self._positions.items():
            end = self._log.end(place, self._read_committed)
            stop = max(position, min(end, position + self._world.random.randint(0, min(most, 30))))
            messages += self._log.read(place, position, stop, self._read_committed)
            self._positions[place] = stop
            if stop == end != self._reported_ends.get(place):
                self._reported_ends[place] = end
                at_end = KafkaError(KafkaError._PARTITION_EOF)
                messages.append(Message(topic=place[0], partition=place[1], offset=end, error=at_end))
        return messages

    def commit(self, offsets, asynchronous):
        self._log.offsets |= {_place(each): (each.offset, each.metadata) for each in offsets}
        return offsets

    def committed(self, partitions, timeout):
        if self._read_committed and any(self._log.is_pending(_place(each)) for each in partitions):
            raise KafkaException(KafkaError(KafkaError.UNSTABLE_OFFSET_COMMIT))
        offsets = self._log.offsets
        return [TopicPartition(*_place(each), *offsets.get(_place(each), [OFFSET_INVALID])) for each in partitions]

    def offsets_for_times(self, partitions, timeout):
        def offset(partition):
            return 0 if partition.offset == OFFSET_BEGINNING else self._log.end(_place(partition), self._read_committed)

        return [TopicPartition(*_place(each), offset(each)) for each in partitions]

    def list_topics(self, timeout):
        topics = {topic: SimpleNamespace(partitions={}) for topic, _ in self._log.partitions}
        return SimpleNamespace(topics=topics, brokers={})

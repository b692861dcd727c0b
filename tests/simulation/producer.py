"""librdkafka's transactional producer, on the model. Anything may happen between two of its requests."""

from confluent_kafka import KafkaError, KafkaException

from tests.simulation.log import Phase, Transaction

_DELAYS = (0.2, 0.2, 0.6, 1.2, 3.5)  # seconds. The last two outlast a transaction, and the worker's patience


def _failure(code, **kind):
    return KafkaException(KafkaError(code, "in the model", **kind))


class ModelProducer:
    def __init__(self, world, properties):
        self._world, self._log = world, world.log
        self._id = properties["transactional.id"]
        self._epoch = self._transaction = None
        self._queue = []
        self._cut_off = False  # no answer reaches it any more

    def init_transactions(self, timeout):
        def init():
            self._epoch = self._log.fence(self._id)

        self._request(timeout, init)

    def begin_transaction(self):
        self._transaction = Transaction(self._id, self._world.now)

    def produce(self, topic, value, key, partition, _on_delivery, headers):
        self._queue.append((topic, max(partition, 0), key, value, 0, headers))
        if self._world.random.random() < 0.1:
            self._world.threads.pause()
            if self._is_current() and not self._cut_off:
                self._flush()

    def send_offsets_to_transaction(self, offsets, group_metadata, timeout):
        def send():
            self._open()
            if refusal := self._world.group.refusal(group_metadata):
                self._world.note("fenced offsets")
                raise _failure(refusal, txn_requires_abort=True)
            self._transaction.offsets |= {
                (each.topic, each.partition): (each.offset, each.metadata) for each in offsets
            }

        self._stall_until_evicted(group_metadata)
        self._request(timeout, send, abortable=True)
        self._stall_until_evicted(group_metadata)

    def commit_transaction(self, timeout):
        if self._queue:
            self._request(timeout, self._flush, abortable=True)
        self._request(timeout, lambda: self._finish(Phase.COMMITTED), abortable=self._transaction.phase is Phase.OPEN)

    def abort_transaction(self, timeout):
        self.purge()
        self._request(timeout, lambda: self._finish(Phase.ABORTED))

    def purge(self):
        self._queue = []

    def poll(self, _timeout):
        return 0

    def _request(self, timeout, act, abortable=False):
        """The request may be lost, or only its answer."""
        world = self._world
        world.sleep(world.random.choice(_DELAYS) if world.fault("slow request", 0.05) else 0)
        if not self._cut_off:
            if self._epoch is not None and not self._is_current():
                world.note("fenced producer")
                raise _failure(KafkaError._FENCED, fatal=True)
            if abortable and world.fault("abort", 0.04):
                raise _failure(KafkaError._MSG_TIMED_OUT, txn_requires_abort=True)
            if not world.fault("lost request", 0.02):
                act()
                world.threads.pause()
                if not world.fault("lost answer", 0.06):
                    return
            self._cut_off = world.fault("cut-off producer", 0.5)
        if self._cut_off:
            world.sleep(timeout)
        raise _failure(KafkaError._TIMED_OUT, retriable=True)

    def _stall_until_evicted(self, group_metadata):
        """A stall that strikes at any moment would seldom hit the two that matter most."""
        if self._world.fault("stall", 0.05):
            self._world.group.remove(group_metadata.member)
            self._world.sleep(0.8)

    def _is_current(self):
        return self._epoch == self._log.epochs[self._id]

    def _open(self):
        self._log.open[self._id] = self._transaction

    def _flush(self):
        self._open()
        for record in self._queue:
            self._log.append(*record, self._transaction)
        self.purge()

    def _finish(self, phase):
        """A repeated request changes nothing."""
        if self._transaction.phase is Phase.OPEN:
            self._open()
            self._log.finish(self._transaction, phase)
        elif self._transaction.phase is not phase:
            raise _failure(KafkaError.INVALID_TXN_STATE, fatal=True)

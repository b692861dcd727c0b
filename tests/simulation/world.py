"""What a simulated worker has in place of Kafka, the clock and threads. All else in it is the real code."""

from collections import Counter
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import count
from random import Random
from types import SimpleNamespace
from unittest.mock import patch

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer

from consumer.kafka import committer, lookups, partition, properties, transactional_sink, worker
from consumer.kafka.clients import Clients
from consumer.kafka.fetcher import Fetcher
from tests.simulation.consumer import ModelConsumer
from tests.simulation.group import Group
from tests.simulation.log import Log
from tests.simulation.producer import ModelProducer
from tests.simulation.threads import Threads
from tests.support.feeds import START


class World:
    def __init__(self, seed, partitions):
        self.random = Random(seed)
        self.now = 0.0
        self.log, self.group, self.threads = Log(), Group(partitions, self.random), Threads()
        self.calm = False  # no more faults, so that the run can end
        self.history = []  # of faults, each with its time

    def chance(self, probability):
        return not self.calm and self.random.random() < probability

    def fault(self, name, probability):
        if strikes := self.chance(probability):
            self.note(name)
        return strikes

    def note(self, name):
        self.history.append((self.now, name))

    def faults(self):
        return Counter(name for _, name in self.history)

    def sleep(self, seconds):
        self.threads.pause(until=self.now + seconds)

    @contextmanager
    def around_workers(self):
        clock = SimpleNamespace(monotonic=lambda: self.now, time=lambda: START + self.now, sleep=self.sleep)
        ids = count()
        replacements = [
            *((module, "time", clock) for module in (committer, lookups, partition, transactional_sink, worker)),
            (committer, "threading", SimpleNamespace(Thread=self._thread)),
            (committer, "wait", self._wait),
            (lookups, "ThreadPoolExecutor", _AtOnce),
            (worker, "fastest_fetcher", Fetcher),
            (properties, "uuid4", lambda: SimpleNamespace(hex=next(ids))),
        ]
        with ExitStack() as stack:
            for replacement in replacements:
                stack.enter_context(patch.object(*replacement))
            yield

    def _thread(self, target, args, **_options):
        return SimpleNamespace(start=partial(self.threads.start, self.threads.current.process, partial(target, *args)))

    def _wait(self, futures, timeout):
        [future] = futures
        if timeout and not future.done():
            self.sleep(timeout)
        return SimpleNamespace(done=futures if future.done() else [])


class ModelClients(Clients):
    def __init__(self, world):
        super().__init__()
        self._world = world
        self.consumers = []

    def create(self, kind, properties):
        if kind is Consumer:
            self.consumers.append(ModelConsumer(self._world, properties))
            return self.consumers[-1]
        return ModelProducer(self._world, properties) if kind is Producer else _AdminWithoutRights()


class _AdminWithoutRights:
    def poll(self, _timeout):
        return 0

    def describe_configs(self, resources, request_timeout):
        refusal = Future()
        refusal.set_exception(KafkaException(KafkaError(KafkaError.TOPIC_AUTHORIZATION_FAILED)))
        return dict.fromkeys(resources, refusal)


class _AtOnce:
    """The worker still finds each answer only on a later turn, by when it may be stale."""

    def __init__(self, *_options):
        pass

    def submit(self, question):
        answer = Future()
        try:
            answer.set_result(question())
        except KafkaException as exception:
            answer.set_exception(exception)
        return answer

    def shutdown(self, cancel_futures):
        pass

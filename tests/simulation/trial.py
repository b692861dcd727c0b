"""One seeded run: workers under random faults, then calm until all is committed, and a comparison with a clean run."""

import json
from contextlib import nullcontext
from functools import partial

from msgspec.structs import replace

from consumer.kafka.bootstrap import Cluster
from consumer.kafka.layout import CommitMetadata
from consumer.kafka.topics import OwnTopics
from consumer.kafka.worker import Worker
from tests.simulation.plant import LENGTH, PARTITIONS, TOPIC, plant
from tests.simulation.world import ModelClients, World
from tests.support.outcomes import Outcome

_TURN = 0.06  # seconds
_MOST_WORKERS = 3
_LAST_WORKERS = 3
_PATIENCE = 60.0  # seconds of calm within which the workers must finish


class _NoTelemetry:
    @property
    def incidents(self):
        return self

    def __getattr__(self, _name):
        return lambda *_details: nullcontext()


class _Process:
    def __init__(self, instance):
        self.instance = instance
        self.clients = self.worker = None
        self.stopping = False


class Trial:
    def __init__(self, seed):
        self.world = world = World(seed, PARTITIONS)
        self._random = world.random
        self._config = replace(plant().config, snapshot_interval=self._random.choice([None, 0.2, 1.0]))
        self._cluster = Cluster(OwnTopics(self._random.choice([1, 2])), {TOPIC: len(PARTITIONS)})
        self._static = self._random.random() < 0.3
        self._processes = []

    def run(self):
        """Raise AssertionError if the outcome is not that of a clean run, and whatever a worker raises."""
        world = self.world
        with world.around_workers():
            try:
                self._start()
                self._feed_under_faults()
                world.calm = True
                self._finish()
            finally:
                for thread in list(world.threads.all):
                    world.threads.kill(thread.process)
        self._compare()

    def _feed_under_faults(self):
        messages, sent = plant().messages, 0
        while sent < len(messages):
            if self._random.random() < 0.16:
                for message in messages[sent : (sent := sent + self._random.randint(2, 14))]:
                    self.world.log.append(*message)
            self._strike()
            self._tick()

    def _strike(self):
        world, random = self.world, self._random
        if not self._processes or (len(self._processes) < _MOST_WORKERS and world.fault("join", 0.015)):
            self._start()
        elif world.fault("crash", 0.012):
            self._crash(random.choice(self._processes))
        elif world.fault("stop", 0.005):
            random.choice(self._processes).stopping = True
        elif world.group.members and world.fault("eviction", 0.012):
            world.group.remove(random.choice(list(world.group.members)))
        elif world.fault("rebalance", 0.015):
            world.group.rebalance()
        elif world.fault("stall", 0.015):
            self._stall(random.choice(self._processes))

    def _tick(self):
        """Give the threads that are awake some turns. A commit takes many, a worker's loop one."""
        world, threads = self.world, self.world.threads
        for _ in range(self._random.randint(2, 14)):
            if not (awake := [each for each in threads.all if each.wakes_at <= world.now]):
                break
            threads.run(self._random.choice(awake))
        world.now += _TURN
        world.log.time_out(world.now)

    def _finish(self):
        """Stop the workers, the last once it has committed everything. If it fails to save, another follows."""
        for process in self._processes[1:]:
            process.stopping = True
        self._until(lambda: not any(each.stopping for each in self._processes))
        for _ in range(_LAST_WORKERS):
            if not self._processes:
                self._start()
            self._until(self._has_committed_everything)
            self._processes[0].stopping = True
            self._until(lambda: not self._processes)
            offsets = self.world.log.offsets.values()
            if all(CommitMetadata.decode(metadata).reread_from == LENGTH for _, metadata in offsets):
                return
        raise AssertionError("the workers never save")

    def _has_committed_everything(self):
        group, log, [process] = self.world.group, self.world.log, self._processes
        settled = len(group.members) == 1 and len(group.owners) == len(PARTITIONS) and not log.open
        committed = all(log.offsets.get(each, [0])[0] == LENGTH for each in PARTITIONS)
        return settled and committed and process.worker and not process.worker.unready_reason()

    def _until(self, condition):
        deadline = self.world.now + _PATIENCE
        while not condition():
            assert self.world.now < deadline, "the workers never finish"
            self._tick()

    def _start(self):
        taken = {each.instance for each in self._processes}
        instance = next(f"pod-{number}" for number in range(_MOST_WORKERS) if f"pod-{number}" not in taken)
        self._processes.append(process := _Process(instance))
        self.world.threads.start(process, partial(self._serve, process))

    def _serve(self, process):
        world, config = self.world, self._config
        if self._static:
            config = replace(config, kafka=config.kafka | {"group.instance.id": process.instance})
        clients = process.clients = ModelClients(world)
        process.worker = Worker(config, clients, self._cluster, _NoTelemetry(), clock=lambda: world.now)
        while not process.stopping:
            process.worker.step()
            world.sleep(_TURN / 2)
        process.worker.save()
        process.worker.close()
        self._processes.remove(process)

    def _stall(self, process):
        """As under SIGSTOP, for longer than its session. Its threads may wake in any order."""
        for thread in self.world.threads.all:
            if thread.process is process:
                thread.wakes_at = self.world.now + self._random.choice([0.5, 0.9, 1.5])
        self._end_session(process)

    def _crash(self, process):
        self.world.threads.kill(process)
        self._processes.remove(process)
        self._end_session(process)

    def _end_session(self, process):
        world = self.world
        members = [each.memberid() for each in process.clients.consumers] if process.worker else []

        def expire(seconds):
            world.sleep(seconds)
            for member in members:
                world.group.remove(member)

        world.threads.start(object(), partial(expire, self._random.choice([0.0, 0.3])))

    def _compare(self):
        config, (_, _, clean, unreadable) = self._config, plant()
        records = {}
        for record in self._published(config.state_topic):
            _group, _topic, number, key = record.key().split(b"/", 3)
            records[int(number), key] = record.value()
        found = Outcome.of([json.loads(each.value()) for each in self._published(config.alerts_topic)], records)
        assert found.events == clean.events, f"its {len(found.events)} alerts are not the {len(clean.events)} expected"
        dead_letters = sorted(each.key() for each in self._published(config.dead_letter_topic))
        assert dead_letters == unreadable, "dead letters are lost or repeated"
        assert found.states == clean.states, "the final state differs"

    def _published(self, topic):
        log = self.world.log
        return [message for place in list(log.partitions) if place[0] == topic for message in log.read(place)]

"""A pipeline with its incidents, worked by an operator, on a clock that follows the readings."""

from uuid import uuid4

import msgspec

from consumer.incidents.desk import Desk
from consumer.model.incidents import Action, Command, Incident, moment
from consumer.model.outcome import Outcome
from tests.support.rows import START, by_time, pipeline_of, readings_of, rows_of


class Plant:
    """With `restarts`, every step is followed by a save, and a restore into a new pipeline."""

    def __init__(self, settings="", restarts=False):
        self._settings, self._restarts = f"incidents_topic: incidents\n{settings}", restarts
        self.incidents, self.now = {}, float(START)
        self._stored, self._offset, self._next = {}, 0, 0
        self._start()

    @property
    def open(self):
        [incident] = [each for each in self.incidents.values() if each.state != "closed"] or [None]
        return incident

    def read(self, values, key="pump"):
        """Give it one reading a minute, and return the events."""
        return self.read_all({key: values})

    def read_all(self, machines):
        rows, events = by_time(*(rows_of(key, values, self._next) for key, values in machines.items())), []
        for start in range(0, len(rows), 100):
            batch = rows[start : start + 100]
            outcome = self.pipeline.process(readings_of(batch, self._offset))
            self._offset, self._next = self._offset + len(batch), batch[-1].time + 60
            self.now = max(self.now, START + batch[-1].time)
            self.desk.on_events(outcome, self.now)
            events += outcome.events
        self._commit()
        return events

    def fall_silent(self, seconds):
        outcome = Outcome()
        for _ in range(seconds):
            self.now, self._next = self.now + 1, self._next + 1
            outcome.events += self.pipeline.tick(self.now)
        self.desk.on_events(outcome, self.now)
        self._commit()
        return outcome.events

    def wait(self, seconds):
        self.now += seconds
        self.desk.on_time(self.now)
        self._commit()

    def command(self, verb, incident=None, shelf=None, **details):
        incident, until = incident or self.open, shelf and moment(self.now + shelf)
        action = Action(id=uuid4().hex, action=verb, by="ana", at=moment(self.now), until=until, **details)
        where = {"topic": incident.topic, "partition": incident.partition, "key": incident.key}
        return Command(group="tailwatch", incident=incident.id, action=action, **where)

    def send(self, command):
        self.desk.on_command(command, self.now)
        [answer] = self._commit().answers
        return answer

    def act(self, verb, **details):
        return self.send(self.command(verb, **details))

    def _start(self):
        self.pipeline = pipeline_of(self._settings)
        self.desk = Desk("tailwatch", self.pipeline, self.pipeline.teach)
        assert not self.pipeline.restore(self.desk.restore([each for each in self._stored.values() if each.record]))
        self.desk.on_loaded()

    def _commit(self):
        paperwork = self.desk.take_paperwork()
        for id, record in paperwork.incidents.items():
            if record is None:
                del self.incidents[id]
            else:
                self.incidents[id] = msgspec.json.decode(record, type=Incident)
        if self._restarts:
            self._stored |= {each.key: each for each in (*paperwork.snapshots, *self.pipeline.snapshots(1.0))}
            self._start()
        return paperwork

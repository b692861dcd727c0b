"""What one partition does for operators: it keeps their incidents, takes their commands and shows them its series."""

import time
from collections.abc import Mapping
from typing import NamedTuple

import msgspec

from consumer.incidents.desk import Desk, Paperwork, Teach
from consumer.model.incidents import Command
from consumer.pipeline.pipeline import Pipeline


class OperatorOutput(NamedTuple):
    paperwork: Paperwork
    views: list[bytes]


class Attendant:
    def __init__(self, group: str, pipeline: Pipeline, teach: Teach) -> None:
        self.desk = Desk(group, pipeline, teach)
        self._pipeline = pipeline
        self._answered: set[str] = set()  # commands that are pending only because their answers are on the way
        self._fleet: list[bytes] = []
        self._machines: dict[str, bytes] = {}

    @property
    def has_output(self) -> bool:
        return self.desk.has_paperwork or bool(self._fleet or self._machines)

    def on_commands(self, pending: Mapping[str, Command]) -> None:
        """Call only while the partition is live, with the commands by id and in order."""
        self._answered.intersection_update(pending)
        for id, command in pending.items():
            if not self.desk.takes_commands:
                break
            if id not in self._answered:
                self._answered.add(id)
                self.desk.on_command(command, time.time())

    def show_fleet(self) -> None:
        self._fleet = list(map(msgspec.msgpack.encode, self._pipeline.views.fleet()))

    def show_machine(self, key: str) -> None:
        if view := self._pipeline.views.machine(key):
            self._machines[key] = msgspec.msgpack.encode(view)

    def take_output(self) -> OperatorOutput | None:
        if not self.has_output:
            return None
        views, self._fleet, self._machines = [*self._machines.values(), *self._fleet], [], {}
        return OperatorOutput(self.desk.take_paperwork(), views)

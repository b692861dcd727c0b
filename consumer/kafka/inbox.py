"""Reads the commands topic, and hands each request to the partition that it is for."""

import logging
import time
from collections import defaultdict
from collections.abc import Mapping

from confluent_kafka import OFFSET_BEGINNING, Message

from consumer.config.settings import Config
from consumer.kafka.clients import Clients
from consumer.kafka.fetcher import Fetcher
from consumer.kafka.partition import Partition
from consumer.kafka.partition_state import State
from consumer.kafka.properties import fetcher_properties
from consumer.model.incidents import Answer, Command
from consumer.model.partition_id import PartitionId
from consumer.model.views import FleetWanted, MachineWanted, decode_request

log = logging.getLogger(__name__)

_AT_ONCE = 10_000  # records
_FLEET_SHARE = 0.01  # of the loop's time, however many consoles ask


class Inbox:
    """The topic is its own ledger: a command is pending until its answer, which commits with its effect, follows it."""

    def __init__(self, config: Config, clients: Clients) -> None:
        self._group = config.group
        self._clients = clients
        self._id = PartitionId(config.commands_topic, 0)
        self._fetcher = Fetcher(clients, fetcher_properties(config) | {"auto.offset.reset": "earliest"})
        self._fetcher.add(self._id, OFFSET_BEGINNING)
        self._pending: defaultdict[PartitionId, dict[str, Command]] = defaultdict(dict)
        self._is_caught_up = False
        self._next_fleet = 0.0

    def step(self, partitions: Mapping[PartitionId, Partition]) -> None:
        """Never blocks."""
        batch = self._fetcher.read(_AT_ONCE, 0)
        wanted = {request for message in batch.messages.get(self._id, ()) if (request := self._note(message))}
        if self._is_caught_up:
            self._show(wanted, [each for each in partitions.values() if each.state is not State.LOADING])
            for partition_id, commands in self._pending.items():
                if commands and (partition := partitions.get(partition_id)) and partition.state is State.LIVE:
                    partition.attendant.on_commands(commands)
        self._is_caught_up |= self._id in batch.ends

    def close(self) -> None:
        self._fetcher.close()

    def _note(self, message: Message) -> FleetWanted | MachineWanted | None:
        """Keep the ledger, and return a request for a view."""
        try:
            request = decode_request(message.value() or b"")
        except ValueError as error:
            self._clients.warn(
                "command", f"Ignored offset {message.offset()} of {self._id}, which is no command: {error}"
            )
            return None
        if request.group != self._group:
            return None
        if isinstance(request, Command):
            self._pending[PartitionId(request.topic, request.partition)].setdefault(request.action.id, request)
        elif isinstance(request, Answer):
            for commands in self._pending.values():
                commands.pop(request.command, None)
        else:
            return request
        return None

    def _show(self, wanted: set[FleetWanted | MachineWanted], partitions: list[Partition]) -> None:
        for request in wanted:
            began = time.monotonic()
            if isinstance(request, MachineWanted):
                for partition in partitions:
                    partition.attendant.show_machine(request.key)
            elif began >= self._next_fleet:
                for partition in partitions:
                    partition.attendant.show_fleet()
                self._next_fleet = began + (time.monotonic() - began) / _FLEET_SHARE

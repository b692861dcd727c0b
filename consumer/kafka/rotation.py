"""Notices replaced certificates and passwords. librdkafka reads them once, so they take new clients."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from queue import SimpleQueue

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from consumer.config.settings import Config
from consumer.errors import UsageError
from consumer.kafka.clients import Clients, error_of, refusal_in
from consumer.kafka.properties import common_properties
from consumer.kafka.secret_files import file_contents

log = logging.getLogger(__name__)

_LOOK_EVERY = 1.0
_TRIAL = 5.0  # seconds for the brokers to accept new credentials


class Rotation:
    """Make it before any client, so that no change goes unseen."""

    def __init__(self, config: Config) -> None:
        self._properties = common_properties(config)
        self._in_use = self._seen = file_contents(self._properties)
        self._complained_of: dict[str, bytes] | None = None
        self._proven: SimpleQueue[Clients] = SimpleQueue()

    def new_clients(self) -> Clients | None:
        """Return what makes clients with new credentials, once the brokers have accepted those. Never blocks."""
        return None if self._proven.empty() else self._proven.get()

    @contextmanager
    def watching(self) -> Iterator[None]:
        done = threading.Event()

        def watch() -> None:
            while not done.wait(_LOOK_EVERY):
                self._look()

        thread = threading.Thread(target=watch, name="credentials")
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def _look(self) -> None:
        """Files count once they are the same at two looks, since a key and its certificate are written in turn."""
        earlier, self._seen = self._seen, file_contents(self._properties)
        if self._seen != earlier or self._seen == self._in_use:
            return
        changed = ", ".join(name for name in self._properties if self._seen.get(name) != self._in_use.get(name))
        clients = Clients()
        if problem := self._try(clients):
            if self._seen != self._complained_of:
                log.warning("Keeping the old credentials, and will keep trying the new %s: %s", changed, problem)
            self._complained_of = self._seen
        elif file_contents(self._properties) == self._seen:
            log.info("Connecting again with the new %s", changed)
            self._in_use = self._seen
            self._proven.put(clients)

    def _try(self, clients: Clients) -> str:
        """Return why these clients cannot connect, or nothing."""
        try:
            admin = clients.create(AdminClient, self._properties)
        except UsageError as error:
            return str(error)
        try:
            admin.list_topics(timeout=_TRIAL)
        except KafkaException as exception:
            admin.poll(0)
            cause = clients.connection_error or error_of(exception)
            return refusal_in(cause) or cause.str()
        return ""

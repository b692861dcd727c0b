"""Notices a new config file, and gets it ready on another thread, so that the loop need only swap it in."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from queue import SimpleQueue

from msgspec.structs import asdict, replace

from consumer.config.document import LARGEST_CONFIG
from consumer.config.settings import Config
from consumer.errors import TailwatchError, UsageError

log = logging.getLogger(__name__)

_LIVE = ("rules", "commit_interval", "snapshot_interval", "max_series", "metrics")  # all others need a restart
_LOOK_EVERY = 0.5  # seconds


class ConfigFile:
    """It is compared by content, since a swap of symlinks, as Kubernetes makes, need change nothing else."""

    def __init__(self, path: Path | None, load: Callable[[], Config]) -> None:
        self._path = path
        self._load = load
        self._asked = False
        self._loaded = self._seen = self._content()
        self._changes: SimpleQueue[Config | None] = SimpleQueue()

    def ask_for_reload(self) -> None:
        """Safe in a signal handler."""
        self._asked = True

    def changes(self) -> Iterator[Config | None]:
        """Yield each config that is ready to apply, and None for each that was refused. Never blocks."""
        while not self._changes.empty():
            yield self._changes.get()

    @contextmanager
    def watching(self, running: Config, prepare: Callable[[Config], None]) -> Iterator[None]:
        done = threading.Event()

        def watch() -> None:
            while not done.wait(_LOOK_EVERY):
                self.look(running, prepare)

        threading.Thread(target=watch, name="config", daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def look(self, running: Config, prepare: Callable[[Config], None]) -> None:
        """A file counts once it is the same at two looks, since half a file may well be valid."""
        earlier, self._seen = self._seen, self._content()
        if self._seen != earlier or (self._seen == self._loaded and not self._asked):
            return
        asked, self._asked, self._loaded = self._asked, False, self._seen
        try:
            config = self._read(running, asked)
            prepare(config)
        except Exception as error:  # a plugin's detector may raise anything
            unforeseen = not isinstance(error, TailwatchError)
            log.error("Refused the new config, and kept the old one: %s", error, exc_info=unforeseen)
            self._changes.put(None)
            return
        if self._content() == self._loaded:
            self._changes.put(config)
        else:
            self._loaded = None

    def _read(self, running: Config, asked: bool) -> Config:
        if self._seen is None:
            raise UsageError(f"{self._path} is not a file that can be read" if self._path else "there is no --config")
        if not self._seen.strip() and not asked:
            raise UsageError(f"{self._path} is empty. If that is meant, send SIGHUP")
        loaded = self._load()
        if _groups_in(loaded) != _groups_in(running):
            raise UsageError("it changes which series are peers, and so where they are judged. That needs a restart")
        new = asdict(loaded)
        if fixed := [name for name, value in new.items() if name not in _LIVE and value != getattr(running, name)]:
            log.warning("These settings change only with a restart: %s", ", ".join(fixed))
        return replace(running, **{name: new[name] for name in _LIVE})

    def _content(self) -> bytes | None:
        try:
            if not (self._path and self._path.is_file()):  # a pipe reads only once
                return None
            with self._path.open("rb") as stream:
                return stream.read(LARGEST_CONFIG + 1)
        except OSError:
            return None


def _groups_in(config: Config) -> list[tuple[str, str | None]]:
    """Return what decides each key's group. Rules after the last that names one decide nothing."""
    groups = [(rule.match, rule.peers) for rule in config.rules]
    while groups and not groups[-1][1]:
        groups.pop()
    return groups[-1:] if len({peers for _, peers in groups}) == 1 and groups[-1][0] == "*" else groups

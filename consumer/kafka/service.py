"""Runs a worker from start to stop."""

import gc
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from functools import cache, partial

from confluent_kafka import KafkaException

from consumer.config.reload import ConfigFile
from consumer.config.settings import Config
from consumer.errors import TailwatchError, UsageError
from consumer.kafka.bootstrap import await_cluster
from consumer.kafka.clients import Clients, check_clients, error_of
from consumer.kafka.committer import OnEvents
from consumer.kafka.properties import check_properties
from consumer.kafka.rotation import Rotation
from consumer.kafka.worker import Worker
from consumer.metrics.telemetry import Telemetry
from consumer.pipeline.warm import compile_kernels
from consumer.web.server import serve

log = logging.getLogger(__name__)

_ALLOCATIONS_PER_COLLECTION = 100_000  # more than a batch holds


def run_service(
    config: Config,
    *,
    host: str,
    port: int,
    stop: threading.Event,
    config_file: ConfigFile | None = None,
    embedded: bool = False,
    on_ready: Callable[[str], None] | None = None,
    on_events: OnEvents | None = None,
) -> None:
    """Block until `stop` is set, then save everything. Raise TailwatchError for what no retry can mend.

    `on_ready` gets the HTTP address once partitions are being read, and `on_events` gets events once they are
    committed. `embedded` means librdkafka's own broker, which has no admin API.
    """
    _check(config)
    rotation, clients = Rotation(config), Clients()
    telemetry = Telemetry(config)
    with serve(telemetry, host, port) as url, _without_traceback():
        log.info("Serving metrics at %s/metrics", url)
        telemetry.set_ready(False, "Compiling the detectors")
        compile_kernels(config)
        cluster = await_cluster(config, clients, telemetry, stop, embedded)
        if cluster is None:
            return
        with (
            config_file.watching(config, compile_kernels) if config_file else nullcontext(),
            rotation.watching(),
            _rare_collections(),
        ):
            announce = cache(partial(_announce, on_ready, url))  # so only the first call counts
            while not stop.is_set():
                # New credentials end one worker as a clean stop would, and the next takes over from it.
                with closing(Worker(config, clients, cluster, telemetry, on_events)) as worker:
                    renewed = None
                    while not stop.is_set() and (renewed := rotation.new_clients()) is None:
                        worker.step()
                        if config_file is not None:
                            config = _apply_changes(config_file, worker, telemetry) or config
                        if worker.is_ready:
                            announce()
                    telemetry.set_ready(False, "Connecting again with new credentials" if renewed else "Stopping")
                    worker.save()
                if renewed is not None:
                    clients = renewed
                    del worker
                    gc.collect()  # only this ends its producer and admin client, which would go on logging in


def _announce(on_ready: Callable[[str], None] | None, url: str) -> None:
    log.info("Ready")
    if on_ready is not None:
        on_ready(url)


def _apply_changes(config_file: ConfigFile, worker: Worker, telemetry: Telemetry) -> Config | None:
    """Return the last config that was applied, if any was."""
    applied = None
    for config in config_file.changes():
        telemetry.config_reloaded(config is not None)
        if config is not None:
            worker.reconfigure(applied := config)
            log.info("Applied the new config")
    return applied


def _check(config: Config) -> None:
    """Refuse bad settings at once, whether or not the brokers are up."""
    check_properties(config.kafka)
    if not config.inputs:
        raise UsageError("No topic to read. Pass --topic, or list `inputs` in the config.")
    check_clients(config)


@contextmanager
def _without_traceback() -> Iterator[None]:
    try:
        yield
    except KafkaException as exception:
        raise TailwatchError(f"The Kafka client cannot go on: {error_of(exception).str()}") from exception


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Messages hold no cycles, yet by default every 700 of them would start the garbage collector."""
    thresholds = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        gc.unfreeze()

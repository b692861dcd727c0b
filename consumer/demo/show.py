"""The demo: an embedded broker, the plant, and the real service."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import msgspec
from confluent_kafka import Producer

from consumer.config.loader import load_config
from consumer.config.settings import Config
from consumer.console import server
from consumer.console.access import Access
from consumer.demo.display import JsonDisplay, LiveDisplay
from consumer.demo.feed import TIMEOUT, Feed
from consumer.kafka.service import run_service
from consumer.web.address import PortInUseError

TOPIC, VIBRATION_TOPIC = "sensors", "vibration"


@contextmanager
def embedded_broker() -> Iterator[str]:
    """Yield the address of librdkafka's mock broker, which lives on loopback for as long as the client that made it."""
    owner = Producer({"test.mock.num.brokers": 1, "log_level": 3})
    (broker,) = owner.list_topics(timeout=TIMEOUT).brokers.values()
    try:
        yield f"{broker.host}:{broker.port}"
    finally:
        owner.close()


def show(
    display: JsonDisplay | LiveDisplay,
    host: str,
    port: int,
    console_port: int,
    seconds: float | None,
    stop: threading.Event,
) -> None:
    """Block until `stop` is set, or the plant has run for `seconds`."""
    with embedded_broker() as brokers, ThreadPoolExecutor(1, "plant") as thread, ExitStack() as stack:
        config = load_config(Path(__file__).with_name("plant.yaml"), brokers=brokers, topics=[TOPIC, VIBRATION_TOPIC])
        feed = Feed(config.kafka, TOPIC, vibration_topic=VIBRATION_TOPIC)
        feed.connect()
        feeding: list[Future[None]] = []

        def start_plant(url: str) -> None:
            display.ready(url, brokers, _start_console(stack, config, host, console_port))
            feeding.append(thread.submit(feed.run, stop, display.fault, seconds))
            feeding[0].add_done_callback(lambda _: stop.set())

        from_start = msgspec.structs.replace(config, kafka=config.kafka | {"auto.offset.reset": "earliest"})
        try:
            run_service(
                from_start,
                host=host,
                port=port,
                stop=stop,
                embedded=True,
                on_ready=start_plant,
                on_events=display.events,
            )
        finally:
            stop.set()
        for outcome in feeding:
            outcome.result()


def _start_console(stack: ExitStack, config: Config, host: str, port: int) -> str:
    """Return its address, or how to get one."""
    if not server.is_installed():
        return "not installed: pip install '.[console]'"
    try:
        return stack.enter_context(server.serve_console(config, Access(), host, port))
    except PortInUseError:
        return stack.enter_context(server.serve_console(config, Access(), host, 0))

"""The part that measures the console over a large fleet, and what incidents and onlookers cost a worker."""

import json
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import cycle
from pathlib import Path
from typing import Any

import yaml
from confluent_kafka import OFFSET_END, Consumer, TopicPartition

from benchmarks.throughput.contenders import Stopwatch, follow_commits, tailwatch
from benchmarks.throughput.figures import Figure, Result
from benchmarks.throughput.stand import KEYS, TAILWATCH, Child, Stand, Worker
from benchmarks.workload import TIMEOUT, BenchmarkError, Workload, ordered_producer
from tests.support.broker import free_port
from tests.support.scrape import fetch

_TOO_HOT = 500
_POLL = 0.7  # seconds, as the page has it
_PROBES = 20
_FOLLOW = "url => import('./route.js').then((route) => route.go(url))"  # as a click on a link does
_PAGES = {
    "Fleet": ("view=fleet", "td.key"),
    "Incidents": ("view=incidents", "article"),
    "Machine": ("view=machine&key=sensor-{}", ".main-svg"),
    "Alarm load": ("view=load", ".main-svg"),
}


class Console(Child):
    def __init__(self, config: Path) -> None:
        self.url = f"http://127.0.0.1:{(port := free_port())}"
        super().__init__([*TAILWATCH, "console", "--config", config, "--port", port], config.with_suffix(".console"))

    def get(self, route: str) -> Any:
        """Return None while it does not answer."""
        with suppress(OSError):
            return json.loads(fetch(f"{self.url}/api/{route}")[1])
        return None


def pages(stand: Stand) -> Iterator[Result]:
    """A twentieth of the fleet has an open incident. Pages are drawn in Chromium, charts included."""
    from tests.support.browser import chromium

    workload = stand.write(Workload(stand.scaled(10 * KEYS), 0, 30, topic="console"))
    config = _with_incidents(stand.config(workload), signals={"temperature": {"high": _TOO_HOT - 1}}, silent_after="1d")
    with Worker(config) as worker, Console(config) as console, chromium() as browser:
        follow_commits(worker, worker.config, workload, Stopwatch(workload))
        _overheat(stand, workload, range(flooded := workload.keys // 20))
        console.await_(lambda: (console.get("incidents") or {}).get("total", 0) >= flooded)
        console.await_(lambda: console.get("fleet")["total"] == workload.keys)
        page = browser.new_page()
        for name, (query, sign) in _PAGES.items():
            urls = [f"{console.url}/?{query.format(number)}" for number in range(6)]
            cold = [_time_to_open(page, url, sign) for url in urls[:3]]
            yield Figure(f"Console: {name} drawn from its address, s", cold, at_most=1)
            yield Figure(
                f"Console: {name} drawn on a click, s",
                [_time_to_turn(page, each, sign) for each in urls[3:]],
                at_most=1,
            )
        page.goto(f"{console.url}/?view=incidents&search=probe")
        delays = list(_delays_to_screen(stand, workload, str(worker.config.incidents_topic), page))
        yield Figure("Console: from an incident's commit to the screen, s", delays, at_most=2)
        yield Figure("Console: peak memory, GB", [console.peak_memory() / 1e9], at_most=1)


def burden(stand: Stand) -> Iterator[Result]:
    """A worker flat out: without incidents, with them, and with a console on which every view is open."""
    workload = stand.write(Workload(stand.scaled(10 * KEYS), stand.warm_up, 100, topic="burden"))
    costs, slowdowns = [], []
    for _ in range(stand.repeats):
        plain = tailwatch(workload, stand.config(workload)).rate
        alone = tailwatch(workload, _with_incidents(stand.config(workload))).rate
        with Console(config := _with_incidents(stand.config(workload))) as console, _onlookers(console):
            slowdowns.append(tailwatch(workload, config).rate / alone)
        costs.append(alone / plain)
    yield Figure(f"{workload.keys:,} series: with incidents / without", costs)
    yield Figure(f"{workload.keys:,} series: with a console in use / without", slowdowns, at_least=0.95)


def _with_incidents(config: Path, **more: object) -> Path:
    settings = yaml.safe_load(config.read_text())
    config.write_text(yaml.safe_dump(settings | {"incidents_topic": f"{settings['group']}-incidents"} | more))
    return config


@contextmanager
def _onlookers(console: Console) -> Iterator[None]:
    """They ask as a page does, for one view after the other. A browser would be on another machine."""
    done = threading.Event()

    def look() -> None:
        for route in cycle(("fleet", "incidents?fold=true", "machine?key=sensor-7", "load")):
            if done.wait(_POLL):
                return
            console.get("status")
            console.get(route)

    thread = threading.Thread(target=look)
    thread.start()
    try:
        yield
        if not console.get("fleet")["total"]:
            raise BenchmarkError("The console saw no machine.")
    finally:
        done.set()
        thread.join()


def _overheat(stand: Stand, workload: Workload, sensors: range, name: str = "sensor") -> None:
    producer = ordered_producer(stand.brokers, linger_ms=1)
    for sensor in sensors:
        reading = json.dumps({"timestamp": round(time.time() * 1000), "temperature": _TOO_HOT})
        producer.produce(workload.topic, reading, f"{name}-{sensor}", sensor % workload.partitions)
    producer.flush(TIMEOUT)


def _time_to_open(page: Any, url: str, sign: str) -> float:
    page.goto("about:blank")
    return _time_to_draw(page, sign, lambda: page.goto(url, wait_until="commit"))


def _time_to_turn(page: Any, url: str, sign: str) -> float:
    """From another view of a page that has been open for a while."""
    page.wait_for_function("() => window.Plotly")
    _time_to_draw(page, ".empty", lambda: page.evaluate(_FOLLOW, "?view=nothing&search=nothing"))
    return _time_to_draw(page, sign, lambda: page.evaluate(_FOLLOW, url))


def _time_to_draw(page: Any, sign: str, begin: Callable[[], object]) -> float:
    began = time.perf_counter()
    begin()
    page.wait_for_function("sign => document.querySelector(sign)", arg=sign)
    return time.perf_counter() - began


def _delays_to_screen(stand: Stand, workload: Workload, topic: str, page: Any) -> Iterator[float]:
    """A commit is timed by a reader that waits for nothing else."""
    settings = {"bootstrap.servers": stand.brokers, "group.id": "probe", "fetch.wait.max.ms": 10}
    with closing(Consumer(settings | {"enable.partition.eof": True})) as reader:
        partitions = reader.list_topics(topic, TIMEOUT).topics[topic].partitions
        reader.assign([TopicPartition(topic, number, OFFSET_END) for number in partitions])
        reader.consume(len(partitions), TIMEOUT)  # their ends
        for probe in range(_PROBES):
            time.sleep(_POLL * probe / _PROBES)  # so that commits fall all over the page's cycle
            _overheat(stand, workload, range(probe, probe + 1), "probe")
            while (message := reader.poll(TIMEOUT)) is not None and b"probe" not in (message.value() or b""):
                pass
            committed = time.perf_counter()
            page.wait_for_function(
                "count => document.querySelectorAll('article:not(.flood)').length > count", arg=probe
            )
            yield time.perf_counter() - committed

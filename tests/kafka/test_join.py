"""Assets and peers through the repartition topic."""

import json
import time

import numpy as np

from consumer.model.events import iso_time
from tests.support.commands import tailwatch
from tests.support.feeds import START, stepping
from tests.support.outcomes import KALMAN
from tests.support.topics import wait_until
from tests.support.workers import STATIC

EARLIEST = {"auto.offset.reset": "earliest"}
PLANT = {
    "detectors": ["kalman"],
    "silent_after": "1d",
    "snapshot_interval": "2s",
    "assets": [{"tags": "plant/{asset}/{channel}", "shared": {"air": "weather"}, "every": "10m", "stale_after": "1h"}],
    "rules": [{"match": "pump-*", "peers": "pumps", "health": {"reference": 100}}],
}


def plant(steps=700):
    """Five pumps and three fans as tags, beside a meter that is not joined. Each sixth of the feed has a fault."""
    random, messages = np.random.default_rng(0), []
    for step in range(steps):
        values = {"weather": random.normal(), "meter": random.normal() + 30 * (step == 400)}
        for asset in [*(f"pump-{each}" for each in range(5)), *(f"fan-{each}" for each in range(3))]:
            values |= {f"plant/{asset}/{channel}": random.normal() for channel in ("flow", "heat", "speed")}
        values["plant/pump-1/heat"] += 6 * (250 < step < 420)
        values[f"plant/fan-{step % 3}/flow"] += 40 * (step % 100 == 50)
        if 300 < step < 380:
            del values["plant/fan-0/speed"]
        times = START + 600 * step + np.sort(random.integers(0, 300, len(values)))
        messages += [(key, {"timestamp": int(at), "value": values[key]}) for key, at in zip(values, times, strict=True)]
    return messages


def by_id(events):
    return sorted(events, key=lambda event: event["id"])


def replayed(config):
    return by_id(
        map(json.loads, tailwatch("replay", "--config", config, "--since", "1d", "--json").stdout.splitlines())
    )


def await_join(site, workers):
    """Return once no reading waits in any of the workers, and what came of them is committed."""

    def is_done():
        waiting = sum(each.metric("join_waiting_readings") for each in workers)
        delays = [delay for each in workers for delay in each.metric("join_delay_seconds", "partition").values()]
        return len(delays) == partitions and max(delays) < time.time() - read_at and not waiting

    wait_until(lambda: site.lag() == 0, lambda: "\n".join(each.log for each in workers))
    read_at, partitions = time.time(), len(site.partitions(f"{site.group}-repartition"))
    wait_until(is_done, lambda: "\n".join(each.log for each in workers))
    for worker in workers:
        worker.stop()


def test_six_partitions_three_workers_kills_and_rebalances_give_the_events_of_a_clean_run(site, workers):
    site.prepare(6)
    site.create(f"{site.group}-repartition", 4, {"max.message.bytes": str(8 << 20)})
    messages, running = plant(), [workers.start(EARLIEST, **PLANT) for _ in range(3)]
    parts = iter(np.array_split(np.arange(len(messages)), 5))

    def feed():
        site.produce([messages[at] for at in next(parts)])

    for worker in running:
        worker.ready()
    feed()
    for end in ("kill", "stop", "kill"):
        wait_until(lambda: site.lag() == 0)
        feed()
        getattr(running.pop(0), end)()
        running.append(workers.start(EARLIEST, **PLANT))
    feed()
    await_join(site, running)

    events = by_id(site.events())
    assert events == replayed(running[0].config)
    assert {event["kind"] for event in events} >= {"outlier", "silent", "recovered", "unlike_peers", "wear", "cleared"}
    assert {event["key"] for event in events} >= {"meter", "pump-1", "fan-0", "fan-1", "fan-2"}
    assert site.read(site.dead_letters) == []


def test_a_series_keeps_its_model_when_it_is_first_joined_and_may_then_be_scattered(site, workers):
    """The step comes too soon for a model that started again."""
    site.prepare(3)
    messages, topic = stepping(["pump"]), f"{site.group}-repartition"
    workers.start_and_feed(messages[:495], STATIC, **KALMAN).stop()
    assert not site.partitions(topic)
    worker = workers.start(STATIC, assets=[{"tags": "{asset}"}], **KALMAN).ready()
    for partition in range(2):
        site.produce(messages[495 + partition :: 2], partition=partition)
    await_join(site, [worker])
    assert ("pump", iso_time(START + 500)) in [(event["key"], event["onset"]) for event in site.events()]
    assert f"Topic {topic}" in tailwatch("check", "--config", worker.config, "--connect").stdout


def test_a_compacted_repartition_topic_is_refused_with_its_cure(site, workers):
    site.prepare()
    site.create(f"{site.group}-repartition", settings={"cleanup.policy": "compact"})
    worker = workers.start(peers="all", **KALMAN)
    assert worker.exit_status() != 0
    assert "cleanup.policy=delete" in worker.log

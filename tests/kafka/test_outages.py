"""The brokers, or the schema registry, are out of reach."""

import re
import time
from contextlib import closing

from tests.support import faults
from tests.support.broker import Broker
from tests.support.faults import faulty
from tests.support.feeds import stepping
from tests.support.outcomes import KALMAN, assert_same, assert_same_as_a_clean_run, clean_outcome, finish, published
from tests.support.topics import Site
from tests.support.workers import STATIC, Workers


def test_it_waits_for_a_broker_that_is_down_at_first_and_crashes_later(tmp_path, request):
    broker = Broker(tmp_path / "kafka")
    request.addfinalizer(broker.kill)
    site, silent_after = Site(broker.address), 5
    with closing(Workers(site, tmp_path)) as workers:
        worker = workers.start(STATIC, detectors=["kalman"], silent_after=f"{silent_after}s")
        impatient = workers.start(**KALMAN)
        worker.says("Cannot reach Kafka")
        assert (worker.get("/readyz")[0], worker.get("/healthz")[0]) == (503, 200)
        impatient.says("Cannot reach Kafka")
        impatient.stop()
        broker.start()
        worker.says("Reached Kafka")
        assert sum("Connect" in line or "Cannot reach" in line for line in worker.log.splitlines()) == 1

        site.create(site.sensors)
        messages = stepping(["a"])
        worker.ready()
        site.produce(messages[:495])
        worker.until(lambda: site.lag() == 0)
        broker.kill()
        worker.until(lambda: "Cannot reach Kafka" in worker.get("/readyz")[1])
        broker.start()
        site.reconnect()
        worker.ready()
        reconnected = time.monotonic() + silent_after  # a slow producer, whose sensor was never silent
        worker.until(lambda: time.monotonic() > reconnected)
        site.produce(messages[495:])
        finish(site, worker)
    assert_same(published(site), clean_outcome(site, worker.config))


def test_messages_wait_while_the_registry_is_down_also_in_a_catch_up(site, workers, switch):
    def tries(worker):
        return [float(moment) for moment in re.findall(r"Tried at ([\d.]+)", worker.log)]

    site.prepare(2)
    held, settings = stepping(["held"]), KALMAN | {"snapshot_interval": "1000d"}
    program = faulty(faults.find_no_registry_for_the_key_held, switch)
    worker = workers.start(STATIC | {"max.poll.interval.ms": 3000}, program=program, **settings).ready()
    switch.touch()
    site.produce(held[:50], partition=0)
    site.produce(stepping(["free"]), partition=1)
    worker.until(lambda: len(tries(worker)) >= 4 and site.lag() == 50)
    first, second, third, fourth = tries(worker)[:4]
    assert (second - first >= 0.5, third - second >= 1, fourth - third >= 2) == (True, True, True)
    assert worker.get("/readyz") == (503, f"Holding {site.sensors}[0]: the registry does not answer\n")
    assert (worker.log.count("Holding"), worker.log.count("Assigned")) == (1, 1)
    assert worker.metric("alerts_total") > 0
    switch.unlink()
    worker.ready().until(lambda: site.lag() == 0)
    worker.kill()

    switch.touch()
    site.produce(held[50:], partition=0)
    worker = workers.start(STATIC, program=program, **settings)
    worker.says(r"Holding \S+ at offset 0")
    switch.unlink()
    assert_same_as_a_clean_run(site, worker)
    assert site.read(site.dead_letters) == []

import json
import signal
import socket
import subprocess
import sys
from collections import Counter
from contextlib import closing
from uuid import uuid4

import numpy as np
import pytest
from confluent_kafka import Consumer

from consumer.demo import feed
from consumer.demo.faults import CYCLE, DURATION, SCRIPT
from consumer.demo.plant import KEYS, MACHINES, RATE, Plant
from consumer.errors import TailwatchError
from tests.support.broker import free_port
from tests.support.demo import TIMEOUT, await_water_hammer, running_demo
from tests.support.scrape import fetch, samples

TAILWATCH = [sys.executable, "-m", "consumer"]


def finish(*arguments):
    return subprocess.run([*TAILWATCH, *arguments], capture_output=True, text=True, timeout=TIMEOUT)


@pytest.fixture(scope="module")
def deviations():
    """One cycle of each sensor, in standard deviations from its usual value."""
    plant = Plant()
    ticks = [dict(plant.read(tick)) for tick in range(round(CYCLE * RATE))]
    return {
        (key, channel): (np.array([tick[key][channel] for tick in ticks]) - sensor.usual) / sensor.noise
        for key, sensors in MACHINES.items()
        for channel, sensor in sensors.items()
    }


@pytest.mark.parametrize("fault", SCRIPT, ids=lambda fault: fault.story)
def test_each_fault_shows_in_its_sensor_and_is_repaired(fault, deviations):
    start = round(fault.start * RATE)
    end = start + (1 if fault.kind == "spike" else round(DURATION * RATE))
    before, during, after = np.split(deviations[fault.key, fault.channel], [start, end])
    assert max(abs(before).max(), abs(after).max()) < 5
    if fault.kind in ("noise", "frozen"):
        assert during.std() == pytest.approx(fault.size, rel=0.2, abs=1e-9)
    else:
        assert during[0] == pytest.approx(0 if fault.kind == "drift" else fault.size, abs=4)
        assert during[-1] == pytest.approx(fault.size, abs=4)


def test_the_demo_alerts_on_a_fault_and_serves_it():
    port = free_port()
    with running_demo(TAILWATCH, "--json", "--port", str(port)) as demo:
        assert await_water_hammer(demo)["kind"] == "outlier"
        metrics = ""
        while "pump-1" not in samples(metrics, "tailwatch_last_alert_timestamp_seconds", "key"):
            _, metrics = fetch(f"http://127.0.0.1:{port}/metrics")
        assert samples(metrics, "tailwatch_evp", "key")["pump-1"] >= 0.95
        assert samples(metrics, "tailwatch_series") == {(): len(KEYS) + 1}  # with the motor
        (series,) = json.loads(fetch(f"http://127.0.0.1:{port}/series?key=pump-1")[1])["series"]
        assert series["state"] == "watching"
        defect = next(event for event in map(json.loads, demo.stdout) if event["kind"] == "defect")
        assert (defect["key"], defect["defect"]["part"]) == ("motor-1", "outer_race")
        demo.send_signal(signal.SIGTERM)
        demo.communicate()
        assert demo.returncode == 0


def test_the_demo_tells_its_story_and_stops_on_time():
    port = free_port()
    done = finish("demo", "--seconds", "1.5", "--port", str(port))
    assert done.returncode == 0, done.stderr
    assert f"http://127.0.0.1:{port}/metrics" in done.stdout
    assert "water hammer" in done.stdout
    assert "bearing" not in done.stdout


def test_the_demo_names_a_port_in_use():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = finish("demo", "--json", "--port", str(taken.getsockname()[1]))
    assert (done.returncode, done.stdout) == (1, "")
    assert "--port" in done.stderr
    assert "Traceback" not in done.stderr


def test_simulate_writes_history_then_live_readings(broker):
    topic = f"plant-{uuid4().hex}"
    done = finish("simulate", "--brokers", broker.address, "--topic", topic, "--seconds", "0.5")
    assert done.returncode == 0, done.stderr
    each = feed.HISTORY + RATE // 2
    settings = {"bootstrap.servers": broker.address, "group.id": topic, "auto.offset.reset": "earliest"}
    with closing(Consumer(settings)) as consumer:
        consumer.subscribe([topic])
        messages = consumer.consume(each * len(KEYS), 60)
    assert Counter(message.key().decode() for message in messages) == dict.fromkeys(KEYS, each)
    times = [json.loads(message.value())["timestamp"] for message in messages if message.key() == b"tank-1"]
    assert np.diff(times) == pytest.approx(1000 / RATE, abs=1)


def test_simulate_names_a_broker_that_is_down(monkeypatch):
    monkeypatch.setattr(feed, "TIMEOUT", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(TailwatchError, match=f"Cannot reach Kafka at {address}"):
            feed.Feed({"bootstrap.servers": address}, "sensors").connect()


def test_simulate_needs_brokers():
    done = finish("simulate")
    assert done.returncode == 2
    assert "--brokers" in done.stderr

import json
import os
import re
import shutil
import socket
import subprocess
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import get_args
from urllib.parse import quote, urlsplit

import numpy as np
import pytest
from msgspec.structs import replace

from consumer.config.input import Input
from consumer.config.rule import Rule
from consumer.config.settings import Config, MetricsSettings
from consumer.errors import TailwatchError
from consumer.formats.format import Reason
from consumer.metrics import telemetry as telemetry_module
from consumer.metrics.catalogue import CATALOGUE
from consumer.metrics.peaks import highest
from consumer.metrics.telemetry import LONGEST_TURN, Telemetry
from consumer.model.events import SIGNAL_KINDS, Event, Source, TimeToLimit
from consumer.model.outcome import Outcome, Scored
from consumer.model.partition_id import PartitionId
from consumer.model.readings import Readings, key_text
from consumer.model.status import Condition, SeriesStatus
from consumer.web.server import serve
from detectors.core.detector import Detector
from detectors.core.scores import Batch, Scores
from tests.support.desk import Plant
from tests.support.rows import Row, pipeline_of, readings_of
from tests.support.scrape import fetch, samples

AWKWARD_KEYS = [
    b'"quoted" \\',
    b"two\nlines",
    b"\xff\xfe",
    b"\\xff\\xfe",
    b"\x1b[2J\x00",
    "é\u009b\u202e".encode(),
    b"",
]


class Plain(Detector):
    name = "plain"


class Partition:
    """Stands in for a pipeline, so that a test can choose the scores. Refuses every thread but the loop's."""

    def __init__(self, keys, partition=0, alerts=(), topic="sensors"):
        self.topic, self.partition, self.keys, self.alerts = topic, partition, keys, alerts
        self.key_lookups, self.worn = 0, False

    def key_of(self, series):
        assert threading.current_thread() is threading.main_thread()
        self.key_lookups += 1
        return self.keys[series]

    def number_of(self, key):
        assert threading.current_thread() is threading.main_thread()
        return next((number for number, each in enumerate(self.keys) if key_text(each) == key), None)

    def census(self):
        assert threading.current_thread() is threading.main_thread()
        return {"warming_up": 0, "watching": len(self.keys)}

    def status(self, key):
        assert threading.current_thread() is threading.main_thread()
        known = key in map(key_text, self.keys)
        return SeriesStatus(self.topic, self.partition, key, "watching", 1, 7, None, {}, None) if known else None

    def concerns(self):
        assert threading.current_thread() is threading.main_thread()
        return np.full(len(self.keys), float(self.worn))

    def statuses(self, series):
        worn = {"health": 0.5, "running": True, "mode": "a\nb", "time_to_limit": TimeToLimit("oil", 9, 60, 30, None)}
        conditions = [Condition("wear", "oil", "info", "")]
        return [replace(self.status(key_text(self.keys[each])), conditions=conditions, **worn) for each in series]

    def last_alerts(self):
        return iter(self.alerts)


def event_of(key, kind="outlier"):
    blank = dict.fromkeys(["id", "incident", "timestamp", "onset", "summary"], "")
    source = Source("sensors", 0, 0)
    return Event(kind=kind, key=key, detector="plain", evp=1, p_value=0, channels=[], source=source, **blank)


class Worker:
    """Telemetry behind a real server, with a clock that the test sets and a loop that turns during a request."""

    def __init__(self, most=3):
        self.now = 1000.0
        rules, inputs = (Rule(detectors=(Plain(),)),), (Input(topic="sensors"), Input(topic="^plant"))
        config = Config(rules=rules, inputs=inputs, metrics=MetricsSettings(max_series=most))
        self.telemetry = Telemetry(config, lambda: self.now)
        self.url = None

    def attach(self, *arguments, **options):
        partition = Partition(*arguments, **options)
        self.telemetry.attach(partition)
        return partition

    def score(self, partition, series, evps, detector="plain", raising=None):
        batch = Batch(np.array(series, np.int64), np.zeros(len(series)), np.zeros((len(series), 1)))
        scores = Scores.blank(batch)
        scores.evp[:] = evps
        scored = Scored(detector, ("value",), batch.rows, batch.times, batch.values, scores, np.arange(len(series)))
        outcome = Outcome(scored=[scored], skipped=Counter(late=1))
        if raising is not None:
            scores.slots["reading"][0], scores.used[0] = raising, 1
            outcome.events.append(event_of(key_text(partition.keys[series[raising]])))
        self.telemetry.scored(partition, outcome)

    def alert(self, key, kind="outlier"):
        self.telemetry.committed("sensors", np.array([time.time()]), [event_of(key, kind)], Counter())

    def get(self, path):
        with ThreadPoolExecutor(1) as client:
            reply = client.submit(fetch, self.url + path)
            while not reply.done():
                self.telemetry.beat()
            return reply.result()

    def metric(self, name, *labels):
        return samples(self.get("/metrics")[1], f"tailwatch_{name}", *labels)


@pytest.fixture
def worker():
    worker = Worker()
    with serve(worker.telemetry, port=0) as worker.url:
        yield worker


def test_promtool_accepts_every_metric_with_any_bytes_in_keys():
    if not shutil.which("promtool"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs promtool: apt-get install prometheus")
    worker = Worker(most=100)
    telemetry = worker.telemetry
    partition = worker.attach(AWKWARD_KEYS, alerts=[(key, "stuck", 5.0) for key in AWKWARD_KEYS])
    partition.worn = True
    with telemetry.stage("detect"):
        worker.score(partition, range(len(AWKWARD_KEYS)), 0.5)
    telemetry.committed("sensors", np.array([1.0]), [], Counter(not_json=1))
    telemetry.series_restarted("sensors", Counter(corrupt=1))
    telemetry.set_lag("sensors", 0, 4)
    telemetry.set_join("repartition", 0, waiting=7, delay=1.5)
    telemetry.set_missing_replicas("alerts", 0)
    plant = Plant("signals: {value: {high: 1}}")
    plant.read(np.array([2.0]), "two\nlines")
    telemetry.incidents.attach(PartitionId("sensors", 0), plant.desk)
    with serve(telemetry, port=0) as worker.url:
        _, text = worker.get("/metrics")

    check = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True, text=True)
    assert (check.returncode, check.stdout + check.stderr) == (0, "")
    assert [metric.name for metric in CATALOGUE if f"\n{metric.name}" not in text] == []
    assert text.replace("\n", "").isprintable()
    # Two of the keys are spelled alike, and Prometheus refuses a repeated set of labels.
    spellings = ['"quoted" \\', r"two\nlines", r"\xff\xfe", r"\x1b[2J\x00", r"é\x9b\u202e", ""]
    assert samples(text, "tailwatch_evp", "key") == dict.fromkeys(spellings, 0.5)


def test_the_manual_lists_the_catalogue():
    page = (Path(__file__).parents[3] / "docs" / "metrics.md").read_text()
    rows = re.findall(r"^\| `(tailwatch_\w+)` \| (\w+) \|(.*?)\|", page, re.MULTILINE)
    listed = {(name, kind, tuple(re.findall(r"\w+", labels))) for name, kind, labels in rows}
    assert listed == {(metric.name, metric.type, metric.labels) for metric in CATALOGUE}


def test_a_spike_outlasts_scrapes_for_a_minute(worker):
    worker.now = 1009.9
    partition = worker.attach([b"a", b"warming"])
    worker.score(partition, [0, 0, 0, 1], [0.1, 0.9999999999, 0.2, np.nan])
    for worker.now in (1010, 1040, 1069.9):
        worker.score(partition, [0], [0.3])
        assert worker.metric("evp", "key") == {"a": 0.9999999999}
    worker.now = 1070
    worker.score(partition, [0], [0.1])
    assert worker.metric("evp", "key") == {"a": 0.3}
    worker.now = 1140
    assert worker.metric("evp", "key") == {}


def test_alerted_series_come_first_then_the_highest_scoring(worker):
    first, second = worker.attach([b"a", b"b", b"c"]), worker.attach([b"d", b"e"], partition=1)
    worker.score(first, [0, 1, 2], [0.1, 0.8, 0.5], raising=0)
    worker.score(second, [0, 1], [0.7, 0.2])
    worker.score(first, [1], [0.9], detector="other")
    worker.alert("a")
    assert worker.metric("evp", "key", "detector") == {
        ("a", "plain"): 0.1,
        ("b", "plain"): 0.8,
        ("b", "other"): 0.9,
        ("d", "plain"): 0.7,
    }


def test_the_latest_alerts_are_kept_whether_stored_or_live(worker):
    stored = [(b"a", "silent", 1.0), (b"b", "outlier", 2.0), (b"c", "outlier", 3.0), (b"d", "outlier", 4.0)]
    worker.attach([b"a", b"b", b"c", b"d", b"e"], alerts=[*stored, (b"a", "recovered", 5.0)])
    before = time.time()
    worker.alert("e")
    times = worker.metric("last_alert_timestamp_seconds", "key", "kind")
    assert before <= times.pop(("e", "outlier")) <= time.time()
    assert times == {("a", "silent"): 1, ("a", "recovered"): 5, ("d", "outlier"): 4}


def test_a_restored_alert_keeps_its_own_score_when_numbers_are_reused(worker):
    partition = worker.attach([b"old", b"b", b"c", b"d", b"e"], alerts=[(b"old", "silent", time.time())])
    worker.score(partition, range(5), [0.1, 0.2, 0.3, 0.4, 0.5])
    assert worker.metric("evp", "key") == {"old": 0.1, "d": 0.4, "e": 0.5}
    worker.now += 100
    partition.keys[0] = b"new"
    worker.score(partition, [0], [0.6])
    assert worker.metric("evp", "key") == {"new": 0.6}


def test_old_alerts_leave_room_for_high_scores(worker):
    stored = [(b"a", "outlier", time.time() - 3600), (b"b", "outlier", 1.0), (b"c", "outlier", time.time() - 60)]
    worker.score(worker.attach([b"a", b"b", b"c", b"d", b"e"], alerts=stored), range(5), [0.1, 0.2, 0.3, 0.4, 0.5])
    assert worker.metric("evp", "key") == {"c": 0.3, "d": 0.4, "e": 0.5}
    assert set(worker.metric("last_alert_timestamp_seconds", "key")) == {"a", "b", "c"}


def test_a_scrape_of_a_large_fleet_names_few_series(worker):
    partition = worker.attach([b"%d" % number for number in range(100_000)])
    worker.score(partition, range(100_000), np.linspace(1, 0, 100_000))
    partition.key_lookups = 0
    assert set(worker.metric("evp", "key")) == {"0", "1", "2"}
    assert partition.key_lookups < 10
    assert worker.metric("series", "state") == {"warming_up": 0, "watching": 100_000}


@pytest.mark.parametrize("most", range(7))
def test_highest_copes_with_ties_and_gaps(most):
    values = np.array([0.0, np.nan, 0.5, 0.0, 0.9, 0.0])
    assert sorted(values[highest(values, most)], reverse=True) == [0.9, 0.5, 0, 0, 0][:most]


def test_alert_counters_start_at_zero(worker):
    worker.attach([], topic="plant-1")
    zeros = {(topic, "plain", kind): 0 for topic in ("sensors", "plant-1") for kind in SIGNAL_KINDS}
    assert worker.metric("alerts_total", "topic", "detector", "kind") == zeros
    worker.alert("a", "stuck")
    assert worker.metric("alerts_total", "topic", "detector", "kind") == zeros | {("sensors", "plain", "stuck"): 1}


def test_rejections_start_at_zero(worker):
    assert worker.metric("rejected_total", "topic", "reason") == {("sensors", each): 0 for each in get_args(Reason)}


def test_the_series_that_are_worst_off_get_the_gauges_and_all_are_counted(worker):
    pipeline = pipeline_of("running: value\nsignals: {value: {high: {warning: 80, critical: 95}}}")
    values = {"well": 50.0, "warm": 85.0, "hot": 99.0, "hotter": 120.0, "warmer": 90.0, "off": 0.0}
    pipeline.process(readings_of([Row(key, 0, {"value": value}) for key, value in values.items()]))
    worker.telemetry.attach(pipeline)
    shown = worker.metric("condition", "key", "severity")
    assert len(shown) == 3
    assert shown.keys() > {("hot", "critical"), ("hotter", "critical")}
    assert worker.metric("affected_series", "severity") == {"info": 0, "warning": 2, "critical": 2}


def test_histograms_count_each_reading_and_message(worker):
    worker.score(worker.attach([b"a"]), [0] * 4, [0.5, np.nan, 0.0, 1.0])
    buckets = worker.metric("reading_evp_bucket", "le")
    assert [buckets[bound] for bound in ("0.001", "0.25", "0.5", "0.999", "+Inf")] == [1, 1, 2, 2, 3]
    assert worker.metric("reading_evp_sum") == {(): 1.5}

    unstamped, early, late = -0.001, time.time() + 500, time.time() - 100
    worker.telemetry.committed("sensors", np.array([unstamped, early, late]), [], Counter())
    buckets = worker.metric("latency_seconds_bucket", "le")
    assert [buckets[bound] for bound in ("0.025", "60.0", "300.0", "+Inf")] == [1, 1, 2, 2]
    assert worker.metric("latency_seconds_sum")[()] >= 100
    assert worker.metric("messages_total") == {(): 3}


def test_a_revoked_partition_leaves_no_gauge(worker):
    partition = worker.attach([b"a"])
    worker.score(partition, [0], [0.5])
    worker.alert("a")
    worker.telemetry.set_lag("sensors", 0, 9)
    gauges = ("evp", "last_alert_timestamp_seconds", "lag_messages", "series")
    assert all(map(worker.metric, gauges))
    worker.telemetry.detach(partition)
    assert not any(map(worker.metric, gauges))
    assert worker.metric("alerts_total") == {(): 1}


def test_probes_follow_the_loop(worker):
    assert worker.get("/healthz") == (200, "ok\n")
    assert worker.get("/readyz") == (503, "starting\n")
    worker.telemetry.set_ready(True)
    assert worker.get("/readyz") == (200, "ok\n")
    worker.now += LONGEST_TURN + 1
    assert [fetch(worker.url + path)[0] for path in ("/healthz", "/readyz")] == [503, 503]


def test_series_are_found_by_any_key(worker):
    worker.attach(AWKWARD_KEYS)
    for key in AWKWARD_KEYS:
        status, body = worker.get(f"/series?key={quote(key)}")
        assert (status, [each["key"] for each in json.loads(body)["series"]]) == (200, [key_text(key)])
    assert [worker.get(path)[0] for path in ("/series?key=nobody", "/series", "/nothing")] == [404, 400, 404]


def test_a_busy_loop_still_gets_scraped(worker, monkeypatch):
    worker.score(worker.attach([b"a"]), [0], [0.5])
    worker.get("/metrics")
    monkeypatch.setattr(telemetry_module, "STATUS_TIMEOUT", 0.01)
    assert samples(fetch(f"{worker.url}/metrics")[1], "tailwatch_evp", "key") == {"a": 0.5}
    assert fetch(f"{worker.url}/series?key=a")[0] == 503


def test_a_slow_client_delays_no_other(worker):
    address = urlsplit(worker.url)
    with socket.create_connection((address.hostname, address.port)) as slow:
        slow.sendall(b"GET /healthz HT")
        assert worker.get("/metrics")[0] == 200
        slow.sendall(b"TP/1.0\r\n\r\n")
        assert b" 200 " in slow.recv(100)


def test_the_server_is_read_only_and_on_loopback(worker):
    assert urlsplit(worker.url).hostname == "127.0.0.1"
    assert {fetch(f"{worker.url}/metrics", method)[0] for method in ("POST", "PUT", "DELETE")} == {501}


def test_a_port_in_use_is_named(worker):
    port = urlsplit(worker.url).port
    with pytest.raises(TailwatchError, match=f"{port}: the port is in use"), serve(worker.telemetry, port=port):
        pass


def test_readings_are_counted_and_those_dated_far_from_their_record():
    worker = Worker(most=100)
    times, arrivals = np.array([1.7e9, 5.0, 4.6e10, 1.7e9]), np.array([1.7e9, 1.7e9, 1.7e9, -1])
    readings = Readings.of_one_shape([b"k"] * 4, times, arrivals, np.arange(4), ("v",), np.ones((4, 1)))
    worker.telemetry.decoded("sensors", readings)
    with serve(worker.telemetry, port=0) as worker.url:
        _, text = worker.get("/metrics")
    assert samples(text, "tailwatch_readings_total", "topic") == {"sensors": 4}
    assert samples(text, "tailwatch_misdated_total", "topic") == {"sensors": 2}

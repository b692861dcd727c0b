"""From faults in a Kafka topic to a webhook, and every query that Grafana would ask on the way."""

import json
import re
import time
from contextlib import closing

import numpy as np
import pytest

from deploy import generate
from tests.deploy.monitoring import monitoring
from tests.deploy.tools import load
from tests.support.topics import Site
from tests.support.workers import Workers

FAULTS = {
    "TailwatchOutlier": "spiking",
    "TailwatchChangePoint": "stepping",
    "TailwatchSensorStuck": "frozen",
    "TailwatchSensorSilent": "quiet",
    "TailwatchLimit": "hot",
    "TailwatchSensorInvalid": "unplugged",
    "TailwatchWear": "wearing",
    "TailwatchNearingLimit": "wearing",
    "TailwatchIncident": "hot",
}
KEYS = ["healthy", *dict.fromkeys(FAULTS.values())]
RULES = [
    {"match": "quiet", "silent_after": "1s"},
    {"match": "hot", "signals": {"level": {"high": {"critical": 20}}}, "running": "motor", "mode": "recipe"},
    {"match": "unplugged", "signals": {"level": {"error_codes": -127}}},
    {"match": "wearing", "signals": {"level": {"high": 60}}, "health": {"reference": 300}},
]
DASHBOARD = json.loads(generate.DASHBOARD.read_text())
GRAFANA_QUERIES = {
    rule["title"]: rule["data"][0]["model"]["expr"]
    for name in ("plant", "service")
    for rule in load(f"grafana/provisioning/alerting/tailwatch-{name}.yaml")["groups"][0]["rules"]
}
# Some conditions take minutes to arise, so Prometheus starts with a stalled worker in its past.
STALLED_AT = int(time.time()) - 6 * 3600
STAGED = {
    f"Tailwatch{name}"
    for name in ("Down", "FallingBehind", "NotProgressing", "LosingReadings", "Flood", "UnlikePeers", "BearingDefect")
}


def stalled_worker():
    labels = 'job="tailwatch",instance="stalled",topic="past"'
    lines = [
        f"{series} {value + growth * step} {STALLED_AT - 900 + 30 * step}"
        for series, value, growth in (
            (f"tailwatch_messages_total{{{labels}}}", 500, 0),
            (f'tailwatch_lag_messages{{{labels},partition="0"}}', 0, 100),
            (f"tailwatch_readings_total{{{labels}}}", 500, 10),
            (f'tailwatch_rejected_total{{{labels},reason="unreadable"}}', 0, 0),
            (f'tailwatch_skipped_total{{{labels},reason="late"}}', 0, 5),
            (f"tailwatch_incidents_total{{{labels}}}", 0, 5),
            (f'tailwatch_condition{{{labels},key="a",kind="unlike_peers",channel="oil",severity="info"}}', 1, 0),
            (f'tailwatch_condition{{{labels},key="a",kind="defect",channel="cage",severity="warning"}}', 1, 0),
            ('tailwatch_ready{job="tailwatch",instance="stalled"}', 0, 0),
        )
        for step in range(31)
    ]
    return "\n".join([*lines, "# EOF\n"])


def readings(first, last):
    """Every fault comes at reading 500."""
    keys = KEYS
    levels = dict(zip(keys, np.random.default_rng(1).normal(size=(len(keys), 700)), strict=True))
    levels["spiking"][500] += 50
    levels["stepping"][500:] += 50
    levels["frozen"][500:] = levels["frozen"][499]
    levels["hot"][500:] += 50
    levels["unplugged"][500:] = -127
    levels["wearing"][500:] += np.arange(200) / 5
    return [
        (key, {"timestamp": 1_700_000_000 + number, "level": levels[key][number], "motor": number < 690, "recipe": "A"})
        for number in range(first, last)
        for key in keys
        if key != "quiet" or number < 500
    ]


@pytest.fixture(scope="module")
def site(broker):
    site = Site(broker.address)
    site.prepare()
    return site


@pytest.fixture(scope="module")
def prometheus(site, tmp_path_factory):
    """Scrapes a worker through healthy readings, then through faults, late messages and a key too many."""
    folder = tmp_path_factory.mktemp("monitoring")
    with closing(Workers(site, folder)) as workers:
        worker = workers.start(
            max_series=len(KEYS),
            false_alarm_every="10y",
            silent_after="1h",
            rules=RULES,
            incidents_topic=f"{site.name}-incidents",
        )
        with monitoring(folder, worker.says(r"127\.0\.0\.1:\d+(?=/metrics)")[0], stalled_worker()) as prometheus:
            worker.ready()
            site.produce(readings(0, 500))
            prometheus.until(lambda: prometheus.query(f"tailwatch_messages_total == {500 * len(KEYS)}"))
            trouble = [*readings(500, 700), ("healthy", b"\xff"), ("newcomer", {"level": 1})]
            site.produce(trouble, timestamp=int(time.time() - 20) * 1000)
            prometheus.until(lambda: prometheus.query(f"tailwatch_messages_total == {500 * len(KEYS) + len(trouble)}"))
            yield prometheus


def with_variables(expression):
    values = {"job": "tailwatch", "topic": ".*", "key": ".*", "__rate_interval": "10m", "__range": "30m"}
    return re.sub(r"\$(\w+)", lambda variable: values[variable[1]], expression)


@pytest.mark.parametrize(("alert", "key"), FAULTS.items())
def test_a_fault_reaches_the_webhook_with_its_key(alert, key, prometheus, site):
    def delivered():
        return {(each["labels"]["alertname"], each["labels"].get("key")): each for each in prometheus.notifications()}

    notification = prometheus.until(lambda: delivered().get((alert, key)))
    assert notification["status"] == "firing"
    assert notification["annotations"]["summary"].startswith(f"{key} on {site.sensors} ")
    assert "healthy" not in {key for _, key in delivered()}


@pytest.mark.parametrize("alert", GRAFANA_QUERIES)
def test_a_grafana_rule_returns_its_staged_condition(alert, prometheus):
    query = GRAFANA_QUERIES[alert]
    if alert in STAGED:
        assert prometheus.query(query, time=STALLED_AT)
        assert not prometheus.query(query)
    else:
        # A subquery sees a new value only from its next step on.
        found = prometheus.until(lambda: prometheus.query(query, time=time.time() + 30))
        assert FAULTS.get(alert) in {series["metric"].get("key") for series in found}
        assert not prometheus.query(query, time=STALLED_AT)


@pytest.mark.parametrize("panel", DASHBOARD["panels"], ids=lambda panel: panel["title"])
def test_a_panel_has_data(panel, prometheus):
    def values(target):
        # A fallback must not pass for data. Instant queries get a range too, since an EVP is shown for a minute.
        query, now = with_variables(target["expr"]).removesuffix(" or vector(0)"), time.time()
        found = prometheus.ask("query_range", query=query, start=now - 600, end=now, step=1)["result"]
        return [float(value) for series in found for _, value in series["values"]]

    for target in panel["targets"]:
        prometheus.until(lambda target=target: np.isfinite(values(target)).any())


def test_annotations_give_each_events_time_in_milliseconds(prometheus):
    [annotation] = DASHBOARD["annotations"]["list"]
    found = prometheus.until(lambda: prometheus.query(with_variables(annotation["expr"])))
    assert all(abs(float(series["value"][1]) / 1000 - time.time()) < 3600 for series in found)
    assert set(re.findall(r"{{(\w+)}}", json.dumps(annotation))) == set(found[0]["metric"])


def test_every_variable_has_choices(prometheus, site):
    wanted = {"job": "tailwatch", "topic": site.sensors, "key": "stepping"}
    queries = {each["name"]: each["query"] for each in DASHBOARD["templating"]["list"] if each["type"] == "query"}
    assert set(queries) == set(wanted)
    for name, query in queries.items():
        selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", with_variables(query)).groups()
        assert wanted[name] in prometheus.ask(f"label/{label}/values", **{"match[]": selector})

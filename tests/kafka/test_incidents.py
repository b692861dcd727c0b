"""Incidents and commands, through kills and rebalances."""

import json
import subprocess
from collections import Counter

import pytest

from tests.support import faults
from tests.support.commands import tailwatch
from tests.support.console import running_console
from tests.support.faults import faulty
from tests.support.feeds import START, stepping
from tests.support.outcomes import KALMAN
from tests.support.topics import TIMEOUT
from tests.support.workers import STATIC, TAILWATCH

LIMITS = {"signals": {"level": {"high": 20}}, "kinds": ["limit", "cleared"]}


@pytest.fixture
def settings(site):
    return KALMAN | {"incidents_topic": f"{site.name}-incidents", "snapshot_interval": "1d"}


def incidents(site):
    latest = {record.key(): record.value() for record in site.read(f"{site.name}-incidents")}
    return {each["key"]: each for each in map(json.loads, filter(None, latest.values()))}


def answers(site):
    return [each for each in site.events(f"{site.name}-incidents-commands") if each["type"] == "answer"]


def test_an_incident_commits_with_its_events_and_a_command_applies_once(site, workers, settings):
    site.prepare(2)
    site.produce(stepping(["a", "b", "c"]))
    workers.start(STATIC, program=faulty(faults.crash_before_committing_an_alert), **settings).crashes()
    worker = workers.start(STATIC, **settings)
    worker.until(lambda: site.lag() == 0)
    worker.kill()
    found = incidents(site)
    assert {key: each["event_count"] for key, each in found.items()} == Counter(each["key"] for each in site.events())
    assert set(found) == {"a", "b", "c"}

    ack = [TAILWATCH, "incidents", "ack", found["a"]["id"], "--by", "ana", "--config", worker.config]
    with subprocess.Popen(ack, stdout=subprocess.PIPE, text=True) as waiting:
        for fault in (faults.crash_before_committing_an_answer, faults.crash_after_committing_an_answer):
            workers.start(STATIC, program=faulty(fault), **settings).crashes()
        assert waiting.communicate(timeout=TIMEOUT)[0] == f"{found['a']['id']} is acknowledged\n"
    worker = workers.start(STATIC, **settings).ready()
    tailwatch("incidents", "shelve", found["b"]["id"], "--for", "8h", "--by", "bo", "--config", worker.config)

    assert [each["state"] for each in answers(site)] == ["acknowledged", "shelved"]
    assert [(each["action"], each["by"]) for each in incidents(site)["a"]["actions"]] == [("ack", "ana")]
    listed = tailwatch("incidents", "list", "--json", "--config", worker.config).stdout.splitlines()
    states = [(each["key"], each["severity"], each["state"]) for each in map(json.loads, listed)]
    assert states == [("c", "warning", "unacknowledged"), ("a", "warning", "acknowledged"), ("b", "warning", "shelved")]
    worker.until(lambda: worker.metric("incident", "key", "state").get(("b", "shelved")))


@pytest.mark.parametrize("assets", [[], [{"tags": "{asset}"}]], ids=["plain", "joined"])
def test_a_lesson_outlives_a_kill_and_a_closed_incident_takes_no_command(site, workers, settings, assets):
    def level(first, count, spike=None):
        calm = stepping(["pump"], first + count, step_at=10**6)[first:]
        return [
            (key, each | {"level": spike} if spike and at == count - 5 else each) for at, (key, each) in enumerate(calm)
        ]

    site.prepare()
    site.create(f"{site.group}-repartition", 1, {"max.message.bytes": str(8 << 20)})
    settings |= {"detectors": ["auto"], "assets": assets}
    worker = workers.start_and_feed(level(0, 500, spike=15), STATIC, **settings)
    id, config = worker.until(lambda: incidents(site))["pump"]["id"], ("--by", "ana", "--config", worker.config)
    tailwatch("incidents", "close", id, "--cause", "false-alarm", "--note", "a door slammed", *config)
    worker.kill()
    worker = workers.start_and_feed(level(500, 1000, spike=15) + level(1500, 1000, spike=60), STATIC, **settings)
    worker.until(lambda: len(site.events()) > 1)

    assert [event["source"]["offset"] for event in site.events()] == [495, 2495]
    shown = json.loads(tailwatch("incidents", "show", id, *config[2:]).stdout)
    assert (shown["cause"], shown["actions"][0]["note"]) == ("false-alarm", "a door slammed")
    refusals = tailwatch("incidents", "ack", id, "f00", *config, status=2).stderr
    assert f"Incident {id} is already closed." in refusals
    assert "There is no incident f00." in refusals


def test_a_power_cut_is_one_flood_and_is_acknowledged_once_through_a_rebalance(site, workers, settings):
    keys = [f"hall-b/motor-{number}" for number in range(5000)]
    site.prepare(4)
    first = workers.start_and_feed([(key, {"timestamp": START, "level": 50}) for key in keys], **settings, **LIMITS)
    assert Counter(event["key"] for event in site.events()) == Counter(keys)

    with running_console(first.config) as console:
        console.current().until(lambda: console.get("status")["incidents"]["unacknowledged"] == len(keys))
        queue = console.get("incidents", fold=True)
        [flood] = queue["floods"]
        assert (queue["incidents"], flood["machines"]) == ([], len(keys))
        shared = {each["aspect"]: each["value"] for each in flood["shared"]}
        assert shared == {"key_prefix": "hall-b/motor-", "kind": "limit", "channel": "level", "topic": site.sensors}

        second = workers.start(**settings, **LIMITS)
        second.says("Serving metrics")
        assert console.post(f"floods/{flood['id']}/ack")[0] == 200
        first.kill()
        console.until(lambda: console.get("status")["incidents"]["acknowledged"] == len(keys))
    second.ready().stop()
    assert {len(each["actions"]) for each in incidents(site).values()} == {1}
    assert len(answers(site)) == len(keys)


def test_no_topic_is_made_and_the_commands_say_why_unless_incidents_are_on(site, workers):
    site.prepare()
    config = workers.start(**KALMAN).ready().config
    assert {name for name in site.admin.list_topics().topics if name.startswith(site.name)} == {
        *(site.sensors, site.alerts, site.dead_letters, site.state)
    }
    assert "Set incidents_topic" in tailwatch("incidents", "list", "--config", config, status=2).stderr
    unborn = workers.write_config(incidents_topic=f"{site.name}-incidents")
    assert "does not exist yet" in tailwatch("incidents", "list", "--config", unborn, status=1).stderr
    workers.launch(unborn).ready()  # which it would not be, had asking for the topics created them

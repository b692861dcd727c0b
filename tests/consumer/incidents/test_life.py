import msgspec
import numpy as np
import pytest

from tests.support.desk import Plant
from tests.support.rows import config_of, events_of, noise, rows_of, spiked

HOUR, DAY = 3600, 86400
LIMITS = "kinds: [limit, cleared]\nsignals: {value: {high: {warning: 80, critical: 95}}}"


@pytest.fixture(params=[False, True], ids=["unbroken", "restarted"])
def restarts(request):
    return request.param


@pytest.fixture
def hot(restarts):
    """A pump that has passed its warning limit."""
    plant = Plant(LIMITS, restarts)
    plant.read(np.array([70.0, 85.0]))
    return plant


def test_one_incident_gathers_a_machines_events_and_takes_the_gravest(hot):
    first = hot.open
    assert (first.key, first.severity, first.state) == ("pump", "warning", "unacknowledged")
    hot.read(np.array([99.0, 85.0]))
    assert (hot.open.id, hot.open.severity, hot.open.event_count) == (first.id, "critical", 3)
    assert [event.severity for event in hot.open.events] == ["warning", "critical", "warning"]
    assert hot.open.headline == hot.open.events[1]


def test_a_fault_that_stays_for_weeks_keeps_its_incident_open(hot):
    hot.act("ack", note="parts ordered")
    hot.wait(40 * DAY)
    assert hot.open.state == "acknowledged"
    assert [(each.action, each.by, each.note) for each in hot.open.actions] == [("ack", "ana", "parts ordered")]


@pytest.mark.parametrize("seen_first", [False, True])
def test_it_ends_by_itself_only_once_it_is_both_over_and_seen(hot, seen_first):
    steps = [lambda: hot.read(np.array([70.0])), lambda: hot.act("ack")]
    first, second = reversed(steps) if seen_first else steps
    first()
    hot.wait(40 * DAY)
    assert hot.open.returned != seen_first
    second()
    assert [(each.state, each.cause) for each in hot.incidents.values()] == [("closed", None)]


@pytest.mark.parametrize("act", [{"verb": "ack"}, {"verb": "shelve", "shelf": DAY}], ids=lambda act: act["verb"])
def test_critical_news_must_be_seen_again(hot, act):
    hot.act(**act)
    hot.read(np.array([99.0]))
    assert (hot.open.state, hot.open.shelved_until) == ("unacknowledged", None)


def test_a_shelf_runs_out(hot):
    assert hot.act("shelve", shelf=8 * HOUR).state == "shelved"
    hot.wait(8 * HOUR - 1)
    assert hot.open.state == "shelved"
    hot.wait(2)
    assert hot.open.state == "unacknowledged"


def test_a_command_that_comes_twice_counts_once(hot):
    command = hot.command("ack")
    hot.send(command)
    hot.read(np.array([99.0]))
    assert hot.send(command).state == "unacknowledged"
    assert len(hot.open.actions) == 1


def test_a_command_for_a_closed_or_unknown_incident_is_told_so(hot):
    incident, command = hot.open, hot.command("ack")
    assert hot.send(msgspec.structs.replace(command, incident="f00")).refusal == "There is no incident f00."
    hot.act("close", cause="false-alarm")
    assert hot.send(command).refusal == f"Incident {incident.id} is already closed."


@pytest.mark.parametrize(("after", "reopens"), [(85.0, True), (70.0, False)])
def test_a_repair_that_did_not_work_opens_a_new_incident(hot, after, reopens):
    first = hot.open
    hot.act("close", cause="repaired")
    hot.wait(DAY)  # with no reading, nothing says that it failed
    hot.read(np.array([after]))
    assert hot.open is None
    hot.wait(601)
    assert bool(hot.open) == reopens
    assert hot.incidents[first.id].cause == "repaired"


def test_the_topic_keeps_a_machines_last_ten_closed_incidents(hot):
    ids = []
    for _ in range(13):
        ids.append(hot.open.id)
        hot.act("ack")
        hot.read(np.array([70.0, 85.0]))
    assert list(hot.incidents) == [*ids[-10:], hot.open.id]


def test_a_lone_outlier_is_info_and_lapses_after_a_day(restarts):
    plant = Plant("detectors: [auto]", restarts)
    plant.read(spiked(noise(1000), 990))
    plant.wait(DAY - 60)
    assert plant.open.severity == "info"
    plant.wait(120)
    assert plant.open is None


def test_a_change_lasts_until_the_signal_changes_back(restarts):
    plant = Plant("detectors: [auto]", restarts)
    plant.read(noise(2000))
    plant.read(noise(600, 1) + 12)
    plant.wait(40 * DAY)
    assert (plant.open.severity, plant.open.returned) == ("warning", False)
    plant.read(noise(600, 2))
    assert plant.open.returned


def test_incidents_change_no_event():
    values = {"oil": spiked(noise(3000), 900) + np.maximum(np.arange(3000) - 1500, 0) / 100, "flow": noise(3000, 1)}
    settings = "detectors: [auto]\nhealth: {reference: 500}"
    events = Plant(settings).read(values)
    assert {"outlier", "wear"} <= {event.kind for event in events}
    assert events == events_of(rows_of("pump", values), settings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("incidents_topic: alerts", "already alerts_topic"),
        ("incidents_topic: x\nstate_topic: x-views", "x-views, which is already state_topic"),
        ("incidents_topic: a b", "incidents_topic"),
        ("incidents_topic: ''", "incidents_topic"),
        (f"incidents_topic: {'a' * 245}", "with room for -commands"),
    ],
)
def test_the_topics_of_incidents_must_be_their_own(text, message):
    with pytest.raises(Exception, match=message):
        config_of(text)

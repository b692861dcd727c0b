import msgspec
import numpy as np
import pytest

from consumer.console.floods import floods_among
from consumer.console.load import alarm_load
from consumer.model.events import iso_time
from consumer.model.incidents import Entry, IncidentSummary, moment
from tests.support.rows import START

WEEK = 7 * 86400


def opened(times, key="m-{}", kind="silent", **fields):
    def one(number, time):
        entry, at = Entry("e", kind, "warning", iso_time(time), None, ""), moment(time)
        own = {"id": f"{key}{number}", "key": key.format(number), "onset": entry.timestamp, "opened": at, "updated": at}
        return IncidentSummary(severity="warning", headline=entry, group="g", topic="t", partition=0, **own, **fields)

    return [one(number, START + float(time)) for number, time in enumerate(times)]


def sizes(incidents, budget=0.0):
    return [flood.machines for flood, _ in floods_among(incidents, budget)]


@pytest.mark.parametrize(
    ("times", "floods"),
    [
        ([], []),
        (range(10), []),
        (range(11), [11]),
        (range(0, 6100, 61), []),
        ([*range(11), *range(100, 3000, 100), 5000], [40]),  # it lasts while five come in ten minutes
        ([*range(11), *range(200, 3000, 200)], [14]),
        ([-5000, *range(11), *range(2000, 2020)], [11, 20]),
    ],
)
def test_a_flood_begins_above_ten_in_ten_minutes_and_ends_below_five(times, floods):
    assert sizes(opened(times)) == floods


def test_one_machine_that_chatters_is_no_flood():
    assert sizes(opened(range(30), key="pump")) == []


def test_a_large_fleets_false_alarms_are_no_flood_and_a_power_cut_among_them_is():
    budget = 100_000 / WEEK
    usual = opened(np.cumsum(np.random.default_rng(0).exponential(1 / budget, 14_000)), kind="outlier")
    cut = opened(np.linspace(40_000, 40_030, 5000), key="hall-b/line-{}")
    assert sizes(usual, budget) == []
    [(flood, members)] = floods_among(usual + cut, budget)
    assert {each.id for each in cut} <= {each.id for each in members}
    assert flood.machines < 5300
    assert {each.aspect: each.value for each in flood.shared} == {
        "key_prefix": "hall-b/line-",
        "kind": "silent",
        "topic": "t",
    }
    assert flood.onset_spread == pytest.approx(25, abs=2)


@pytest.mark.parametrize(("others", "machines"), [(3, 100), (15, 115)])
def test_a_few_machines_with_other_troubles_stay_out_of_a_flood(others, machines):
    assert sizes(opened(range(100), key="hall-b/{}") + opened(range(others), key="pump{}", kind="wear")) == [machines]


def test_a_flood_keeps_its_id_as_it_is_worked_off():
    incidents = opened(range(20))
    closed = [msgspec.structs.replace(each, state="closed", closed=each.opened) for each in incidents]
    [(flood, _)] = floods_among(closed[:15] + incidents[15:], 0.0)
    assert (flood.id, flood.machines, flood.open) == (incidents[0].id, 20, 5)
    assert sizes(closed) == []


def test_the_alarm_load_counts_by_the_hour_and_ranks_the_noisy():
    incidents = opened([-90_000, 10, 20, 3700], key="pump", cause="false-alarm") + opened([30], key="fan")
    load = alarm_load(incidents, 1000 / WEEK, START + 7199.0, 86400.0)
    assert load.rates == [0] * 22 + [3, 1]
    assert (load.rate, load.budget) == pytest.approx((4 / 24, 5.95), rel=0.001)
    assert [(each.key, each.incidents, each.false_alarms) for each in load.noisiest] == [("pump", 3, 3), ("fan", 1, 0)]

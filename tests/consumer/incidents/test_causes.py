"""What each cause does to later events, beside a twin whose incident was only acknowledged."""

import numpy as np
import pytest

from tests.support.desk import Plant
from tests.support.rows import noise, spiked

AUTO = "detectors: [auto]"
WEAR = "kinds: [wear, cleared]\nhealth: {reference: 500}"

pytestmark = pytest.mark.parametrize("restarts", [False, True], ids=["unbroken", "restarted"])


def twins(settings, restarts, history, cause):
    taught, untaught = Plant(settings, restarts), Plant(settings, restarts)
    for plant in (taught, untaught):
        for values in history:
            plant.read(values)
    assert taught.act("close", cause=cause).state == "closed"
    untaught.act("ack")
    return taught, untaught


def kinds(events):
    return [event.kind for event in events]


def health(plant):
    return plant.pipeline.status("pump").health


def test_repaired_learns_a_new_reference(restarts):
    worn = 60 + np.maximum(np.arange(2000) - 1000, 0) / 100 + noise(2000)
    taught, untaught = twins(WEAR, restarts, [worn], "repaired")
    new_bearing = 48 + noise(1500, 1)  # which runs cooler than the old one ever did

    assert kinds(taught.read(new_bearing[:10])) == ["cleared"]
    assert health(taught) is None
    assert taught.read(new_bearing[10:]) == []
    untaught.read(new_bearing)
    assert health(taught) > 0.9 > 0.5 > health(untaught)
    assert "wear" in kinds(taught.read(60 + noise(500, 2)))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("context", [False, True], ids=["plain", "with context"])
def test_the_new_normal_becomes_the_reference_without_a_pause(restarts, context, seed):
    def oil(level, count, part):
        load = noise(count, 100 * seed + part)
        return {"oil": level + 5 * context * load + noise(count, 100 * seed + part + 50), "load": load}

    settings = WEAR + "\ncontext: [load]" * context
    taught, untaught = twins(settings, restarts, [oil(60, 1000, 0), oil(70, 1000, 1)], "new-normal")

    assert kinds(taught.read(oil(70, 10, 2))) == ["cleared"]
    assert health(taught) > 0.9
    assert taught.read(oil(70, 3000, 3)) == []
    untaught.read(oil(70, 3010, 3))
    assert health(taught) > 0.9 > 0.5 > health(untaught)
    assert "wear" in kinds(taught.read(oil(60, 500, 4)))


def test_a_real_fault_is_struck_from_what_was_learned(restarts):
    taught, untaught = twins(AUTO, restarts, [noise(3000), 6 * noise(2000, 1)], "fault")
    still_rough = 6 * noise(300, 2)

    assert untaught.read(still_rough) == []
    assert "change_point" in kinds(taught.read(still_rough))


def test_after_a_real_fault_the_healthy_signal_is_no_news(restarts):
    taught, untaught = twins(AUTO, restarts, [noise(3000), 12 + noise(2000, 1)], "fault")
    healthy = noise(1000, 2)

    assert "change_point" in kinds(untaught.read(healthy))
    assert taught.read(healthy) == []


def test_a_silence_closed_as_a_real_fault_costs_nothing_that_was_learned(restarts):
    plant = Plant(AUTO, restarts)
    plant.read(noise(1000))
    assert kinds(plant.fall_silent(3600)) == ["silent"]
    plant.act("close", cause="fault")

    assert kinds(plant.read(spiked(noise(10, 1), 5, size=30))) == ["recovered", "outlier"]


def test_a_real_fault_that_followed_a_silence_is_struck(restarts):
    plant = Plant(AUTO, restarts)
    plant.read(noise(3000))
    assert kinds(plant.fall_silent(3600)) == ["silent"]
    plant.read(6 * noise(2000, 1))
    plant.act("close", cause="fault")

    assert "change_point" in kinds(plant.read(6 * noise(300, 2)))


def test_a_false_alarm_mutes_its_pattern_and_nothing_larger_or_different(restarts):
    def pulse(seed, channel="flow", size=30):
        values = {"flow": noise(1000, seed), "oil": noise(1000, seed + 50)}
        return values | {channel: spiked(values[channel], 990, size=size)}

    taught, untaught = twins(AUTO, restarts, [pulse(0, size=0), pulse(1)], "false-alarm")

    assert kinds(untaught.read(pulse(2))) == ["outlier"]
    assert taught.read(pulse(2)) == []
    assert taught.open is None
    for other in (pulse(3, size=80), pulse(4, size=-90), pulse(5, "oil")):
        assert kinds(taught.read(other)) == ["outlier"]


def test_a_false_alarm_never_mutes_a_fixed_limit(restarts):
    settings = "kinds: [limit, cleared]\nsignals: {value: {high: 80}}"
    taught, _ = twins(settings, restarts, [np.array([70.0, 85.0, 70.0])], "false-alarm")
    assert kinds(taught.read(np.array([85.0]))) == ["limit"]


def test_wear_closed_as_a_false_alarm_stays_quiet_until_it_is_graver(restarts):
    taught, untaught = twins(WEAR, restarts, [noise(1000), 3 + noise(400, 1), noise(2000, 2)], "false-alarm")
    again = np.concatenate([3 + noise(400, 1), noise(2000, 2)])

    assert "wear" in kinds(untaught.read(again))
    assert taught.read(again) == []
    assert [event.severity for event in taught.read(40 + noise(600, 3))][-1] == "critical"

from benchmarks.soak.havoc import FAULTS
from benchmarks.soak.trial import Plan, soak
from tests.support.outcomes import assert_same

ON_A_SHARED_BROKER = {name: share for name, share in FAULTS.items() if name != "broker restart"}


def test_a_short_soak_is_the_same_as_a_clean_run(broker, tmp_path):
    findings = soak(broker, tmp_path, Plan(count=6, seed=6, detector="kalman", faults=ON_A_SHARED_BROKER))
    assert findings.faults.keys() == ON_A_SHARED_BROKER.keys()
    assert {event["kind"] for event in findings.clean.events} >= {"outlier", "change_point", "silent", "recovered"}
    assert_same(findings.soaked, findings.clean)
    assert not any(findings.differences().values())

    first, second, *rest = findings.clean.events
    damaged = findings.clean._replace(events=[second, second, rest[0] | {"evp": -1}, *rest[1:], first | {"id": "new"}])
    assert list(findings._replace(soaked=damaged).differences().values()) == [1, 1, 1, 1, 0]


def test_a_soak_fails_when_workers_restore_nothing(broker, tmp_path):
    findings = soak(broker, tmp_path, Plan(count=1, seed=6, detector="kalman", restore=False, faults={"leave": 1}))
    assert findings.differences()["final states changed"] > 0
    assert findings.soaked != findings.clean

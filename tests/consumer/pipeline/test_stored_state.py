"""What a release has stored opens whole in every later one."""

import pytest
from msgspec.structs import replace

from consumer.pipeline.chain import SECTIONS
from consumer.state.record import decode_record, encode_record
from detectors.core.registry import BUILT_IN, detector_types
from tests.release.comparison import assert_matches
from tests.support import goldens
from tests.support.goldens import Golden


def roughly(value):
    """Floats may differ as two maths libraries do. Everything else is exact."""
    if isinstance(value, dict):
        return {name: roughly(each) for name, each in value.items()}
    if isinstance(value, list):
        return list(map(roughly, value))
    return pytest.approx(value, rel=1e-6, abs=1e-12) if isinstance(value, float) else value


@pytest.fixture
def golden():
    return Golden.read(goldens.path_for("kalman"))


@pytest.mark.parametrize("detector", BUILT_IN)
def test_a_golden_record_continues_identically(detector):
    assert goldens.path_for(detector).exists(), f"Write it with: {goldens.COMMAND} {detector}"
    assert len(goldens.paths_for(detector)) == detector_types()[detector].state_version
    for path in goldens.paths_for(detector):
        golden = Golden.read(path)
        assert_matches(golden.play(), golden.expected, path.name)


def test_a_golden_notices_state_that_loads_but_differs(golden):
    saved = decode_record(golden.record, SECTIONS)
    [model] = saved["models"]
    half = len(model.state) // 2
    model.state = model.state[:half] + bytes(len(model.state) - half)
    played = replace(golden, record=encode_record(saved, SECTIONS)).play()
    assert not played["restarted"]
    assert played["evps"] != roughly(golden.expected["evps"])


def test_the_command_changes_a_golden_only_when_told(tmp_path, monkeypatch):
    monkeypatch.setattr(goldens, "FOLDER", tmp_path)
    goldens.main(["kalman"])
    path = goldens.path_for("kalman")
    fresh = Golden.read(path)
    saved = decode_record(fresh.record)
    saved["included"] -= 1
    edited = replace(fresh, record=encode_record(saved), expected={})
    edited.write(path)
    for flags, result in ([], edited), (["--rescore"], replace(fresh, record=edited.record)), (["--overwrite"], fresh):
        goldens.main(["kalman", *flags])
        assert Golden.read(path) == result

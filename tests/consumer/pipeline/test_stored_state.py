"""What a release has stored opens whole in every later one."""

import zlib

import msgspec
import pytest
from msgspec.structs import replace

from consumer.pipeline import record
from consumer.pipeline.record import SavedModel, decode_record, encode_record
from detectors.core.registry import BUILT_IN, detector_types
from detectors.kalman.detector import Kalman
from tests.support import goldens
from tests.support.goldens import Golden


def roughly(value):
    """Floats may differ as two maths libraries do. Everything else is exact."""
    if isinstance(value, dict):
        return {name: roughly(each) for name, each in value.items()}
    if isinstance(value, list):
        return list(map(roughly, value))
    return pytest.approx(value, rel=1e-6, abs=1e-12) if isinstance(value, float) else value


def sealed(version, body):
    content = bytes([version]) + msgspec.msgpack.encode(body)
    return zlib.crc32(content).to_bytes(4, "big") + content


@pytest.fixture
def golden():
    return Golden.read(goldens.path_for("kalman"))


@pytest.mark.parametrize("detector", BUILT_IN)
def test_a_golden_record_continues_identically(detector):
    assert goldens.path_for(detector).exists(), f"Write it with: {goldens.COMMAND} {detector}"
    for path in goldens.paths_for(detector):
        golden = Golden.read(path)
        assert golden.play() == roughly(golden.expected), path.name


@pytest.mark.parametrize("detector", BUILT_IN)
def test_every_earlier_state_version_has_an_upgrade(detector):
    steps = sorted(version for name, version in record.STATE_UPGRADES if name == detector)
    assert steps == list(range(1, detector_types()[detector].state_version))


def test_every_earlier_format_has_an_upgrade():
    assert sorted(record.FORMAT_UPGRADES) == list(range(1, record.FORMAT_VERSION))


def test_a_golden_notices_state_that_loads_but_differs(golden):
    saved = decode_record(golden.record)
    [model] = saved.learned.models
    half = len(model.state) // 2
    model.state = model.state[:half] + bytes(len(model.state) - half)
    played = replace(golden, record=encode_record(saved)).play()
    assert not played["restarted"]
    assert played["evps"] != roughly(golden.expected["evps"])


def test_an_older_format_is_upgraded_step_by_step(golden, monkeypatch):
    """In this made-up past, the fields were first in reverse, and then the offset was one too high."""
    included, *others = msgspec.msgpack.decode(encode_record(decode_record(golden.record))[5:])
    upgrades = {1: lambda body: body[::-1], 2: lambda body: [body[0] - 1, *body[1:]]}
    monkeypatch.setattr(record, "FORMAT_VERSION", 3)
    monkeypatch.setattr(record, "FORMAT_UPGRADES", upgrades)
    second = [included + 1, *others]
    for old in sealed(1, second[::-1]), sealed(2, second):
        assert replace(golden, record=old).play() == roughly(golden.expected)
        assert encode_record(decode_record(old)) == sealed(3, [included, *others])


def test_an_older_detector_state_is_upgraded_step_by_step(golden, monkeypatch):
    """In this made-up past, the state had a spare byte and another fingerprint, and was then in reverse."""
    saved = decode_record(golden.record)
    [model] = saved.learned.models
    second = SavedModel(model.identity, 2, model.state[::-1])
    first = SavedModel(replace(model.identity, fingerprint=b"renamed"), 1, second.state + b"\0")
    upgrades = {
        ("kalman", 1): lambda old: replace(old, identity=model.identity, state=old.state[:-1]),
        ("kalman", 2): lambda old: replace(old, state=old.state[::-1]),
    }
    monkeypatch.setattr(Kalman, "state_version", 3)
    for old in first, second:
        saved.learned.models = [old]
        stored = replace(golden, record=encode_record(saved))
        monkeypatch.setattr(record, "STATE_UPGRADES", {})
        assert stored.play()["restarted"] == {"model_changed": 1}
        monkeypatch.setattr(record, "STATE_UPGRADES", upgrades)
        assert stored.play() == roughly(golden.expected)


def test_the_command_changes_a_golden_only_when_told(tmp_path, monkeypatch):
    monkeypatch.setattr(goldens, "FOLDER", tmp_path)
    goldens.main(["kalman"])
    path = goldens.path_for("kalman")
    fresh = Golden.read(path)
    saved = decode_record(fresh.record)
    saved.included -= 1
    edited = replace(fresh, record=encode_record(saved), expected={})
    edited.write(path)
    for flags, result in ([], edited), (["--rescore"], replace(fresh, record=edited.record)), (["--overwrite"], fresh):
        goldens.main(["kalman", *flags])
        assert Golden.read(path) == result

"""Format 2, and the ways in which it can grow."""

import zlib

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from consumer.model.outcome import Snapshot
from consumer.pipeline.chain import SECTIONS, STAGES
from consumer.stages.charts import Charts
from consumer.state.record import SERIES_SECTIONS, CorruptRecordError, decode_record, encode_record
from consumer.state.section import NewerStateError, Section
from detectors import Kalman
from tests.support.rows import Row, config_of, noise, pipeline_of, readings_of, rows_of, spiked

FEED = readings_of(rows_of("pump", spiked(noise(400), 150, 300)))
PAST, FUTURE = FEED.take(np.arange(200)), FEED.take(np.arange(200, 400))


def sealed(body, version=2):
    content = bytes([version]) + msgspec.msgpack.encode(body)
    return zlib.crc32(content).to_bytes(4, "big") + content


def opened(record):
    return msgspec.msgpack.decode(record[5:])


@pytest.fixture
def record():
    pipeline = pipeline_of()
    pipeline.process(PAST)
    return pipeline.snapshots(1)[0].record


def going_on_from(record):
    pipeline = pipeline_of()
    restarted = pipeline.restore([Snapshot(b"pump", record)])
    return dict(restarted), pipeline.process(FUTURE).events


def test_a_record_is_a_map_of_versioned_sections(record):
    versions = {name: version for name, (version, _) in opened(record).items()}
    assert record[4] == 2
    assert versions == dict.fromkeys(
        ["included", "timing", "timeouts", "channels", "history", "last_values", "models"], 1
    )


def test_every_section_has_its_own_name_and_an_upgrade_from_each_earlier_version():
    assert len(SECTIONS) == len(SERIES_SECTIONS) + sum(stage.section is not None for stage in (*STAGES, Charts))
    for section in SECTIONS.values():
        assert sorted(section.upgrades) == list(range(1, section.version))


@pytest.mark.parametrize("with_history", [True, False])
def test_format_1_is_upgraded(record, with_history):
    new = {name: stored for name, stored in opened(record).items() if with_history or name != "history"}
    del new["timeouts"]
    body = {name: body for name, (_, body) in new.items()}
    models = [model[:3] for model in body["models"]]
    old = [body["included"], body["timing"], [body["channels"], body["last_values"], models], body.get("history")]
    assert decode_record(sealed(old, 1), SECTIONS) == decode_record(sealed(new), SECTIONS)


def test_an_unknown_section_is_kept_as_it_is_through_new_channels_and_rules(record):
    later = [7, {"anything": [1.5, b"\xff"]}]
    pipeline = pipeline_of()
    assert not pipeline.restore([Snapshot(b"pump", sealed(opened(record) | {"later": later}))])
    pipeline.process(readings_of([Row("pump", 1e5, {"new": 1.0})], 200))
    pipeline.reconfigure(config_of("direction: up"))
    assert opened(pipeline.snapshots(1)[0].record)["later"] == later


def test_an_unknown_kind_of_event_is_no_damage(record):
    body = opened(record)
    body["history"][1] = [body["history"][1][0] | {"kind": "defect"}, {"defect": 5.0}]
    pipeline = pipeline_of()
    assert not pipeline.restore([Snapshot(b"pump", sealed(body))])
    assert list(pipeline.last_alerts()) == [(b"pump", "defect", 5.0)]


def test_a_newer_version_of_a_known_section_is_refused(record):
    with pytest.raises(NewerStateError, match="version 2 of the section 'limits'"):
        going_on_from(sealed(opened(record) | {"limits": [2, b""]}))


@pytest.mark.parametrize(
    "damage",
    [
        lambda body: body | {"timing": [1, b"short"]},
        lambda body: body | {"last_values": [1, b""]},
        lambda body: body | {"models": [1, "text"]},
        lambda body: body | {"models": [1, [[*body["models"][1][0][:3], 99]]]},
        lambda body: body | {"included": [0, 5]},
        lambda body: {name: stored for name, stored in body.items() if name != "channels"},
        lambda body: list(body.values()),
    ],
)
def test_a_damaged_section_restarts_its_series(record, damage):
    with pytest.raises(CorruptRecordError):
        decode_record(sealed(damage(opened(record))), SECTIONS)
    assert going_on_from(sealed(damage(opened(record))))[0] == {"corrupt": 1}


def test_a_section_is_upgraded_step_by_step(record):
    """In this made-up past, a pair was first a number, and then in reverse."""
    pair = Section("pair", tuple[int, int], 3, {1: lambda number: [0, number], 2: lambda body: body[::-1]})
    sections = {**SECTIONS, "pair": pair}
    for stored in [1, 5], [2, [0, 5]], [3, [5, 0]]:
        bodies = decode_record(sealed(opened(record) | {"pair": stored}), sections)
        assert opened(encode_record(bodies, sections))["pair"] == [3, [5, 0]]


def test_a_detector_upgrades_its_own_state_step_by_step(record, monkeypatch):
    """In this made-up past, the state had a spare byte for each channel, and was then in reverse."""
    expected = going_on_from(record)
    assert expected[1]
    bodies = decode_record(record, SECTIONS)
    [model] = bodies["models"]
    second = replace(model, version=2, state=model.state[::-1])
    first = replace(model, version=1, state=second.state + b"\0")
    records = [encode_record(bodies | {"models": [old]}, SECTIONS) for old in (first, second)]
    monkeypatch.setattr(Kalman, "state_version", 3)
    assert [going_on_from(each)[0] for each in records] == [{"model_changed": 1}] * 2
    steps = {1: lambda state, channels: state[:-channels], 2: lambda state, _: state[::-1]}
    monkeypatch.setattr(Kalman, "upgrade_state", lambda _, version, *rest: steps[version](*rest))
    assert list(map(going_on_from, records)) == [expected] * 2

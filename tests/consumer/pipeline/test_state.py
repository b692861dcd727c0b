import zlib

import numpy as np
import pytest

from consumer.model.outcome import Snapshot
from consumer.pipeline.chain import SECTIONS
from consumer.state.record import FORMAT_VERSION, decode_record, encode_record
from consumer.state.section import NewerStateError
from tests.support.rows import START, Row, by_time, config_of, noise, pipeline_of, readings_of, rows_of, spiked

KALMAN = "detectors: [kalman]\n"


def trained(text=KALMAN):
    pipeline = pipeline_of(text)
    pipeline.process(readings_of(by_time(rows_of("pump", spiked(noise(200), 150)), rows_of("fan", noise(200, 1)))))
    return pipeline


def states(pipeline):
    return [status and status.state for status in map(pipeline.status, ["pump", "fan"])]


def test_a_changed_series_is_saved_once_per_turn_and_evenly():
    pipeline, saved = pipeline_of(), []
    for second in range(16):
        pipeline.process(readings_of([Row(f"k{i}", second, {"value": 1.0}) for i in range(64)], 64 * second))
        saved.append([snapshot.key for snapshot in pipeline.snapshots(1 / 16)])
    assert {len(keys) for keys in saved} == {4}
    assert len({key for keys in saved for key in keys}) == 64
    assert pipeline.oldest_unsaved() == 64


def test_an_unchanged_series_is_not_saved_again():
    pipeline = trained()
    assert len(pipeline.snapshots(1)) == 2
    assert pipeline.snapshots(1) == []
    assert pipeline.oldest_unsaved() is None


def test_status_and_last_alerts_survive_a_restore():
    pipeline, restored = trained(), pipeline_of(KALMAN)
    restored.restore(pipeline.snapshots(1))
    assert restored.status("pump") == pipeline.status("pump")
    assert restored.status("pump").last_values == {"value": noise(200)[-1]}
    assert (b"pump", "outlier", START + 150 * 60) in set(restored.last_alerts())


@pytest.mark.parametrize("damage", [lambda r: r[:-1], lambda r: b"", lambda r: r[:4] + b"\xff" + r[5:]])
def test_a_corrupt_record_restarts_that_series_alone(damage):
    store, restored = dict(trained().snapshots(1)), pipeline_of(KALMAN)
    store[b"pump"] = damage(store[b"pump"])
    assert restored.restore(Snapshot(*item) for item in store.items()) == {"corrupt": 1}
    assert states(restored) == [None, "watching"]


def test_a_newer_record_is_refused():
    content = bytes([FORMAT_VERSION + 1]) + b"anything"
    with pytest.raises(NewerStateError, match="version 3 of the record format"):
        pipeline_of().restore([Snapshot(b"pump", zlib.crc32(content).to_bytes(4, "big") + content)])


def test_a_newer_model_is_refused():
    saved = decode_record(trained().snapshots(1)[0].record, SECTIONS)
    saved["models"][0].version += 1
    with pytest.raises(NewerStateError, match="kalman"):
        pipeline_of(KALMAN).restore([Snapshot(b"pump", encode_record(saved, SECTIONS))])


def by_restart(pipeline, text):
    restored = pipeline_of(text)
    return restored, restored.restore(pipeline.snapshots(1))


def in_place(pipeline, text):
    return pipeline, pipeline.reconfigure(config_of(text))


@pytest.mark.parametrize("change", [by_restart, in_place])
def test_a_new_budget_or_filter_keeps_what_was_learned(change):
    pipeline, restarted = change(trained(), KALMAN + "false_alarm_every: 30d\ndirection: up")
    assert not restarted
    assert states(pipeline) == ["watching", "watching"]


@pytest.mark.parametrize("change", [by_restart, in_place])
def test_a_new_model_restarts_only_its_series(change):
    pipeline, restarted = change(trained(), KALMAN + "rules: [{match: pump, detectors: [{type: kalman, order: 2}]}]")
    assert restarted == {"model_changed": 1}
    assert states(pipeline) == ["warming_up", "watching"]


@pytest.mark.parametrize("change", [by_restart, in_place])
@pytest.mark.parametrize(("expire_after", "expected"), [("1h", [None, None]), ("29d", ["silent", "warming_up"])])
def test_a_lower_expire_after_reaches_series_that_have_stopped_already(change, expire_after, expected):
    heartbeat = readings_of(by_time(rows_of("beat", noise(600)), rows_of("pump", noise(100)), rows_of("fan", noise(1))))
    pipeline = pipeline_of(KALMAN)
    pipeline.process(heartbeat.take(np.arange(690)))
    assert states(pipeline) == ["silent", "warming_up"]
    pipeline, _ = change(pipeline, f"{KALMAN}expire_after: {expire_after}")
    pipeline.process(readings_of(rows_of("beat", noise(40), start=600 * 60), 700))
    assert states(pipeline) == expected


def test_after_a_rewind_new_readings_at_old_offsets_are_read():
    restored, _ = by_restart(trained(), KALMAN)
    spike = readings_of([Row("fan", 200 * 60, {"value": 50.0})])
    assert restored.process(spike).events == []
    restored.rewind(0)
    assert "outlier" in {event.kind for event in restored.process(spike).events}


def test_keys_that_never_repeat_level_off_and_expire():
    pipeline = pipeline_of("max_series: 50\nexpire_after: 1h")
    known = rows_of("pump", spiked(noise(400), 390))
    outcome = pipeline.process(readings_of(by_time(known, [Row(f"id-{i}", i * 30, {"v": 1.0}) for i in range(800)])))
    assert outcome.skipped["series_limit"] > 400
    assert sum(pipeline.census().values()) <= 50
    assert any(event.timestamp == "2023-11-15T06:30:00.000Z" for event in outcome.events)
    assert Snapshot(b"id-0", None) in pipeline.snapshots(0)


def test_a_key_that_is_not_utf8_is_found_as_events_spell_it():
    pipeline, readings = pipeline_of(), readings_of(rows_of("", np.ones(1)))
    readings.keys[0] = b"pump\xff"
    pipeline.process(readings)
    assert pipeline.status("pump\\xff").readings == 1

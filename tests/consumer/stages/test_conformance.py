"""What every stage must do. A stage's own test module gives it a `SAMPLE`: a config, and rows that keep it busy."""

import json
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import NamedTuple

import jsonschema
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consumer.model.outcome import Snapshot
from consumer.pipeline.chain import SECTIONS
from consumer.state.record import decode_record, encode_record
from tests.consumer.stages import goldens
from tests.consumer.stages.goldens import STAGES
from tests.release.comparison import assert_matches
from tests.support.rows import config_of, pipeline_of, readings_of

SCHEMA = json.loads(files("consumer").joinpath("event.schema.json").read_text())

each_stage = pytest.mark.parametrize("stage", STAGES, ids=lambda stage: stage.name)
each_stateful_stage = pytest.mark.parametrize("stage", [each for each in STAGES if each.section], ids=lambda s: s.name)


class Result(NamedTuple):
    events: list
    states: dict  # but for the offset at which each snapshot happened to be taken


class Trial:
    def __init__(self, stage):
        self.text, rows = goldens.sample_of(stage)
        self.feed = readings_of(rows)
        self.keys = sorted({row.key for row in rows})
        pipeline = pipeline_of(self.text)
        self.clean = result(pipeline.process(self.feed).events, pipeline)

    def part(self, start, end=None):
        return self.feed.take(np.arange(start, len(self.feed) if end is None else end))

    def moments(self):
        """Return places in the feed: just after some of its events, and evenly spread."""
        after_events = [event.source.offset + 1 for event in self.clean.events]
        spread = range(1, len(self.feed), len(self.feed) // 4)
        return sorted({*after_events[:: 1 + len(after_events) // 8], *spread} - {len(self.feed)})


trial_of = cache(Trial)


def result(events, pipeline, store=()):
    records = dict(store) | dict(pipeline.snapshots(1))
    return Result(events, {key: decode_record(record) | {"included": None} for key, record in records.items()})


def restored(text, store):
    pipeline = pipeline_of(text)
    assert not pipeline.restore(Snapshot(*item) for item in dict(store).items())
    return pipeline


@each_stage
def test_the_sample_is_eventful(stage):
    trial = trial_of(stage)
    events = trial.clean.events
    assert len(trial.keys) > 1
    assert all(stage.is_wanted(config_of(trial.text).rule_for(key)) for key in trial.keys)
    assert {event.kind for event in events if event.detector == stage.name} == set(stage.kinds)
    assert len({event.id for event in events}) == len(events) > 0
    for event in events:
        jsonschema.validate(json.loads(event.to_json()), SCHEMA)


@each_stage
def test_one_by_one_equals_one_batch(stage):
    trial = trial_of(stage)
    pipeline = pipeline_of(trial.text)
    events = [event for at in range(len(trial.feed)) for event in pipeline.process(trial.part(at, at + 1)).events]
    assert result(events, pipeline) == trial.clean


@each_stage
def test_a_series_is_judged_the_same_without_the_others(stage):
    trial = trial_of(stage)
    key = trial.keys[-1]
    alone = trial.feed.take(np.flatnonzero([each == key.encode() for each in trial.feed.keys]))
    assert pipeline_of(trial.text).process(alone).events == [each for each in trial.clean.events if each.key == key]


@each_stage
def test_a_restored_series_goes_on_exactly(stage):
    trial = trial_of(stage)
    for moment in trial.moments():
        pipeline = pipeline_of(trial.text)
        events, store = pipeline.process(trial.part(0, moment)).events, pipeline.snapshots(1)
        successor = restored(trial.text, store)
        assert list(map(successor.status, trial.keys)) == list(map(pipeline.status, trial.keys))
        assert result(events + successor.process(trial.part(moment)).events, successor, store) == trial.clean


@each_stage
@settings(max_examples=25, deadline=None)
@given(st.data())
def test_a_muted_re_reading_after_any_crash_changes_nothing(stage, data):
    trial = trial_of(stage)
    cuts = data.draw(st.lists(st.integers(1, len(trial.feed) - 1), max_size=8, unique=True))
    pipeline, store, events = pipeline_of(trial.text), {}, []
    for start, end in pairwise([0, *sorted(cuts), len(trial.feed)]):
        events += pipeline.process(trial.part(start, end)).events
        store.update(pipeline.snapshots(data.draw(st.sampled_from([0, 0.4, 1]))))
        if data.draw(st.booleans()):
            oldest, pipeline = pipeline.oldest_unsaved(), restored(trial.text, store)
            pipeline.process(trial.part(end if oldest is None else oldest, end))
    assert result(events, pipeline, store) == trial.clean


@each_stage
def test_a_move_to_another_table_keeps_everything(stage):
    trial = trial_of(stage)
    for moment in trial.moments():
        pipeline = pipeline_of(trial.text)
        events = pipeline.process(trial.part(0, moment)).events
        assert not pipeline.reconfigure(config_of(f"{trial.text}\nmin_deviation: 1e-300"))
        assert result(events + pipeline.process(trial.part(moment)).events, pipeline) == trial.clean


@each_stage
def test_a_row_that_is_given_back_is_clean_for_the_next_series(stage):
    trial = trial_of(stage)
    pipeline, (stays, *leave) = pipeline_of(trial.text), trial.keys
    pipeline.process(trial.feed)
    elsewhere = ", ".join(f"{{match: {key}, min_deviation: 1}}" for key in leave)
    pipeline.reconfigure(config_of(f"{trial.text}\nrules: [{elsewhere}]"))
    twin = trial.feed.take(np.flatnonzero([each == leave[-1].encode() for each in trial.feed.keys]))
    twin.keys[:] = [b"twin"] * len(twin)
    assert pipeline.status(stays)
    assert pipeline.process(twin).events == pipeline_of(trial.text).process(twin).events


@each_stage
def test_state_that_was_stored_earlier_goes_on_as_it_did(stage):
    assert goldens.path_for(stage).exists(), f"Write it with: {goldens.COMMAND}"
    for path in goldens.FOLDER.glob(f"{stage.name}.*"):
        golden = goldens.Golden.read(path)
        assert_matches(golden.play(), golden.expected, path.name)


@each_stateful_stage
def test_the_sample_depends_on_the_stages_section(stage):
    """Otherwise the tests above would pass for a stage that saved nothing."""
    trial = trial_of(stage)

    def differs(moment):
        pipeline = pipeline_of(trial.text)
        events, store = pipeline.process(trial.part(0, moment)).events, {}
        for key, record in pipeline.snapshots(1):
            bodies = decode_record(record, SECTIONS)
            del bodies[stage.section.name]
            store[key] = encode_record(bodies, SECTIONS)
        return events + restored(trial.text, store).process(trial.part(moment)).events != trial.clean.events

    assert any(map(differs, trial.moments()))


@pytest.mark.parametrize("stage", [each for each in STAGES if "cleared" in each.kinds], ids=lambda each: each.name)
def test_a_condition_that_began_in_unpublished_history_is_raised_afterwards(stage):
    trial = trial_of(stage)
    first = next(event for event in trial.clean.events if event.detector == stage.name)
    pipeline = pipeline_of(trial.text)
    pipeline.process(trial.part(0, first.source.offset + 1))
    assert pipeline.status(first.key).conditions
    pipeline.forget_alerts()
    later = restored(trial.text, pipeline.snapshots(1)).process(trial.part(first.source.offset + 1)).events
    again = next(event for event in later if (event.key, event.detector) == (first.key, stage.name))
    next_reading = trial.feed.keys.index(first.key.encode(), first.source.offset + 1)
    assert (again.kind, again.source.offset) == (first.kind, next_reading)

"""The measure of delivery: are the alerts, and the final state of each series, those of one uninterrupted run?"""

from itertools import groupby
from typing import NamedTuple

import msgspec
from confluent_kafka import Message

from consumer.config.loader import load_config
from consumer.formats.decoder import Decoder
from consumer.kafka.fetcher import as_columns
from consumer.kafka.layout import key_prefix
from consumer.model.partition_id import PartitionId
from consumer.pipeline.pipeline import Pipeline
from consumer.state.quota import Quota
from consumer.state.record import decode_record

# The clock raises no silence within a test, so the input alone decides the outcome.
KALMAN = {"detectors": ["kalman"], "silent_after": "1d"}


class Outcome(NamedTuple):
    events: list[dict]  # each series' in order, with any repeats
    states: dict[tuple[int, bytes], dict]  # by input partition and key

    @classmethod
    def of(cls, events, records):
        # A snapshot also says when it was taken, which is no part of what the series has learned.
        states = {series: decode_record(each) | {"included": None} for series, each in records.items() if each}
        return cls(sorted(events, key=lambda event: (event["source"]["partition"], event["key"])), states)

    def without_repeats(self):
        return self._replace(events=list({event["id"]: event for event in self.events}.values()))


def published(site, group=None, alerts=None):
    """Return what a reader of committed records finds. The state is final once the workers have stopped cleanly."""
    prefix = key_prefix(group or site.group, PartitionId(site.sensors, 0)).removesuffix(b"0/")
    records = {}
    for record in site.read(site.state):
        if record.key().startswith(prefix):
            partition, key = record.key().removeprefix(prefix).split(b"/", 1)
            records[int(partition), key] = record.value()
    return Outcome.of(site.events(alerts), records)


class CleanRun:
    """The pipeline alone, with no worker around it."""

    def __init__(self, config_path):
        self._config = load_config(config_path)
        self._quota = Quota(self._config.max_series)
        self._pipelines, self._events = {}, []

    def read(self, messages):
        for number, run in groupby(sorted(messages, key=Message.partition), Message.partition):
            batch = list(run)
            topic = batch[0].topic()
            if number not in self._pipelines:
                self._pipelines[number] = Pipeline(self._config, topic, number, self._quota)
            decoder = Decoder(self._config.inputs[0], topic, labels=self._config.operating_fields)
            readings = decoder.decode(as_columns(batch)).readings
            events = self._pipelines[number].process(readings).events
            self._events += [msgspec.json.decode(event.to_json()) for event in events]
        return self

    def reconfigure(self, config_path):
        self._config = load_config(config_path)
        for pipeline in self._pipelines.values():
            pipeline.reconfigure(self._config)
        return self

    def rewind(self, offset):
        for pipeline in self._pipelines.values():
            pipeline.rewind(offset)
        return self

    def mute(self):
        """Drop every trace of the events so far."""
        self._events.clear()
        for pipeline in self._pipelines.values():
            pipeline.forget_alerts()
        return self

    def outcome(self):
        assert self._events, "A clean run that raises nothing would prove nothing"
        records = {}
        for number, pipeline in self._pipelines.items():
            while snapshots := pipeline.snapshots(1):
                records |= {(number, key): record for key, record in snapshots}
        return Outcome.of(self._events, records)


def clean_outcome(site, config_path):
    return CleanRun(config_path).read(site.read(site.sensors)).outcome()


def finish(site, worker):
    """Let the last worker commit all input, and stop it."""
    worker.until(lambda: site.lag() == 0 and worker.get("/readyz")[0] == 200)
    worker.stop()


def assert_same(found, clean):
    assert found.events == clean.events
    assert found.states.keys() == clean.states.keys()
    assert [series for series, state in clean.states.items() if found.states[series] != state] == []


def assert_same_as_a_clean_run(site, last_worker):
    finish(site, last_worker)
    assert_same(published(site), clean_outcome(site, last_worker.config))

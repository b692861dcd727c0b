import json
from importlib.resources import files

import jsonschema
import numpy as np

from consumer.model.events import KINDS, SIGNAL_KINDS, Event, iso_time
from tests.support.rows import by_time, events_of, noise, rows_of, spiked

SCHEMA = json.loads(files("consumer").joinpath("event.schema.json").read_text())


def varied_events():
    gappy = np.where(np.arange(900) % 5 == 0, np.nan, noise(900, 1))
    pump = rows_of("pump", {"flow": spiked(noise(900), 300) + 30 * (np.arange(900) > 800), "heat": gappy})
    return events_of(by_time(rows_of("fan", noise(900)), pump[:400] + pump[600:]))


def test_events_follow_the_schema_and_the_schema_names_every_field():
    events = [json.loads(event.to_json()) for event in varied_events()]
    assert {event["kind"] for event in events} >= set(SIGNAL_KINDS) - {"stuck"}
    assert SCHEMA["properties"]["kind"]["enum"] == list(KINDS)
    for event in events:
        jsonschema.validate(event, SCHEMA)
        assert list(event) == SCHEMA["required"]
    assert list(Event.__struct_fields__) == list(SCHEMA["properties"])


def test_an_absent_value_is_null():
    spike = next(event for event in varied_events() if event.key == "pump" and event.source.offset == 601)
    flow, heat = json.loads(spike.to_json())["channels"]
    assert (flow["value"], heat["value"]) == (noise(900)[300] + 40, None)


def test_headers_are_cloud_events():
    event = varied_events()[0]
    assert dict(event.headers()) == {
        "ce_specversion": "1.0",
        "ce_id": event.id,
        "ce_source": "/tailwatch/sensors/0",
        "ce_type": f"tailwatch.{event.kind}",
        "ce_time": event.timestamp,
        "ce_subject": event.key,
        "content-type": "application/json",
    }


def test_times_are_rounded_to_milliseconds():
    assert iso_time(1772439306.9996) == "2026-03-02T08:15:07.000Z"
    assert iso_time(-252460800) == "1962-01-01T00:00:00.000Z"

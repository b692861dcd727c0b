import base64
import json

import numpy as np
import pytest

from consumer.attach.proposal import Proposal
from consumer.config.input import Input
from consumer.config.loader import load_config
from consumer.config.waveform import Waveform
from tests.consumer.attach.test_proposal import inspected, written
from tests.support.bursts import tone
from tests.support.schema_registry import Registry

SAMPLES = tone(49, 300, length=2560) + np.random.default_rng(0).normal(0, 40, 2560)
ARRAY = SAMPLES.round().tolist()


def packed(dtype):
    return base64.b64encode(SAMPLES.astype(dtype).tobytes()).decode()


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (
            {"odr": "800Hz", "rpm": 1470, "data": {"x": ARRAY, "y": ARRAY, "z": ARRAY}},
            [Waveform(samples="data.*", rate="odr", speed="rpm")],
        ),
        (
            {"values": ARRAY[:256], "spacing": 0.001, "speed_hz": 24.5, "unit": "mm/s"},
            [Waveform(samples="values", interval="spacing", speed="speed_hz", speed_unit="Hz", unit="mm/s")],
        ),
        (
            {"a": ARRAY, "b": ARRAY, "flags": [1, 0], "sampleRate": 3200, "scale": 0.001},
            [Waveform(samples=name, rate="sampleRate", scale=("scale",)) for name in "ab"],
        ),
        ({"xyz": [[each] * 3 for each in ARRAY], "fs": 3200}, [Waveform(samples="xyz", rate="fs")]),
        *(
            ({"raw": packed(dtype), "fs": 3200}, [Waveform(samples="raw", rate="fs", encoding=encoding)])
            for dtype, encoding in {"<i2": "int16", ">i2": "int16be", "<f4": "float32", ">f4": "float32be"}.items()
        ),
    ],
)
def test_the_proposal_reads_every_burst(message, expected, tmp_path):
    inspection = inspected([(b"motor", message)] * 3)
    text = str(Proposal(None, "kafka:9092", [inspection]))
    assert list(load_config(written(tmp_path, text)).inputs[0].waveforms) == expected
    assert "Unreadable  0% (0 messages)" in inspection.facts
    assert [fact for fact in inspection.facts if fact.startswith("Bursts") and fact.endswith(" Hz")]
    assert "`unit`" in inspection.warnings[0]


def test_avro_is_recognised_too():
    fields = [{"name": "x", "type": {"type": "array", "items": "float"}}, {"name": "rate", "type": "int"}]
    with Registry() as registry:
        write = registry.writer("avro", json.dumps({"type": "record", "name": "Burst", "fields": fields}))
        source = Input(topic="sensors", schema_registry={"url": registry.url})
        found = inspected([(b"motor", write({"x": ARRAY, "rate": 3200})[0])], source)
    assert found.source.waveforms == (Waveform(samples="x", rate="rate"),)


def test_the_field_that_names_the_sensor_is_found_beside_a_long_burst():
    messages = [(None, {"device_id": f"motor-{at % 2}", "fs": 3200, "x": ARRAY * 10}) for at in range(4)]
    assert inspected(messages).source.key == ("device_id",)


def test_without_a_rate_it_asks_for_one():
    assert "Set `rate`" in " ".join(inspected([(b"motor", {"x": ARRAY})]).warnings)
    row_of_sensors = inspected([(b"kiln", {"zones": ARRAY[:200]})])
    assert row_of_sensors.source.waveforms == ()
    assert "`waveforms`" in row_of_sensors.warnings[0]


def test_settings_that_are_given_are_kept():
    given = Input(topic="sensors", waveforms=(Waveform(samples="x", rate=800.0, bands=((5.0, 50.0),)),))
    assert inspected([(b"motor", {"x": ARRAY, "fs": 3200})], given).source == given

import base64
import gzip
import json
from io import BytesIO

import numpy as np
import pytest
from scipy.io import wavfile

from consumer.config.input import Input
from consumer.config.waveform import Waveform
from consumer.errors import UsageError
from consumer.model.readings import MOST_SAMPLES
from tests.support import files
from tests.support.bursts import tone
from tests.support.decoding import batch, decode, decoder_for, read
from tests.support.schema_registry import Registry

COUNTS = tone(50, 1000, length=1024).round().astype(int)  # of a thousandth of g
VELOCITY = 9806.65 / (2 * np.pi * 50) / 2**0.5


def packed(dtype, samples=COUNTS):
    return base64.b64encode(samples.astype(dtype).tobytes()).decode()


def channels(message, source=None, **settings):
    waveform = Waveform(**{"samples": "x", "rate": 4096.0, "scale": (0.001,)} | settings)
    found = read(message, waveforms=(waveform,), **source or {})
    return found if isinstance(found, str) else found[0][2]


@pytest.mark.parametrize(
    ("message", "settings"),
    [
        ({"x": COUNTS.tolist()}, {}),
        ({"x": list(map(str, COUNTS))}, {}),
        ({"x": packed("<i2")}, {"encoding": "int16"}),
        ({"x": packed(">f4")}, {"encoding": "float32be"}),
        ({"x": packed("<u2", COUNTS + 32768)}, {"encoding": "uint16"}),
        ({"x": COUNTS.tolist(), "odr": "4096Hz"}, {"rate": "odr"}),
        ({"x": COUNTS.tolist(), "odr": "4.096 kHz"}, {"rate": "odr"}),
        ({"x": COUNTS.tolist(), "dt": 1 / 4096}, {"rate": None, "interval": "dt"}),
        ({"x": COUNTS.tolist(), "range": 2}, {"scale": ("range", 0.0005)}),
        ({"x": COUNTS.tolist()}, {"unit": "m/s2", "scale": (0.00980665,)}),
        ({"x": COUNTS.tolist()}, {"unit": "mm/s", "scale": (VELOCITY * 2**0.5 / 1000,)}),
        ({"schema": None, "payload": {"x": COUNTS.tolist()}}, {}),
    ],
)
def test_every_spelling_gives_the_same_velocity_and_no_other_field_is_a_channel(message, settings):
    found = channels(message, **settings)
    assert found["x.velocity_rms"] == pytest.approx(VELOCITY, rel=0.01)
    assert all(name.startswith("x.") for name in found)


@pytest.mark.parametrize(("speed", "unit"), [(3000, "rpm"), (-3000, "rpm"), (50, "Hz"), ("50 Hz", "rpm")])
def test_the_speed_finds_the_shafts_order(speed, unit):
    found = channels({"x": COUNTS.tolist(), "n": speed}, speed="n", speed_unit=unit)
    assert found["x.order_1"] == pytest.approx(VELOCITY, rel=0.01)


AXES = np.outer([1, 2, 3], COUNTS)


@pytest.mark.parametrize(
    ("field", "settings"),
    [
        (dict(zip("xyz", AXES.tolist(), strict=True)) | {"state": "ok"}, {"samples": "data.*"}),
        (AXES.tolist(), {"samples": "data"}),
        (AXES.T.tolist(), {"samples": "data"}),
        (packed("<i2", AXES.T), {"samples": "data", "encoding": "int16", "axes": ("x", "y", "z")}),
    ],
    ids=["a field each", "a row each", "a row for each sample", "interleaved"],
)
def test_three_axes(field, settings):
    found = channels({"data": field, "temp": 21}, **settings)
    assert [found[f"data.{axis}.peak"] for axis in "xyz"] == pytest.approx([1, 2, 3], rel=0.03)
    assert found["temp"] == 21


def test_a_flawed_axis_leaves_the_others():
    found = channels({"x": COUNTS.tolist(), "y": [0] * 1024}, samples="*")
    assert {name.partition(".")[0] for name in found} == {"x"}


def test_channels_choose_among_the_figures():
    assert list(channels({"x": COUNTS.tolist(), "temp": 1}, {"channels": ("*.rms",)})) == ["x.rms"]


def test_each_expanded_item_has_its_own_burst():
    message = {"fs": 4096, "items": [{"id": name, "x": row.tolist()} for name, row in zip("abc", AXES, strict=True)]}
    waveforms = (Waveform(samples="items.x", rate="fs", scale=(0.001,)),)
    found = read(message, waveforms=waveforms, expand="items", key=("items.id",))
    assert [(key, round(values["items.x.peak"])) for key, _, values in found] == [("a", 1), ("b", 2), ("c", 3)]


@pytest.mark.parametrize(
    ("kind", "samples", "encoding"),
    [({"type": "array", "items": "float"}, COUNTS.tolist(), None), ("bytes", COUNTS.astype("<i2").tobytes(), "int16")],
    ids=["an array", "bytes"],
)
def test_avro(kind, samples, encoding):
    schema = {"type": "record", "name": "Burst", "fields": [{"name": "x", "type": kind}]}
    with Registry() as registry:
        payload, _ = registry.writer("avro", json.dumps(schema))({"x": samples})
        found = channels(payload, {"schema_registry": {"url": registry.url}}, encoding=encoding)
    assert found["x.velocity_rms"] == pytest.approx(VELOCITY, rel=0.01)


@pytest.mark.parametrize(
    ("message", "settings", "detail"),
    [
        ({"x": packed("<i2")}, {}, "needs an `encoding`"),
        ({"x": "not base64!"}, {"encoding": "int16"}, "is not base64"),
        ({"x": [[1, 2], 3]}, {}, "an array for each axis"),
        ({"x": AXES.tolist()}, {"axes": ("a", "b")}, "has 3 axes"),
        ({"x": COUNTS.tolist()}, {"scale": ("range",)}, "needs a number in the field 'range'"),
    ],
)
def test_a_message_that_does_not_fit_its_settings_is_rejected_with_the_cause(message, settings, detail):
    decoder = decoder_for(waveforms=(Waveform(samples="x", rate=4096.0, **settings),))
    [(_, reason, found)] = decode([message], decoder=decoder)[1]
    assert (reason, detail in found) == ("malformed", True)


@pytest.mark.parametrize("encoding", [None, "int16"])
def test_the_most_samples_are_read_and_one_more_is_refused_unread(encoding, monkeypatch):
    def decoded(count):
        samples = np.resize(COUNTS[:1000] // 100, count)
        message = json.dumps({"x": packed("<i2", samples) if encoding else samples.tolist()}).encode()
        waveforms = (Waveform(samples="x", rate=4096.0, encoding=encoding),)
        return decoder_for(waveforms=waveforms).decode(batch([gzip.compress(message, 1)]))

    assert len(decoded(MOST_SAMPLES).readings.bursts[0]["x"].samples) == MOST_SAMPLES >= 262_144
    monkeypatch.delattr("consumer.formats.waveforms.axes_in")
    assert [each.reason for each in decoded(MOST_SAMPLES + 1).rejections] == ["too_many_samples"]


@pytest.mark.parametrize("length", [256, 2560, 25_600])
def test_a_long_array_without_settings_draws_a_message_that_names_them(length, caplog):
    _, rejections = decode([{f"array of {length}": [1.5] * length}])
    assert "`waveforms`" in (rejections[0][2] if length > 1024 else caplog.text)


def wav(samples, rate=4096):
    wavfile.write(file := BytesIO(), rate, samples)
    return file.getvalue()


def recording(content, **settings):
    return files.read(content, "motor.wav", source=Input(topic="", waveforms=(Waveform(**settings),)))


@pytest.mark.parametrize(
    ("dtype", "full", "zero"), [("i2", 2**15, 0), ("i4", 2**31, 0), ("u1", 128, 128), ("f4", 1, 0)]
)
def test_a_wav_file_is_cut_into_bursts_in_shares_of_full_scale(dtype, full, zero):
    samples = tone(50, 0.5, length=3 * 4096 + 5)[:, None] * [1, 0.5] * full + zero
    rows, remarks = recording(wav((samples if dtype == "f4" else samples.round()).astype(dtype)), scale=(2.0,))
    assert [row[:3] for row in rows] == [(second, b"motor", second) for second in range(3)]
    velocities = [rows[2][3][f"{axis}.velocity_rms"] for axis in "xy"]
    assert velocities == pytest.approx([VELOCITY, VELOCITY / 2], rel=0.01)
    assert remarks == ["read as 3 bursts of 4,096 samples at 4,096 Hz, and left out the last 5 samples"]


@pytest.mark.parametrize(
    ("settings", "complaint"), [({"speed": "rpm"}, "must be numbers"), ({"samples": "data"}, "its axes, which are x")]
)
def test_settings_that_fit_no_wav_file_are_named(settings, complaint):
    with pytest.raises(UsageError, match=complaint):
        recording(wav(COUNTS.astype("i2")), **settings)


def test_a_damaged_wav_file_is_read_or_refused_with_its_cause():
    whole, refusals = wav(COUNTS.astype("i2")), 0
    cut = [whole[:end] for end in range(4, 60)]
    for content in cut + [whole[:at] + bytes([byte]) + whole[at + 1 :] for at in range(4, 44) for byte in (0, 3, 255)]:
        try:
            assert recording(content)[0]
        except UsageError:
            refusals += 1
    assert refusals > len(cut)

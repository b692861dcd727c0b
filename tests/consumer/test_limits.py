import gzip
import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from consumer.config.input import Input
from consumer.config.rule import Rule
from consumer.config.settings import Config
from consumer.formats.decoder import Decoder
from consumer.model.readings import LARGEST_MESSAGE, LARGEST_UNPACKED, LONGEST_KEY, LONGEST_NAME, Messages
from consumer.pipeline.pipeline import Pipeline
from consumer.state.quota import Quota
from detectors.kalman.detector import Kalman
from tests.support.limits import LIMITS

MANUAL = Path(__file__).parents[2] / "docs" / "limits.md"
MEBIBYTE = 1 << 20


def decode(messages):
    keys, values = map(list, zip(*messages, strict=True))
    offsets = np.arange(len(keys))
    return Decoder(Input(topic="sensors"), "sensors").decode(Messages(keys, values, offsets, 1.7e9 + offsets))


def pipeline_for(series):
    return Pipeline(Config(rules=(Rule(detectors=(Kalman(order=0),)),)), "sensors", 0, Quota(series))


# Many messages alike take the decoder's fast path. The large ones would take too long.
CASES = [(name, 1) for name in LIMITS] + [(name, 40) for name in ("nesting", "channels", "key", "name")]


@pytest.mark.parametrize(("name", "copies"), [*CASES, ("size", 10), ("fields", 10)])
def test_a_message_at_a_limit_is_read_and_one_past_it_refused(name, copies):
    limit = LIMITS[name]
    readings, rejections = decode([limit.message(limit.most)] * copies + [limit.message(limit.most + 1)] * copies)
    assert set(readings.offsets.tolist()) == set(range(copies))
    assert [(each.message, each.reason) for each in rejections] == [(copies + n, limit.reason) for n in range(copies)]
    assert str(limit.most) in rejections[0].detail.replace(",", "")


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: gzip.compress(bytes(MEBIBYTE)) * 1000, "too_large"),
        (lambda: gzip.compress(bytes(8 * LARGEST_UNPACKED), 1), "too_large"),
        (lambda: b"[" * LARGEST_MESSAGE, "too_deep"),
        (lambda: json.dumps({"n" * MEBIBYTE: [1] * 1000}).encode(), "name_too_long"),
        (lambda: json.dumps({"n" * 1000: [1] * 300_000}).encode(), "too_many_fields"),
    ],
    ids=["many gzip members", "one gzip member", "brackets", "a long name over many fields", "a waveform"],
)
def test_a_message_far_past_a_limit_is_refused_before_it_swells(make, reason):
    value = make()
    tracemalloc.start()
    try:
        _, rejections = decode([(b"k", value)])
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert [each.reason for each in rejections] == [reason]
    assert peak < 4 * LARGEST_UNPACKED


def test_series_past_the_limit_are_counted_and_the_others_go_on():
    pipeline = pipeline_for(series=3)
    assert not pipeline.process(decode([(key, b"1") for key in (b"a", b"b", b"c")]).readings).skipped
    later = decode([(key, b"1") for key in (b"a", b"b", b"c", b"d", b"a", b"d")]).readings.take(np.arange(3, 6))
    assert pipeline.process(later).skipped == {"series_limit": 2}
    assert (pipeline.status("a").readings, pipeline.status("d")) == (2, None)


def test_the_largest_event_fits_a_topic_with_default_settings():
    """JSON spends six bytes on a control character."""
    names = [str(number).rjust(LONGEST_NAME, "\x01") for number in range(Kalman().most_channels())]
    values = np.random.default_rng(1).normal(size=(400, len(names))).round(3)
    values[-1] += 100
    messages = [(b"\x01" * LONGEST_KEY, json.dumps(dict(zip(names, row, strict=True))).encode()) for row in values]
    event = pipeline_for(series=1).process(decode(messages).readings).events[-1]
    assert event.source.offset == len(values) - 1
    assert len(event.to_json()) + len(repr(event.headers())) + len(event.key) < 1_000_000


@pytest.mark.parametrize("limit", LIMITS.values(), ids=LIMITS)
def test_the_manual_states_each_limit(limit):
    value = f"{limit.most // MEBIBYTE} MiB" if limit.most >= MEBIBYTE else f"{limit.most:,}"
    assert [row for row in MANUAL.read_text().splitlines() if f"| {value}" in row and f"`{limit.reason}`" in row]

"""The manual's own examples."""

import gzip
import re
from pathlib import Path
from typing import get_args

import pytest
from msgspec.structs import replace

from consumer.config.loader import load_config
from consumer.formats.decoder import Decoder
from consumer.formats.format import Reason
from consumer.formats.registry import FORMATS
from consumer.model.events import iso_time
from tests.support.decoding import batch, decoder_for
from tests.support.schema_registry import Registry

DOCS = Path(__file__).parents[3] / "docs"
MANUAL = (DOCS / "formats.md").read_text()
EXAMPLES = {
    section.partition("\n")[0]: blocks
    for section in MANUAL.split("\n## ")
    if (blocks := dict(re.findall(r"```(\w+)\n(.*?)```", section, re.DOTALL)))
}


def payload_of(blocks):
    return bytes.fromhex(blocks["hex"]) if "hex" in blocks else (blocks.get("json") or blocks["influx"]).encode()


def key_for(blocks):
    return b"spBv1.0/plant/NBIRTH/edge-1" if "format: sparkplug}" in blocks["yaml"] else b"pump-7"


def shown(readings):
    for key, time, shape, values in zip(readings.keys, readings.times, readings.shape_of, readings.values, strict=True):
        pairs = " ".join(f"{name}={value:g}" for name, value in zip(readings.shapes[shape], values, strict=False))
        yield f"{key.decode()}  {iso_time(time).removeprefix('2026-03-02T')[:-1]}  {pairs.replace('=nan', '=bad')}"


@pytest.mark.parametrize("blocks", EXAMPLES.values(), ids=EXAMPLES)
def test_an_example_gives_the_readings_shown(blocks, tmp_path, monkeypatch):
    with Registry() as registry:
        if "avro" in blocks:
            registry.writer("avro", blocks["avro"])({"measured": 0, "flow": 0})
        registry.demand_password("reader:open-sesame")
        for name, value in {"URL": registry.url, "USER": "reader", "PASSWORD": "open-sesame"}.items():
            monkeypatch.setenv(f"REGISTRY_{name}", value)
        (tmp_path / "config.yaml").write_text(blocks["yaml"])
        [source] = load_config(tmp_path / "config.yaml").inputs

        messages = batch(
            [payload_of(blocks), gzip.compress(payload_of(blocks))], [key_for(blocks)] * 2, 0, 1772439330.0
        )
        for each in (source, replace(source, format="auto")):
            readings, rejections = Decoder(each, "sensors").decode(messages)
            assert (list(shown(readings)), rejections) == (blocks["text"].splitlines() * 2, [])


def test_every_format_has_an_example_that_auto_names():
    messages = batch([*map(payload_of, EXAMPLES.values()), None], [*map(key_for, EXAMPLES.values()), None])
    names = {decoder_for().format_of(messages, index) for index in range(len(messages.values))}
    assert names == FORMATS.keys() - {"auto"} | {None}


def test_every_reason_is_explained():
    pages = MANUAL + (DOCS / "limits.md").read_text()
    assert [reason for reason in get_args(Reason) if f"`{reason}`" not in pages] == []

"""docs/vibration.md against the product."""

import json
import re
from pathlib import Path

import pytest
from msgspec.structs import fields

from consumer.config.bearing import Bearing
from consumer.config.iso_20816 import Iso20816
from consumer.config.waveform import Waveform
from detectors.vibration.burst import FLAWS
from tests.support.commands import tailwatch
from tests.support.rows import config_of

MANUAL = (Path(__file__).parents[2] / "docs" / "vibration.md").read_text()
EXAMPLE, TOPIC, BEARINGS = re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)


def test_the_example_gives_the_events_shown(tmp_path):
    (tmp_path / "motor.yaml").write_text(EXAMPLE)
    tailwatch("simulate", "--file", tmp_path / "motor.wav")
    printed = tailwatch("replay", "--config", tmp_path / "motor.yaml", "--json", tmp_path / "motor.wav").stdout
    events = [each for each in map(json.loads, printed.splitlines()) if each["detector"] != "auto"]
    shown = re.findall(r"^\| (\d+) \| `(\w+)` \| (.*) \|$", MANUAL, re.MULTILINE)
    assert [(str(each["source"]["offset"]), each["kind"], each["summary"]) for each in events] == shown


def test_the_other_configs_load():
    config = config_of(TOPIC + BEARINGS)
    assert config.inputs[0].waveforms[0].rate == "odr"
    assert [each.name for each in config.rule_for("motor-1").bearings] == ["drive end", "fan end"]


@pytest.mark.parametrize("settings", [Waveform, Bearing, Iso20816])
def test_every_setting_is_explained(settings):
    assert [each.name for each in fields(settings) if f"`{each.name}`" not in MANUAL] == []


def test_every_flaw_is_explained():
    assert [each for each in FLAWS if f"`{each}`" not in MANUAL] == []

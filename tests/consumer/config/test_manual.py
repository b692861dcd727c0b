"""docs/configuration.md against the settings that exist."""

import re
from pathlib import Path

import pytest
from msgspec.structs import fields

from consumer.config.input import Input
from consumer.config.loader import load_config
from consumer.config.rule import Rule
from consumer.config.settings import Config, MetricsSettings
from detectors.core.registry import BUILT_IN, detector_types

MANUAL = (Path(__file__).parents[3] / "docs" / "configuration.md").read_text()


def rows_under(heading):
    """Return the rest of each row of a section's table, by the name in its first cell."""
    section = MANUAL.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return dict(re.findall(r"^\| \[?`([\w.-]+)`[^|]*\| (.*) \|$", section, re.MULTILINE))


def names_in(struct):
    return {field.name for field in fields(struct)}


def test_every_setting_is_listed_and_no_other():
    metrics = {f"metrics.{name}" for name in names_in(MetricsSettings)}
    assert rows_under("Settings").keys() == names_in(Config) - {"metrics"} | metrics
    assert rows_under("Inputs").keys() == names_in(Input)
    assert rows_under("Rules").keys() == names_in(Rule) | {"false_alarm_every"}


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_setting_of_a_detector_is_listed_with_its_default(name):
    def spelled(default):
        return "" if default in (None, ()) else str(default).lower().strip("()")

    listed = dict(re.findall(r"`(\w+)`(?: \((.*?)\))?", rows_under("Detectors")[name]))
    defaults = {field.name: spelled(field.default) for field in fields(detector_types()[name])}
    del defaults["false_alarm_every"]
    assert listed == defaults | ({"timezone": "the rule's"} if "timezone" in defaults else {})


def test_the_defaults_that_are_quoted_change_nothing(tmp_path):
    rows = rows_under("Settings") | rows_under("Rules") | rows_under("Inputs")
    quoted = {name: found[1] for name, row in rows.items() if (found := re.match(r"`([^`]+)` \|", row))}
    del quoted["match"], quoted["good"]  # which cannot stand alone
    (tmp_path / "config.yaml").write_text("".join(f"{name}: {value}\n" for name, value in quoted.items()))
    assert quoted["detectors"] == "auto"
    assert load_config(tmp_path / "config.yaml", topics=["a"]) == load_config(None, topics=["a"])


def test_the_example_loads(tmp_path, monkeypatch):
    monkeypatch.setenv("KAFKA_PASSWORD", "open-sesame")
    (tmp_path / "config.yaml").write_text(re.search(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)[1])
    detectors = load_config(tmp_path / "config.yaml").rule_for("pump-7").detectors
    assert [detector.name for detector in detectors] == ["auto", "nlms-gev"]

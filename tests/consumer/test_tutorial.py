"""docs/tutorial.md, followed step by step."""

import json
import re
from datetime import date
from pathlib import Path

import pytest

from tests.support.commands import tailwatch

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text()


def block(language):
    return re.search(rf"\n\n```{language}\n(.*?)```", TUTORIAL, re.DOTALL)[1]


@pytest.fixture
def sample(tmp_path):
    tailwatch("simulate", "--file", tmp_path / "pump.csv")
    return tmp_path / "pump.csv"


def test_a_replay_with_no_settings_gives_the_advice_that_is_quoted(sample):
    done = tailwatch("replay", sample)
    assert block("") in done.stdout + done.stderr


def test_the_config_gives_three_wear_events_a_month_ahead_of_the_limit(sample, tmp_path):
    (tmp_path / "pump.yaml").write_text(block("yaml"))
    printed = tailwatch("replay", "--config", tmp_path / "pump.yaml", "--json", sample).stdout
    events = [json.loads(line) for line in printed.splitlines()]
    wear = [(each["timestamp"][:10], each["severity"], each["summary"]) for each in events if each["kind"] == "wear"]
    limit = next(each["timestamp"][:10] for each in events if each["kind"] == "limit")
    assert wear == re.findall(r"^\| (2026\S+) \| `(\w+)` \| (.*) \|$", TUTORIAL, re.MULTILINE)
    assert events[0]["kind"] == "wear"
    assert f"comes on {limit}" in TUTORIAL
    assert f"{(date.fromisoformat(limit) - date.fromisoformat(wear[0][0])).days} days after" in TUTORIAL


def test_a_file_that_exists_is_not_replaced(sample):
    sample.write_text("mine")
    assert "File exists" in tailwatch("simulate", "--file", sample, status=2).stderr
    assert sample.read_text() == "mine"

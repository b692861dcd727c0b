"""The example plugin, built and installed by pip, and found through its entry point."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import detectors
from tests.support.commands import tailwatch

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "plugin"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The environment in which it is installed. Other tests do not see it."""
    folder = tmp_path_factory.mktemp("plugin")
    source = shutil.copytree(EXAMPLE, folder / "source")  # a build writes beside its source
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "--target", folder / "site", source], check=True)
    return {"PYTHONPATH": str(folder / "site")}


def test_the_manuals_config_raises_its_events(installed, tmp_path):
    config, table = tmp_path / "config.yaml", tmp_path / "pump-7.csv"
    config.write_text(re.search(r"```yaml\n(.*?)```", (ROOT / "docs" / "library.md").read_text(), re.DOTALL)[1])
    values = np.random.default_rng(0).normal(20, 0.5, 300) + 30 * (np.arange(300) >= 200)
    table.write_text("timestamp,flow\n" + "".join(f"{1_700_000_000 + at},{each}\n" for at, each in enumerate(values)))
    replay = "replay", table, "--config", config, "--json"

    [event] = map(json.loads, tailwatch(*replay, environment=installed).stdout.splitlines())
    assert (event["detector"], event["kind"], event["source"]["offset"]) == ("slew", "outlier", 200)
    assert event["channels"][0]["expected"] == values[199]
    assert "type must be one of" in tailwatch(*replay, status=2).stderr


def test_it_passes_the_conformance_suite_and_its_own_example(installed):
    suite = ["tests/detectors/test_conformance.py", f"{installed['PYTHONPATH']}/tailwatch_slew.py", "-k", "slew"]
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *suite]
    done = subprocess.run(command, cwd=ROOT, env=os.environ | installed, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert int(re.search(r"(\d+) passed", done.stdout)[1]) > 20


def test_it_needs_only_public_names():
    tree = ast.parse((EXAMPLE / "tailwatch_slew.py").read_text())
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and "detectors" in node.module]
    assert [node.module for node in imports] == ["detectors"]
    assert {alias.name for alias in imports[0].names} <= set(detectors.__all__)

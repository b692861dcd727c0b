"""The registry and the kernel cache, each seen from a fresh process."""

import os
import subprocess
import sys

import pytest

CALL = "from plant.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


def python(folder, code, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", code]
    return subprocess.run(command, cwd=folder, env=inherited | environment, capture_output=True, text=True, check=True)


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "plant"
    folder.mkdir()
    header = "from detectors.core.compiled import kernel\n"
    (folder / "constants.py").write_text("ANSWER = 1\n")
    (folder / "inner.py").write_text(header + "from .constants import ANSWER\n@kernel\ndef inner(): return ANSWER\n")
    (folder / "outer.py").write_text(header + "from plant import inner\n@kernel\ndef outer(): return inner.inner()\n")
    return folder


def test_an_edit_two_imports_away_recompiles_a_kernel(package):
    assert python(package.parent, CALL).stdout == "1 0\n"
    assert python(package.parent, CALL).stdout == "1 1\n"
    (package / "constants.py").write_text("ANSWER = 2\n")
    assert python(package.parent, CALL).stdout == "2 0\n"


def test_an_unwritable_install_caches_elsewhere_or_not_at_all(package):
    blocked = package / "__pycache__"
    blocked.touch()  # a file in the folder's place stops even root
    home = str(package.parent / "home")
    assert [python(package.parent, CALL, XDG_CACHE_HOME=home, HOME=home).stdout for _ in "12"] == ["1 0\n", "1 1\n"]
    homeless = python(package.parent, CALL, XDG_CACHE_HOME=str(blocked), HOME=str(blocked))
    assert homeless.stdout == "1 0\n"
    assert homeless.stderr.count("NUMBA_CACHE_DIR") == 1


def test_plugins_are_listed_and_types_load_only_when_looked_up(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from detectors.core.detector import Detector\nclass Mine(Detector, frozen=True): name = 'mine'\n"
    )
    metadata = tmp_path / "mine-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(
        "[tailwatch.detectors]\nmine = mine:Mine\nbroken = mine:Absent\nkalman = mine:Mine\n"
    )
    code = """
import sys
from detectors.core.registry import detector_types
types = detector_types()
print("mine" in types, "mine" in sys.modules, "detectors.kalman" in sys.modules)
print(types["mine"].__name__, types["kalman"].__name__)
try:
    types["broken"]
except ImportError as error:
    print(error)
"""
    listed, loaded, error = python(tmp_path, code).stdout.splitlines()
    assert (listed, loaded) == ("True False False", "Mine Kalman")
    assert error.startswith("cannot load the detector type 'broken' from mine:Absent")

"""The first release's code, taken from the history and run by this interpreter."""

import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import suppress
from io import BytesIO
from pathlib import Path

import pytest

RELEASE = "31eba2a"
_ROOT = Path(__file__).parents[2]
_FOLDER = _ROOT / ".cache" / f"release-{RELEASE}"

# An editable install would supply today's modules for any name that the release lacks, so its finder goes.
_LAUNCHER = """
import runpy, sys
from pathlib import Path

folder, root, module = sys.argv[1:4]
del sys.argv[1:4]
sys.meta_path[:] = [finder for finder in sys.meta_path if not finder.__module__.startswith("__editable__")]
sys.path[:0] = [folder, root]
import consumer, detectors

for package in (consumer, detectors):
    assert Path(package.__file__).is_relative_to(folder), f"{package.__file__} is not the release's"
runpy.run_module(module, run_name="__main__")
"""


class NoReleaseError(Exception):
    pass


def release_program(module="consumer"):
    """Return the command that runs a module on the release's packages: by default, `tailwatch` itself."""
    if not _FOLDER.is_dir():
        _unpack()
    return [sys.executable, "-c", _LAUNCHER, str(_FOLDER), str(_ROOT), module]


def release_or_skip():
    try:
        return release_program()
    except NoReleaseError as error:
        return (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


def _unpack():
    command = ["git", "archive", RELEASE, "consumer", "detectors"]
    try:
        archive = subprocess.run(command, cwd=_ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        raise NoReleaseError(f"needs git, and the commit {RELEASE} in the history: git fetch --unshallow") from error
    _FOLDER.parent.mkdir(exist_ok=True)
    # Moved into place whole, because another test process may be doing the same.
    with tempfile.TemporaryDirectory(dir=_FOLDER.parent) as scratch, tarfile.open(fileobj=BytesIO(archive)) as files:
        unpacked = Path(scratch, "release")
        files.extraction_filter = getattr(tarfile, "data_filter", None)  # Python has it from 3.11.4
        files.extractall(unpacked)
        with suppress(OSError):
            unpacked.rename(_FOLDER)

import ast
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

from tests.support.demo import await_water_hammer, running_demo

ROOT = Path(__file__).parents[1]
PACKAGES = ("consumer", "detectors")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
# Without the caller's PYTHONPATH or git hook variables, nothing leads back to the checkout.
OUTSIDE = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "GIT_"))}


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=OUTSIDE, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def names(requirements):
    return {re.sub(r"[-_.]+", "-", re.match(r"[\w.-]+", requirement)[0]).lower() for requirement in requirements}


def declared(*, without=()):
    extras = [
        each for extra, group in PROJECT["optional-dependencies"].items() if extra not in without for each in group
    ]
    return names(PROJECT["dependencies"] + extras) - {"tailwatch"}


def files(folder):
    found = (path for package in PACKAGES for path in (folder / package).rglob("*"))
    return {path.relative_to(folder) for path in found if path.is_file() and "__pycache__" not in path.parts}


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a new repository, so that a build leaves nothing in the checkout."""
    folder = tmp_path_factory.mktemp("repository")
    for package in PACKAGES:
        shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "."], ["commit", "--message", "All"]):
        run(*git, *arguments, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """A new environment that borrows this one's libraries, but not its editable Tailwatch."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, symlinks=True)
    (site_packages(folder) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return folder


def site_packages(environment):
    return Path(sysconfig.get_path("purelib", "venv", {"base": environment}))


def wheel(repository, folder):
    # By way of the source distribution, so that a file missing from either shows.
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, cwd=repository)
    return next(folder.glob("*.whl"))


def git_url(repository, _folder):
    return f"git+{repository.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_install_runs_the_demo_outside_the_checkout(source, repository, environment, tmp_path):
    installed = site_packages(environment)
    for package in PACKAGES:
        shutil.rmtree(installed / package, ignore_errors=True)
    install = [environment / "bin" / "python", "-m", "pip", "install", "--ignore-installed", "--no-index", "--no-deps"]
    run(*install, "--no-build-isolation", "--no-compile", source(repository, tmp_path), cwd=tmp_path)
    assert files(installed) == files(repository)

    # With the same paths and times, the second install finds the kernels that the first one compiled.
    for path in files(installed):
        os.utime(installed / path, (1e9, 1e9))
    variables = OUTSIDE | {"NUMBA_CACHE_DIR": str(environment / "kernels")}
    with running_demo(
        [environment / "bin" / "tailwatch"], "--json", "--port", "0", cwd=tmp_path, env=variables
    ) as demo:
        assert await_water_hammer(demo)["kind"] == "outlier"


def test_every_library_that_the_source_imports_is_declared():
    imported = set()
    for path in (ROOT / path for path in files(ROOT) if path.suffix == ".py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported.update(alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    libraries, providers = imported - sys.stdlib_module_names - set(PACKAGES), packages_distributions()
    assert "numpy" in libraries
    assert {name for name in libraries if not names(providers.get(name, [name])) & declared(without=["dev"])} == set()


def test_every_declared_library_is_pinned():
    pins = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    assert [pin for pin in pins if not re.fullmatch(r"[\w.-]+==[\w.]+(; .*)?", pin)] == []
    assert declared() - names(pins) == set()

"""Builds and runs deploy/Dockerfile without a container engine.

Its instructions run as written, in bubblewrap. This machine's /usr and Python stand in for the base image, and pip
installs only Tailwatch, whose libraries are borrowed from this environment.
"""

import json
import os
import re
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

from tests.deploy.tools import DEPLOY, ROOT, run, tool

_LIBRARIES = "/libraries"  # not where they are outside, which may be in a /tmp that the container replaces
_BASE_VARIABLES = {"PATH": f"{sys.base_prefix}/bin:/usr/bin:/bin", "PYTHONPATH": _LIBRARIES}
_OFFLINE_PIP = {"PIP_NO_INDEX": "1", "PIP_NO_DEPS": "1", "PIP_IGNORE_INSTALLED": "1"}
_OFFLINE_PIP |= {"PIP_NO_BUILD_ISOLATION": "0"}  # pip reads this one backwards


class Stage:
    def __init__(self, root, variables):
        self.root = root
        self.variables = dict(variables)
        self.folder, self.user, self.entrypoint = "/", None, []
        root.mkdir()

    def path(self, inside):
        return self.root / Path(self.folder, inside).relative_to("/")

    def command(self, arguments, variables=None, mounts=(), building=False):
        """`mounts` are triples of a folder, its path inside and whether it is writable. Nothing else is."""
        borrowed = [path for path in ("/usr", "/bin", "/lib", "/lib64", "/etc/ld.so.cache") if Path(path).exists()]
        mounts = [(path, path, False) for path in (*borrowed, sys.base_prefix)] + list(mounts)
        mounts.append((sysconfig.get_path("purelib"), _LIBRARIES, False))
        command = [tool("bwrap"), "--die-with-parent", "--unshare-pid", "--as-pid-1", "--clearenv"]
        command += ["--bind", self.root, "/", "--proc", "/proc", "--dev", "/dev", "--remount-ro", "/dev"]
        for outside, inside, writable in mounts:
            # bubblewrap would give these the modes that they have outside.
            self.path(inside).parent.mkdir(parents=True, exist_ok=True)
            command += ["--bind" if writable else "--ro-bind", outside, inside]
        command += ["--tmpfs", "/tmp"] if building else ["--remount-ro", "/"]
        for name, value in (self.variables | (variables or {})).items():
            command += ["--setenv", name, value]
        return [*command, "--chdir", self.folder, *self._as_user(), *arguments]

    def _as_user(self):
        if self.user is None:
            return []
        user, group = self.user.split(":")
        if os.geteuid():
            return ["--unshare-user", "--uid", user, "--gid", group]
        return [tool("setpriv"), f"--reuid={user}", f"--regid={group}", "--clear-groups", "--pdeathsig=KILL"]


def instructions():
    text = re.sub(r"^#.*\n|\\\n", "", (DEPLOY / "Dockerfile").read_text(), flags=re.MULTILINE)
    return [line.split(maxsplit=1) for line in text.splitlines() if line]


def build(folder, **arguments):
    """Return the last stage."""
    stages, stage, declared = {}, None, {}
    for number, (instruction, rest) in enumerate(instructions()):
        words = shlex.split(rest)
        match instruction:
            case "FROM":
                variables = stages[words[0]].variables if words[0] in stages else _BASE_VARIABLES
                stage = stages[words[-1] if "AS" in words else ""] = Stage(folder / str(number), variables)
            case "ENV":
                stage.variables |= (word.replace("$PATH", stage.variables["PATH"]).split("=", 1) for word in words)
            case "ARG":
                name, default = words[0].split("=")
                declared[name] = arguments.get(name, default)
            case "WORKDIR":
                stage.folder = rest
                stage.path(rest).mkdir()
            case "COPY" if words[0].startswith("--from="):
                earlier = stages[words[0].removeprefix("--from=")]
                shutil.copytree(earlier.path(words[1]), stage.path(words[2]), symlinks=True)
            case "COPY":
                for source in words[:-1]:
                    _copy_from_context(source, stage.path(words[-1]))
            case "RUN":
                run(*stage.command(["sh", "-c", rest], declared | _OFFLINE_PIP, building=True))
            case "USER":
                stage.user = rest
            case "ENTRYPOINT":
                stage.entrypoint = json.loads(rest)
            case _:
                assert instruction in ("EXPOSE", "CMD"), f"This stand-in for Docker does not know {instruction}"
    return stage


def _copy_from_context(source, target):
    assert f"!{source}" in (ROOT / ".dockerignore").read_text().splitlines(), f".dockerignore hides {source}"
    if (ROOT / source).is_dir():
        shutil.copytree(ROOT / source, target, ignore=shutil.ignore_patterns("__pycache__"))
    else:
        shutil.copy(ROOT / source, target)

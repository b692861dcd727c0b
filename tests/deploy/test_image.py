import json
import os
import platform
import signal
from pathlib import Path

import pytest

from deploy.image.compile_kernels import config_with
from detectors.core.registry import BUILT_IN
from tests.deploy.chart import LEAST, pod_of, render
from tests.deploy.container import build
from tests.deploy.tools import DEPLOY, daemon, run, tool
from tests.support.broker import free_port
from tests.support.feeds import stepping
from tests.support.scrape import fetch
from tests.support.topics import TIMEOUT, Site

# The oldest that NumPy runs on. Nehalem has neither AVX nor a fused multiply-add.
OLD_CPUS = {"x86_64": "Nehalem", "aarch64": "cortex-a53"}

# Decimals and a filter, as in a worker, and then whether each kernel was loaded or compiled.
SCORE = """
import json, numpy as np
from numba.core.event import install_recorder
from consumer.config.loader import load_config
from consumer.formats.decoder import Decoder
from consumer.pipeline.pipeline import Pipeline
from consumer.state.quota import Quota
from consumer.model.readings import Messages
from pathlib import Path

config = load_config(Path("/tmp/config.yaml"), topics=["sensors"])
values = Path("/tmp/messages").read_bytes().splitlines()
messages = Messages([b"pump"] * len(values), values, np.arange(len(values)), np.full(len(values), 2e9))
with install_recorder("numba:compile") as compiled:
    readings = Decoder(config.inputs[0], "sensors").decode(messages).readings
    events = Pipeline(config, "sensors", 0, Quota(1)).process(readings).events
print(json.dumps({"compiled": len(compiled.buffer), "events": [(each.kind, each.timestamp) for each in events]}))
"""


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    """With one detector, since all take minutes. TAILWATCH_IMAGE_DETECTORS names others; empty means all."""
    return build(tmp_path_factory.mktemp("image"), DETECTORS=os.environ.get("TAILWATCH_IMAGE_DETECTORS", "kalman"))


@pytest.fixture
def temp(tmp_path):
    """What the container sees as /tmp."""
    (tmp_path / "tmp").mkdir()
    (tmp_path / "tmp").chmod(0o1777)
    return tmp_path / "tmp"


def kernels_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.nb[ci]")}


def test_hadolint_finds_nothing():
    run("hadolint", "--failure-threshold", "style", DEPLOY / "Dockerfile")


def test_every_detector_is_compiled_unless_some_are_named():
    assert {rule.detectors[0].name for rule in config_with([]).rules} >= set(BUILT_IN)
    with pytest.raises(SystemExit, match="Unknown detector types: kalmann"):
        config_with(["auto", "kalmann"])


def test_the_user_is_not_root_and_can_write_only_to_the_temp_folder(image, temp):
    script = "id -u; find / -maxdepth 3 -path /proc -prune -o -type d -writable -print -o ! -readable -prune"
    output = run(*image.command(["sh", "-c", script], mounts=[(temp, "/tmp", True)])).stdout
    assert output.split() == ["65532", "/tmp"]


def test_the_rendered_container_answers_its_probes_alerts_and_stops_cleanly(image, temp, broker, tmp_path):
    site, port = Site(broker.address), free_port()
    site.prepare()
    own = {"alerts_topic": site.alerts, "dead_letter_topic": site.dead_letters, "state_topic": site.state}
    resources = render(
        LEAST
        | {"brokers": site.address, "topics": [site.sensors], "listen": {"host": "127.0.0.1", "port": port}}
        | {"config": own | {"group": site.group, "detectors": ["kalman"]}, "staticMembership": {"enabled": True}}
    )
    pod = pod_of(resources)["spec"]
    [container] = pod["containers"]
    assert image.user == "{runAsUser}:{runAsGroup}".format(**pod["securityContext"])
    volumes = {"config": tmp_path / "config", "tmp": temp}
    volumes["config"].mkdir()
    for name, text in resources["configmap"]["data"].items():
        (volumes["config"] / name).write_text(text)
    mounts = [
        (volumes[each["name"]], each["mountPath"], not each.get("readOnly")) for each in container["volumeMounts"]
    ]
    variables = {each["name"]: each.get("value", "plant-tailwatch-0") for each in container["env"]}
    ports = {each["name"]: each["containerPort"] for each in container["ports"]}

    with daemon(image.command(image.entrypoint + container["args"], variables, mounts), tmp_path / "log") as worker:
        for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
            request = container[probe]["httpGet"]
            url = f"http://127.0.0.1:{ports[request['port']]}{request['path']}"
            worker.until(lambda url=url: fetch(url)[0] == 200)
        site.produce(stepping(["pump-7"]))
        worker.until(lambda: site.lag() == 0)
        # The kubelet signals the container's first process, which is the only child of bubblewrap.
        first = Path(f"/proc/{worker.process.pid}/task/{worker.process.pid}/children").read_text()
        os.kill(int(first), signal.SIGTERM)
        assert worker.process.wait(TIMEOUT) == 0

    assert ("pump-7", "change_point") in {(event["key"], event["kind"]) for event in site.events()}
    assert site.unsaved() == 0
    log = [json.loads(line) for line in worker.log.read_text().splitlines()]
    assert "Ready" in [entry["message"] for entry in log]
    assert {entry["level"] for entry in log} == {"info"}
    built = kernels_in(image.path("/opt/tailwatch/kernels"))
    assert built
    assert kernels_in(temp / "kernels") == built, "The worker compiled a kernel"


def test_an_older_cpu_runs_the_same_kernels_and_finds_the_same_events(image, temp):
    (temp / "config.yaml").write_text("detectors: [kalman]")
    (temp / "messages").write_text("\n".join(json.dumps(value) for _, value in stepping(["pump"])))
    mounts = [(temp, "/tmp", True)]
    run(*image.command([*image.entrypoint, "--version"], mounts=mounts))
    emulator = [tool(f"qemu-{platform.machine()}"), "-cpu", OLD_CPUS[platform.machine()]]
    here, there = (
        json.loads(run(*image.command([*cpu, "/opt/tailwatch/bin/python", "-c", SCORE], mounts=mounts)).stdout)
        for cpu in ([], emulator)
    )
    assert here == there
    assert there["compiled"] == 0
    assert "change_point" in {kind for kind, _ in there["events"]}


def test_the_command_still_runs_with_nothing_writable(image):
    assert "tailwatch" in run(*image.command([*image.entrypoint, "--version"])).stdout.lower()

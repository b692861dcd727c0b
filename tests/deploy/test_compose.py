import re
from pathlib import PurePosixPath

from tests.deploy.tools import DEPLOY, daemon, load, run
from tests.support.broker import HOST, Broker, free_port
from tests.support.scrape import fetch, samples
from tests.support.workers import TAILWATCH

SERVICES = load("compose.yaml")["services"]


def mounted_at(service, inside):
    """Return the file here that a service sees at that path."""
    for outside, target, _ in (volume.split(":") for volume in SERVICES[service]["volumes"]):
        if PurePosixPath(inside).is_relative_to(target):
            return DEPLOY / outside / PurePosixPath(inside).relative_to(target)
    raise AssertionError(f"{service} mounts nothing at {inside}")


def test_the_file_fits_the_compose_specification():
    run("check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")


def test_ports_are_bound_to_loopback():
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}


def test_prometheus_scrapes_tailwatch_and_has_the_rules():
    config = mounted_at("prometheus", SERVICES["prometheus"]["command"][0].removeprefix("--config.file="))
    assert "20 rules found" in run("promtool", "check", "config", config).stdout
    [discovery] = load(config)["scrape_configs"][0]["dns_sd_configs"]
    [name] = discovery["names"]
    assert {"--host=0.0.0.0", f"--port={discovery['port']}"} <= set(SERVICES[name]["command"])


def test_grafana_finds_its_files_prometheus_and_the_webhook():
    variables = SERVICES["grafana"]["environment"]
    provisioning = mounted_at("grafana", "/etc/grafana/provisioning")
    text = "".join(path.read_text() for path in provisioning.rglob("*.yaml"))
    assert set(re.findall(r"\$([A-Z_]+)", text)) == {name for name in variables if not name.startswith("GF_")}
    folder = load(provisioning / "dashboards" / "tailwatch.yaml")["providers"][0]["options"]["path"]
    assert mounted_at("grafana", f"{folder}/dashboard.json").is_file()
    assert mounted_at("grafana", variables["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]).is_file()
    assert variables["TAILWATCH_SCRAPE_INTERVAL"] == load("prometheus/prometheus.yaml")["global"]["scrape_interval"]
    assert variables["TAILWATCH_PROMETHEUS_URL"] == f"http://prometheus:{SERVICES['prometheus']['ports'][0][-4:]}"
    _, script, _, port = SERVICES["webhook"]["entrypoint"]
    assert mounted_at("webhook", script).is_file()
    assert variables["TAILWATCH_WEBHOOK_URL"] == f"http://webhook:{port}"


def test_kafka_the_plant_and_the_worker_run_together_on_loopback(tmp_path):
    ports = {port: str(free_port()) for port in ("9092", "19092", "9093", "8000", "8080")}

    def here(setting):
        if str(setting).startswith("--config="):
            return f"--config={mounted_at('tailwatch', setting.removeprefix('--config='))}"
        setting = re.sub(r"(?<=://)(?=:)|kafka(?=:)|0\.0\.0\.0", HOST, str(setting))
        return re.sub(r"(?<=[:=])\d{4,}", lambda port: ports[port[0]], setting)

    properties = {
        name.removeprefix("KAFKA_").lower().replace("_", "."): here(value)
        for name, value in SERVICES["kafka"]["environment"].items()
    }
    names = ("simulate", "tailwatch", "console")
    plant, worker, console = ([TAILWATCH, *map(here, SERVICES[name]["command"])] for name in names)
    with (
        Broker(tmp_path / "kafka", properties=properties),
        daemon(plant, tmp_path / "plant.log"),
        daemon(worker, tmp_path / "worker.log") as running,
        daemon(console, tmp_path / "console.log") as showing,
    ):

        def metric(name, *labels):
            return samples(fetch(f"http://{HOST}:{ports['8000']}/metrics")[1], name, *labels)

        running.until(lambda: metric("tailwatch_series", "state").get("watching"))
        running.until(lambda: metric("tailwatch_messages_total", "topic").get("sensors"))
        showing.until(lambda: "feed-pump" in fetch(f"http://{HOST}:{ports['8080']}/api/fleet")[1])

"""Real Prometheus and Alertmanager on loopback, set up from the shipped files."""

import json
import re
import sys
from contextlib import contextmanager
from urllib.parse import urlencode

import yaml

from tests.deploy.tools import DEPLOY, ROOT, daemon, load, run, tool
from tests.support.broker import HOST, free_port
from tests.support.scrape import fetch


class Monitoring:
    def __init__(self, prometheus, address, webhook):
        self.until = prometheus.until
        self._address = address
        self._webhook = webhook

    def ask(self, route, **parameters):
        status, body = fetch(f"http://{self._address}/api/v1/{route}?{urlencode(parameters)}")
        assert status == 200, body
        return json.loads(body)["data"]

    def query(self, expression, **parameters):
        return self.ask("query", query=expression, **parameters)["result"]

    def notifications(self):
        return [json.loads(line) for line in re.findall(r"^\{.*\}\n", self._webhook.log.read_text(), re.MULTILINE)]


@contextmanager
def monitoring(folder, target, history):
    """Scrape `target`. `history` is OpenMetrics text that Prometheus already holds."""
    prometheus_at, alertmanager_at, webhook_port = f"{HOST}:{free_port()}", f"{HOST}:{free_port()}", free_port()
    _configure_prometheus(folder, target, alertmanager_at)
    _configure_alertmanager(folder, f"http://{HOST}:{webhook_port}")
    (folder / "history").write_text(history)
    run("promtool", "tsdb", "create-blocks-from", "openmetrics", folder / "history", folder / "tsdb")
    webhook = [sys.executable, DEPLOY / "grafana" / "webhook.py", HOST, webhook_port]
    alertmanager = [tool("prometheus-alertmanager"), f"--config.file={folder / 'alertmanager.yaml'}"]
    alertmanager += [f"--web.listen-address={alertmanager_at}", "--cluster.listen-address=", f"--storage.path={folder}"]
    prometheus = [tool("prometheus"), f"--config.file={folder / 'prometheus.yaml'}", "--rules.alert.resend-delay=1s"]
    prometheus += [f"--web.listen-address={prometheus_at}", f"--storage.tsdb.path={folder / 'tsdb'}"]
    with (
        daemon(webhook, folder / "webhook.log") as receiver,
        daemon(alertmanager, folder / "alertmanager.log") as router,
        daemon(prometheus, folder / "prometheus.log") as server,
    ):
        router.until(lambda: fetch(f"http://{alertmanager_at}/-/ready")[0] == 200)
        server.until(lambda: fetch(f"http://{prometheus_at}/-/ready")[0] == 200)
        yield Monitoring(server, prometheus_at, receiver)


def _configure_prometheus(folder, target, alertmanager):
    """Only addresses and intervals differ from the shipped files."""
    config, rules = load("prometheus/prometheus.yaml"), load("prometheus/rules.yaml")
    [job] = config["scrape_configs"]
    del job["dns_sd_configs"]
    job |= {"static_configs": [{"targets": [target]}], "scrape_interval": "2s"}
    config["alerting"] = {"alertmanagers": [{"static_configs": [{"targets": [alertmanager]}]}]}
    for group in rules["groups"]:
        group["interval"] = "1s"
    (folder / "prometheus.yaml").write_text(yaml.safe_dump(config))
    (folder / "rules.yaml").write_text(yaml.safe_dump(rules))


def _configure_alertmanager(folder, url):
    """The manual's example, without its waits."""
    config = yaml.safe_load(re.search(r"```yaml\n(route:.*?)```", (ROOT / "docs/alerting.md").read_text(), re.S)[1])
    config["route"] |= {"group_wait": "0s", "group_interval": "1s"}
    [receiver] = config["receivers"]
    receiver["webhook_configs"] = [{"url": url}]
    (folder / "alertmanager.yaml").write_text(yaml.safe_dump(config))

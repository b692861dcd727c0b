"""Rewrites the files in deploy/ that are made from others. Run it after a change to the rules, dashboard or chart."""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import yaml

DEPLOY = Path(__file__).parent
RULES = DEPLOY / "prometheus" / "rules.yaml"
DASHBOARD = DEPLOY / "grafana" / "dashboard.json"
MANIFEST = DEPLOY / "kubernetes.yaml"

_PROMETHEUS = {"type": "prometheus", "uid": "tailwatch-prometheus"}
_EXPRESSIONS = {"type": "__expr__", "uid": "__expr__"}
_MACHINE_PAGE = "http://127.0.0.1:8080/?view=machine&key={{ $labels.key | urlquery }}&topic={{ $labels.topic }}"
_PLACEHOLDERS = "image.repository=registry.example.com/tailwatch,brokers=kafka:9092,topics={sensors}"

Fields = dict[str, Any]


def grafana_rule(rule: Fields) -> Fields:
    """Prometheus fires for every series that the query returns, whatever its value, and so does this condition."""
    query = {"expr": rule["expr"], "instant": True, "range": False}
    returned = {"type": "math", "expression": "is_number($query) || is_nan($query) || is_inf($query)"}
    link = {"console_url": _MACHINE_PAGE} if "$labels.key" in rule["annotations"].get("summary", "") else {}
    return {
        "uid": re.sub(r"(?<=[a-z])(?=[A-Z])", "-", rule["alert"]).lower(),
        "title": rule["alert"],
        "condition": "returned",
        "data": [_step("query", _PROMETHEUS, query), _step("returned", _EXPRESSIONS, returned)],
        "for": rule["for"],
        "noDataState": "OK",
        # An error notifies with the rule's own words and none of its labels, which suits only this one.
        "execErrState": "Error" if rule["alert"] == "TailwatchDown" else "KeepLast",
        # Provisioning expands environment variables in labels, but not in annotations or queries.
        "labels": {name: value.replace("$", "$$") for name, value in rule["labels"].items()},
        "annotations": rule["annotations"] | link,
        # A notification policy would replace all that the user has.
        "notification_settings": {"receiver": "tailwatch"},
    }


def _step(name: str, source: Fields, model: Fields) -> Fields:
    return {
        "refId": name,
        "datasourceUid": source["uid"],
        "relativeTimeRange": {"from": 600, "to": 0},
        "model": {"refId": name, "datasource": source} | model,
    }


def grafana_group(group: Fields) -> str:
    rules = [grafana_rule(rule) for rule in group["rules"]]
    converted = {
        "orgId": 1,
        "name": group["name"],
        "folder": "Tailwatch",
        "interval": group["interval"],
        "rules": rules,
    }
    text = yaml.dump({"apiVersion": 1, "groups": [converted]}, Dumper=_Readable, sort_keys=False, width=120)
    return _notice("prometheus/rules.yaml") + text


def derived_files() -> dict[Path, str]:
    """Return those that need no Helm. A chart can read only files inside it."""
    alerting = DEPLOY / "grafana" / "provisioning" / "alerting"
    rules = yaml.safe_load(RULES.read_text())
    return {
        **{alerting / f"{group['name']}.yaml": grafana_group(group) for group in rules["groups"]},
        DEPLOY / "helm" / "files" / "rules.yaml": _notice("prometheus/rules.yaml") + RULES.read_text(),
        DEPLOY / "helm" / "files" / "dashboard.json": DASHBOARD.read_text(),
    }


def manifest() -> str:
    command = ["helm", "template", "tailwatch", str(DEPLOY / "helm"), "--set", _PLACEHOLDERS]
    rendered = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    # Nothing would keep the checksum true in a copy that is edited by hand.
    rendered = re.sub(r" +annotations:\n +checksum/config: .*\n", "", rendered)
    return _notice("the chart") + "# In your own copy, change the image, bootstrap.servers and the topic.\n" + rendered


def _notice(source: str) -> str:
    return f"# Made from {source} by deploy/generate.py.\n"


class _Readable(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_scalar(self, tag: str, value: str, style: str | None = None) -> yaml.ScalarNode:
        return super().represent_scalar(tag, value, "|" if "\n" in value else style)


if __name__ == "__main__":
    for path, text in derived_files().items():
        path.write_text(text)
    if not shutil.which("helm"):
        sys.exit(f"{MANIFEST.name} is not rewritten, because helm is not installed.")
    MANIFEST.write_text(manifest())

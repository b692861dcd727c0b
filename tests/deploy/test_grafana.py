import copy
import itertools
import json
import re

import pytest

from deploy import generate
from tests.deploy.grafana_schema import ContactPoint, Dashboard, Math, Rule, violations
from tests.deploy.tools import DEPLOY, load

DASHBOARD = json.loads(generate.DASHBOARD.read_text())
FILES = {path.relative_to(DEPLOY): load(path) for path in (DEPLOY / "grafana" / "provisioning").rglob("*.yaml")}
GROUPS, POINTS, SOURCES, PROVIDERS = (
    [item for content in FILES.values() for item in content.get(section, ())]
    for section in ("groups", "contactPoints", "datasources", "providers")
)
RULES = [rule for group in GROUPS for rule in group["rules"]]


def test_the_dashboard_fits_grafanas_schema():
    assert violations(Dashboard, DASHBOARD) == []


def test_the_schema_check_notices_a_wrong_name_and_a_wrong_value():
    broken = copy.deepcopy(DASHBOARD)
    next(panel for panel in broken["panels"] if panel["type"] == "bargauge")["options"] |= {"orientation": "sideways"}
    broken["panels"][0]["targets"][0]["legend"] = "all"
    assert violations(Dashboard, broken) == [
        "/panels/0/targets/0/legend is unknown",
        "Options.orientation cannot be 'sideways'",
    ]


def test_panels_fill_the_grid_without_overlap():
    places = [panel["gridPos"] for panel in DASHBOARD["panels"]]
    cells = [
        cell
        for at in places
        for cell in itertools.product(range(at["x"], at["x"] + at["w"]), range(at["y"], at["y"] + at["h"]))
    ]
    assert sorted(cells) == list(itertools.product(range(24), range(max(at["y"] + at["h"] for at in places))))


def test_events_are_annotated_on_the_evp_panel():
    titles = {panel["id"]: panel["title"] for panel in DASHBOARD["panels"]}
    assert len(titles) == len(DASHBOARD["panels"])
    assert [titles[number] for number in DASHBOARD["annotations"]["list"][0]["filter"]["ids"]] == ["EVP by key"]


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["title"])
def test_a_rule_fits_grafanas_schema_and_names_what_is_provisioned(rule):
    query, condition = rule["data"]
    assert violations(Rule, rule | {"data": [query]}) == []
    assert violations(Math, condition["model"]) == []
    assert re.fullmatch(r"[\w-]{1,40}", rule["uid"])
    assert rule["condition"] == condition["refId"]
    assert set(re.findall(r"\$(\w+)", condition["model"]["expression"])) == {query["refId"]}
    assert query["datasourceUid"] in {source["uid"] for source in SOURCES}
    assert rule["notification_settings"]["receiver"] in {point["name"] for point in POINTS}


def test_grafana_has_the_same_alerts_as_prometheus():
    def words(rule):
        return {name: text for name, text in rule["annotations"].items() if name != "console_url"}

    here = [(rule["title"], rule["data"][0]["model"]["expr"], rule["for"], words(rule)) for rule in RULES]
    groups = load("prometheus/rules.yaml")["groups"]
    there = [
        (rule["alert"], rule["expr"], rule["for"], rule["annotations"]) for each in groups for rule in each["rules"]
    ]
    assert sorted(here) == sorted(there)
    assert len({rule["uid"] for rule in RULES}) == len(RULES)


def test_an_outage_of_prometheus_is_reported_once_and_names_no_series():
    [reporting] = (rule for rule in RULES if rule["execErrState"] != "KeepLast")
    assert reporting["execErrState"] == "Error"
    assert "$labels" not in str(reporting["annotations"])


def test_each_alert_about_a_machine_links_to_its_page():
    linked = [rule for rule in RULES if "console_url" in rule["annotations"]]
    assert linked == [rule for rule in RULES if re.search(r"by \([^)]*\bkey\b", rule["data"][0]["model"]["expr"])]
    assert all("view=machine&key={{ $labels.key | urlquery }}" in each["annotations"]["console_url"] for each in linked)


def test_a_dollar_is_doubled_in_labels_only():
    template = {"machine": "{{ $labels.key }}"}
    rule = generate.grafana_rule({"alert": "A", "expr": "up", "for": "0s", "labels": template, "annotations": template})
    assert (rule["labels"], rule["annotations"]) == ({"machine": "{{ $$labels.key }}"}, template)


def test_provisioning_files_have_the_fields_that_grafana_documents():
    """Grafana has no schema for what wraps a resource. These are from its pages on provisioning."""
    sections = {"alerting": {"groups", "contactPoints"}, "dashboards": {"providers"}, "datasources": {"datasources"}}
    for path, content in FILES.items():
        assert content["apiVersion"] == 1
        assert set(content) - {"apiVersion"} <= sections[path.parent.name]
    for group in GROUPS:
        assert set(group) == {"orgId", "name", "folder", "interval", "rules"}
        assert int(group["interval"].removesuffix("s")) % 10 == 0  # the scheduler's tick
    [point], [source], [provider] = POINTS, SOURCES, PROVIDERS
    assert set(point) == {"orgId", "name", "receivers"}
    assert [violations(ContactPoint, receiver) for receiver in point["receivers"]] == [[]]
    assert set(source) == {"name", "uid", "type", "access", "url", "jsonData"}
    assert set(provider) == {"name", "type", "folder", "options"}

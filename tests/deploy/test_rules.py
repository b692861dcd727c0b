import re

import pytest

from consumer.metrics.catalogue import CATALOGUE
from deploy import generate
from tests.deploy.tools import DEPLOY, ROOT, load, run

RULES = [rule for group in load("prometheus/rules.yaml")["groups"] for rule in group["rules"]]
UNIT_TESTS = sorted((DEPLOY / "prometheus" / "tests").glob("*.yaml"))
PAGES = [ROOT / "docs" / name for name in ("alerting.md", "kubernetes.md")]


def assert_leads_somewhere(link, page):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    assert target.exists(), link
    if anchor:
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
        assert anchor in {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}, link


def test_the_unit_tests_pass_and_see_every_alert_fire():
    run("promtool", "test", "rules", *UNIT_TESTS)
    checks = [check for path in UNIT_TESTS for test in load(path)["tests"] for check in test.get("alert_rule_test", ())]
    assert {check["alertname"] for check in checks if "exp_alerts" in check} == {rule["alert"] for rule in RULES}


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["alert"])
def test_an_alert_has_a_severity_a_summary_and_a_runbook_section(rule):
    passes_its_own_on = re.search(r"by \([^)]*\bseverity\)", rule["expr"])
    assert passes_its_own_on or rule["labels"]["severity"] in ("info", "warning", "critical")
    assert set(rule["annotations"]) == {"summary", "description", "runbook_url"}
    assert set(re.findall(r"\$\w+", str(rule["annotations"]))) <= {"$labels"}
    assert "#" in rule["annotations"]["runbook_url"]
    assert_leads_somewhere(rule["annotations"]["runbook_url"], ROOT / "README.md")
    assert f"`{rule['alert']}`" in (ROOT / "docs" / "alerting.md").read_text()


@pytest.mark.parametrize("source", [generate.RULES, generate.DASHBOARD], ids=lambda path: path.name)
def test_queries_name_only_real_metrics_and_labels(source):
    labels = {metric.name: {"job", *metric.labels} for metric in CATALOGUE}
    selectors = re.findall(r"(tailwatch_\w+?)(?:_bucket|_sum)?\{(.*?)\}", source.read_text())
    assert selectors
    for name, matchers in selectors:
        assert set(re.findall(r"(\w+)[=!]", matchers)) <= labels[name]


def test_generated_files_are_in_step_with_their_sources():
    assert [path for path, text in generate.derived_files().items() if path.read_text() != text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_every_link_in_the_manual_leads_somewhere(page):
    links = re.findall(r"\]\((?!https?:)(.*?)\)", page.read_text())
    assert links
    for link in links:
        assert_leads_somewhere(link, page)

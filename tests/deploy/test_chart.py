import json
import re
import shlex
import shutil
import tomllib

import certifi
import pytest
import yaml

from deploy import generate
from tests.deploy.chart import LEAST, config_of, helm_template, pod_of, render
from tests.deploy.custom_resources import violations
from tests.deploy.tools import DEPLOY, ROOT, load, run, tool
from tests.support.commands import tailwatch

ON = {"enabled": True}
BROKER_RULE = {"ports": [{"port": 9093}]}
EVERYTHING = LEAST | {
    "image": {"repository": "example.com/tailwatch", "tag": "7", "pullSecrets": ["registry"]},
    "config": {
        "group": "plant",
        "incidents_topic": "incidents",
        "max_series": 2_000_000,
        "kafka": {"security.protocol": "sasl_ssl", "sasl.mechanism": "PLAIN", "sasl.username": "${NAME}"}
        | {"sasl.password": "${PASSWORD}"},
        "inputs": [{"topic": "^meters-.*", "format": "senml"}],
        "rules": [{"match": "*-7", "detectors": ["kalman"]}],
    },
    "env": {"NAME": "007"},
    "secretEnv": {"PASSWORD": {"name": "user", "key": "password"}},
    "secretFiles": {"ca": "cluster-ca"},
    "replicas": 2,
    "serviceAccountName": "reader",
    "podAnnotations": {"team": "plant"},
    "podLabels": {"team": "plant", "app.kubernetes.io/name": "other"},
    "nodeSelector": {"pool": "small"},
    "tolerations": [{"operator": "Exists"}],
    "staticMembership": ON,
    "serviceMonitor": ON | {"labels": {"release": "metrics"}},
    "prometheusRule": ON | {"docsUrl": "https://example.com/manual/"},
    "dashboard": ON,
    "console": ON
    | {"token": {"name": "console", "key": "token"}, "trustedProxies": ["10.2.0.0/16"], "operators": ["*@ops"]}
    | {"url": "https://example.com/console/", "from": [{"podSelector": {}}]},
    "networkPolicy": ON | {"egress": [BROKER_RULE]},
    "keda": ON | {"lagThreshold": 2_000_000, "triggerAuthentication": "kafka", "metadata": {"tls": "enable"}},
}
CUSTOM = {"servicemonitor", "prometheusrule", "scaledobject"}  # kubernetes-validate has no schema for these


@pytest.fixture(scope="module")
def least():
    return render(LEAST)


@pytest.fixture(scope="module")
def everything():
    return render(EVERYTHING)


@pytest.mark.parametrize("values", [LEAST, EVERYTHING], ids=["least", "everything"])
def test_helm_finds_nothing_to_warn_of(values):
    run("helm", "lint", "--strict", DEPLOY / "helm", "--values", "-", input=yaml.safe_dump(values))


def test_options_are_off_by_default_and_each_adds_its_resource(least, everything):
    assert set(least) == {"configmap", "deployment", "service", "poddisruptionbudget"}
    templates = {path.stem for path in (DEPLOY / "helm" / "templates").glob("*.yaml")}
    assert set(everything) == templates - {"deployment"}
    assert "poddisruptionbudget" not in render(LEAST | {"podDisruptionBudget": {"enabled": False}})


@pytest.mark.parametrize("version", ["1.27", "1.37"])
def test_kubernetes_schemas_accept_the_resources(version, least, everything, tmp_path):
    resources = [least["deployment"], *(each for name, each in everything.items() if name not in CUSTOM)]
    (tmp_path / "all.yaml").write_text(yaml.safe_dump_all(resources))
    report = run("kubernetes-validate", "--strict", "-k", version, tmp_path / "all.yaml").stdout
    assert report.count("INFO") == len(resources), report


@pytest.mark.parametrize("name", sorted(CUSTOM))
def test_the_operators_schemas_accept_their_resources_and_notice_a_mistake(name, everything):
    resource = everything[name]
    assert violations(resource) == []
    assert violations(resource | {"spec": resource["spec"] | {"misspelt": 1}})
    assert violations(resource | {"spec": dict.fromkeys(resource["spec"], "text")})


def test_tailwatch_accepts_the_rendered_config(everything, tmp_path):
    (tmp_path / "config.yaml").write_text(everything["configmap"]["data"]["config.yaml"])
    variables = {each["name"]: each.get("value", "x") for each in pod_of(everything)["spec"]["containers"][0]["env"]}
    assert variables["NAME"] == "007"
    verdicts = tailwatch("check", "--config", tmp_path / "config.yaml", environment=variables).stdout
    assert "*-7: kalman" in verdicts
    assert "needs --" not in verdicts
    assert [each["topic"] for each in config_of(everything)["inputs"]] == ["^meters-.*", "sensors"]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"image": {}}, "/image/repository"),
        ({"brokers": ""}, "/brokers"),
        ({"topics": []}, "no topic to read"),
        ({"replica": 2}, "'replica' not allowed"),
        ({"serviceMonitor": {"interval": "2m"}}, "/serviceMonitor/interval"),
        ({"config": {"kafka": {"sasl.password": "in the clear"}}}, "sasl.password"),
        ({"config": {"kafka": {"bootstrap.servers": "other:9092"}}}, "Name the brokers in `brokers`"),
        ({"config": {"kafka": {"group.instance.id": "one"}}}, "staticMembership"),
        ({"prometheusRule": ON}, "serviceMonitor.enabled"),
        ({"keda": ON, "replicas": 0}, "from 1 to keda.maxReplicas"),
        ({"keda": ON, "brokers": "${BROKERS}"}, "keda.metadata"),
    ],
)
def test_bad_values_are_refused_by_name(change, complaint):
    assert complaint in helm_template(LEAST | change, succeeds=False).stderr


def test_the_pod_meets_the_restricted_security_standard(everything):
    pod = pod_of(everything)["spec"]
    [container] = pod["containers"]
    context = pod["securityContext"] | container["securityContext"]
    assert context["runAsNonRoot"] and context["runAsUser"] > 0
    assert context["readOnlyRootFilesystem"] and context["allowPrivilegeEscalation"] is False
    assert (context["capabilities"], context["seccompProfile"]) == ({"drop": ["ALL"]}, {"type": "RuntimeDefault"})
    assert {kind for volume in pod["volumes"] for kind in volume} == {"name", "configMap", "emptyDir", "secret"}
    assert [mount["name"] for mount in container["volumeMounts"]] == [volume["name"] for volume in pod["volumes"]]


def test_the_platform_may_choose_the_ids():
    unset = dict.fromkeys(("runAsUser", "runAsGroup", "fsGroup"))
    context = pod_of(render(LEAST | {"podSecurityContext": unset}))["spec"]["securityContext"]
    assert set(context) == {"runAsNonRoot", "seccompProfile"}


def test_every_selector_finds_its_target(everything):
    pod_labels = pod_of(everything)["metadata"]["labels"].items()
    spec = {name: resource.get("spec") for name, resource in everything.items()}
    assert spec["service"]["selector"].items() <= pod_labels
    assert spec["statefulset"]["selector"]["matchLabels"].items() <= pod_labels
    assert spec["poddisruptionbudget"]["selector"]["matchLabels"].items() <= pod_labels
    assert spec["networkpolicy"]["podSelector"]["matchLabels"].items() <= pod_labels
    service = everything["service"]["metadata"]
    assert spec["servicemonitor"]["selector"]["matchLabels"].items() <= service["labels"].items()
    assert spec["servicemonitor"]["endpoints"][0]["port"] == spec["service"]["ports"][0]["name"]
    assert spec["statefulset"]["serviceName"] == service["name"]


def test_a_new_config_replaces_the_pods(least):
    assert pod_of(render(LEAST | {"topics": ["meters"]})) != pod_of(least)
    assert pod_of(render(LEAST | {"replicas": 3})) == pod_of(least)


def test_static_members_are_named_after_their_pods(everything):
    kafka = config_of(everything)["kafka"]
    assert (kafka["group.instance.id"], kafka["session.timeout.ms"]) == ("${POD_NAME}", 60_000)
    newer = render(LEAST | {"staticMembership": ON, "config": {"kafka": {"group.protocol": "consumer"}}})
    assert "session.timeout.ms" not in config_of(newer)["kafka"]


def test_keda_sets_the_replicas_from_the_groups_lag(everything):
    workers, scaled = everything["statefulset"], everything["scaledobject"]["spec"]
    assert workers["spec"]["replicas"] == 2
    assert scaled["scaleTargetRef"] == {"apiVersion": "apps/v1", "kind": "StatefulSet", "name": "plant-tailwatch"}
    assert workers["metadata"]["name"] == "plant-tailwatch"
    assert (scaled["minReplicaCount"], scaled["maxReplicaCount"]) == (2, 8)
    lag = {"bootstrapServers": "kafka:9092", "consumerGroup": "plant", "lagThreshold": "2000000", "tls": "enable"}
    lag |= {"excludePersistentLag": "true"}
    assert scaled["triggers"] == [{"type": "kafka", "metadata": lag, "authenticationRef": {"name": "kafka"}}]


@pytest.mark.parametrize(
    ("inputs", "choice"),
    [
        ({}, {"topic": "sensors"}),
        ({"topics": [], "config": {"inputs": [{"topic": "meters"}]}}, {"topic": "meters"}),
        ({"topics": ["sensors", "meters"]}, {"excludePersistentLag": "true"}),
        ({"config": {"assets": [{"tags": "{asset}"}]}}, {"excludePersistentLag": "true"}),  # the join's lag counts too
        ({"config": {"rules": [{"match": "a*"}, {"match": "b*", "peers": "b"}]}}, {"excludePersistentLag": "true"}),
        ({"topics": ["^meters"]}, {"excludePersistentLag": "true"}),
        ({"topics": ["${TOPIC}"]}, {"excludePersistentLag": "true"}),
    ],
)
def test_keda_counts_no_lag_of_a_topic_that_was_dropped(inputs, choice):
    [trigger] = render(LEAST | {"keda": ON} | inputs)["scaledobject"]["spec"]["triggers"]
    assert {name: value for name, value in trigger["metadata"].items() if name.startswith(("topic", "excl"))} == choice


def test_no_rule_has_the_severity_that_kube_prometheus_stack_inhibits(everything):
    def severities(resources):
        groups = resources["prometheusrule"]["spec"]["groups"]
        return {rule["alert"]: rule["labels"].get("severity") for group in groups for rule in group["rules"]}

    assert "info" not in severities(everything).values()
    chosen = render(EVERYTHING | {"prometheusRule": ON | {"outlierSeverity": "info"}})
    assert severities(chosen) == severities(everything) | {"TailwatchOutlier": "info"}


def test_a_runbook_link_that_was_edited_is_kept(tmp_path):
    rules = shutil.copytree(DEPLOY / "helm", tmp_path / "helm") / "files" / "rules.yaml"
    rules.write_text(rules.read_text().replace("runbook_url: docs/", "runbook_url: https://example.org/"))
    rendered = run("helm", "template", tmp_path / "helm", "--values", "-", input=yaml.safe_dump(EVERYTHING)).stdout
    assert set(re.findall(r"runbook_url: (.*/)", rendered)) == {"https://example.org/"}


@pytest.mark.parametrize("tag", ["7", "20260101", "1.10"])
def test_the_manuals_commands_take_two_brokers_and_any_tag(tag):
    manual = (ROOT / "docs" / "kubernetes.md").read_text().replace("\\\n", "")
    install, upgrade = (shlex.split(line) for line in re.findall(r"^helm .*", manual, re.MULTILINE))
    [brokers] = (word for word in install if word.startswith("brokers="))
    install[install.index(brokers)] = "brokers=a:9092,b:9092"
    for flag in upgrade[-2], "--set":
        rendered = run("helm", "template", *install[2:], flag, upgrade[-1].replace("NEW", tag), cwd=ROOT).stdout
        assert "bootstrap.servers: a:9092,b:9092" in rendered
        assert f'tailwatch:{tag}"' in rendered


def test_the_network_policy_opens_only_what_is_named(everything):
    dns, brokers = everything["networkpolicy"]["spec"]["egress"]
    assert ({port["port"] for port in dns["ports"]}, brokers) == ({53}, BROKER_RULE)
    closed = render(LEAST | {"networkPolicy": ON | {"from": []}})["networkpolicy"]["spec"]
    assert closed["policyTypes"] == ["Ingress"]
    assert "ingress" not in closed


def test_the_rules_read_only_this_releases_job(everything, tmp_path):
    [job] = (
        each["replacement"]
        for each in everything["servicemonitor"]["spec"]["endpoints"][0]["relabelings"]
        if each["targetLabel"] == "job"
    )
    spec = everything["prometheusrule"]["spec"]
    (tmp_path / "rules.yaml").write_text(yaml.safe_dump(spec))
    assert "20 rules found" in run("promtool", "check", "rules", tmp_path / "rules.yaml").stdout
    for rule in (rule for group in spec["groups"] for rule in group["rules"]):
        assert set(re.findall(r'tailwatch_\w+(?:\{job="(.*?)")?', rule["expr"])) == {job} == {"iot/plant-tailwatch"}
        assert re.fullmatch(r"https://example\.com/manual/\w+\.md#[\w-]+", rule["annotations"]["runbook_url"])
        assert rule["labels"]["namespace"] == "iot"


def test_the_console_is_apart_from_the_workers_guarded_and_linked_to(everything):
    pod = everything["console"]["spec"]["template"]
    labels, [container] = pod["metadata"]["labels"].items(), pod["spec"]["containers"]
    assert everything["console-service"]["spec"]["selector"].items() <= labels
    assert not everything["service"]["spec"]["selector"].items() <= labels
    assert {"--trusted-proxy=10.2.0.0/16", "--operator=*@ops"} <= set(container["args"])
    assert [each["name"] for each in container["env"]] == ["POD_NAME", "NAME", "PASSWORD", "TAILWATCH_CONSOLE_TOKEN"]
    outlier = everything["prometheusrule"]["spec"]["groups"][0]["rules"][0]
    assert outlier["annotations"]["console_url"].startswith("https://example.com/console/?view=machine&key=")
    assert "Set config.incidents_topic" in helm_template(LEAST | {"console": ON}, succeeds=False).stderr
    assert "Set console.token" in helm_template(EVERYTHING | {"console": ON}, succeeds=False).stderr


def test_the_dashboard_arrives_unchanged(everything):
    assert json.loads(everything["dashboard"]["data"]["tailwatch.json"]) == json.loads(generate.DASHBOARD.read_text())


def test_the_plain_manifest_is_in_step_with_the_chart():
    tool("helm")
    shipped, rendered = (
        list(yaml.safe_load_all(text)) for text in (generate.MANIFEST.read_text(), generate.manifest())
    )
    assert shipped == rendered, "Run deploy/generate.py"


def test_the_chart_is_for_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert load("helm/Chart.yaml")["appVersion"] == project["version"]


def test_the_manuals_strimzi_values_work(tmp_path):
    blocks = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs" / "kubernetes.md").read_text(), re.DOTALL)
    user, values = map(yaml.safe_load, blocks)
    resources = render(values)
    config, [container] = config_of(resources), pod_of(resources)["spec"]["containers"]
    assert container["env"][-1]["valueFrom"]["secretKeyRef"]["name"] == user["metadata"]["name"]
    assert config["kafka"]["ssl.ca.location"] == container["volumeMounts"][-1]["mountPath"] + "/ca.crt"
    config["kafka"]["ssl.ca.location"] = certifi.where()  # librdkafka opens it
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    tailwatch("check", "--config", tmp_path / "config.yaml", environment={"KAFKA_PASSWORD": "x"})

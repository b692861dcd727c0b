"""Rendering the Helm chart."""

import yaml

from tests.deploy.tools import DEPLOY, run

LEAST = {"image": {"repository": "example.com/tailwatch"}, "brokers": "kafka:9092", "topics": ["sensors"]}


def helm_template(values, succeeds=True):
    arguments = ["template", "plant", DEPLOY / "helm", "--namespace", "iot", "--values", "-"]
    return run("helm", *arguments, input=yaml.safe_dump(values), succeeds=succeeds)


def render(values):
    """Return each resource under the name of its template."""
    documents = helm_template(values).stdout.split("---\n# Source: tailwatch/templates/")[1:]
    return {text.partition(".yaml")[0]: yaml.safe_load(text.partition("\n")[2]) for text in documents}


def pod_of(resources):
    return (resources.get("deployment") or resources["statefulset"])["spec"]["template"]


def config_of(resources):
    return yaml.safe_load(resources["configmap"]["data"]["config.yaml"])

"""Checks custom resources against the schemas in their operators' Go modules, which Go fetches once and keeps."""

import json
import tempfile
from pathlib import Path

import yaml
from jsonschema import Draft7Validator

from tests.deploy.tools import run

# By API group: the module, and its folder of definitions.
_SOURCES = {
    "keda.sh": ("github.com/kedacore/keda/v2@v2.17.2", "config/crd/bases"),
    "monitoring.coreos.com": (
        "github.com/prometheus-operator/prometheus-operator@v0.85.0",
        "example/prometheus-operator-crd",
    ),
}


def violations(resource):
    group, version = resource["apiVersion"].split("/")
    module, folder = _SOURCES[group]
    downloaded = json.loads(run("go", "mod", "download", "-json", module, cwd=tempfile.gettempdir()).stdout)
    definition = Path(downloaded["Dir"], folder, f"{group}_{resource['kind'].lower()}s.yaml")
    versions = yaml.load(definition.read_text(), _Loader)["spec"]["versions"]
    [schema] = (each["schema"]["openAPIV3Schema"] for each in versions if each["name"] == version)
    return [error.message for error in Draft7Validator(_strict(schema)).iter_errors(resource)]


def _strict(schema):
    """Kubernetes refuses or drops a field that the schema lacks, where JSON Schema lets it pass."""
    if "properties" in schema:
        properties = {name: _strict(each) for name, each in schema["properties"].items()}
        return {"additionalProperties": False} | schema | {"properties": properties}
    return schema | {"items": _strict(schema["items"])} if "items" in schema else schema


class _Loader(yaml.SafeLoader):
    """Reads a bare `=`, which one definition has among its choices, as text."""


_Loader.add_constructor("tag:yaml.org,2002:value", _Loader.construct_yaml_str)

"""Lets FastAPI describe msgspec's types, which are what the topics hold and the API returns."""

from typing import Any

import msgspec
from fastapi import FastAPI, Response

_REFERENCE = "#/components/schemas/{name}"
_components: dict[str, Any] = {}


class Json(Response):
    media_type = "application/json"

    def render(self, content: object) -> bytes:
        return msgspec.json.encode(content)


def described(kind: type[msgspec.Struct], description: str) -> dict[str, Any]:
    """Return OpenAPI's description of a JSON body."""
    [reference], components = msgspec.json.schema_components([kind], ref_template=_REFERENCE)
    _components.update(components)
    return {"description": description, "content": {"application/json": {"schema": reference}}}


class DescribedApp(FastAPI):
    def openapi(self) -> dict[str, Any]:
        description = super().openapi()
        description.setdefault("components", {}).setdefault("schemas", {}).update(_components)
        return description

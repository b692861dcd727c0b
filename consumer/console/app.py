"""The web application: the API, the page that uses it, and one form for every refusal."""

from collections.abc import Awaitable, Callable
from http import HTTPStatus
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from consumer.console.access import Access, RefusalError
from consumer.console.api import Problem, router
from consumer.console.room import ControlRoom
from consumer.console.schema import DescribedApp, Json
from consumer.errors import TailwatchError, UsageError
from consumer.secrets import redact

_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self' data: blob:; "
    "style-src 'self' 'unsafe-inline'; "  # plotly writes its own
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {"Content-Security-Policy": _POLICY, "X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin"}


def build_app(room: ControlRoom, access: Access) -> FastAPI:
    # FastAPI's own pages of documentation load their scripts from the internet.
    app = DescribedApp(
        title="Tailwatch", version=version("tailwatch"), openapi_url="/api/openapi.json", docs_url=None, redoc_url=None
    )
    app.state.room, app.state.access = room, access
    app.include_router(router)
    app.get("/healthz", include_in_schema=False)(_alive)
    app.get("/plotly.js", include_in_schema=False)(_plotly)
    app.mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True))
    app.middleware("http")(_with_headers)
    for kind in (RefusalError, TailwatchError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _refuse)
    return app


async def _alive() -> Response:
    """It does not ask Kafka: a console that is up can at least say that its view is stale."""
    return PlainTextResponse("ok\n")


def _plotly() -> Response:
    package = find_spec("plotly")
    assert package and package.origin
    script = Path(package.origin).with_name("package_data") / "plotly.min.js"
    return FileResponse(script, headers={"Cache-Control": "max-age=86400"})


async def _with_headers(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
    response = await answer(request)
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store" if "/api/" in request.scope["path"] else "no-cache")
    return response


async def _refuse(_request: Request, error: Exception) -> Response:
    match error:
        case RefusalError(status=status):
            challenge = {"WWW-Authenticate": "Bearer"} if status == HTTPStatus.UNAUTHORIZED else None
            return Json(Problem(str(error)), status, challenge)
        case RequestValidationError():
            faults = "; ".join(f"{each['loc'][-1]}: {each['msg']}" for each in error.errors())
            return Json(Problem(f"{faults}."), HTTPStatus.BAD_REQUEST)
        case HTTPException():
            return Json(Problem(f"{error.detail}. /api/openapi.json lists the routes."), error.status_code)
        case _:
            status = HTTPStatus.BAD_REQUEST if isinstance(error, UsageError) else HTTPStatus.SERVICE_UNAVAILABLE
            return Json(Problem(redact(str(error))), status)

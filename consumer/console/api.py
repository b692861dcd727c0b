"""The routes of the JSON API."""

from http import HTTPStatus
from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.security import HTTPBearer

from consumer.console.access import RefusalError, Visitor, check_action
from consumer.console.actions import Order, action_of
from consumer.console.export import incidents_csv, machines_csv
from consumer.console.fleet import Ranking
from consumer.console.load import AlarmLoad
from consumer.console.room import ControlRoom, MachinePage, Queue, Receipt, Selection
from consumer.console.schema import Json, described
from consumer.errors import UsageError
from consumer.model.incidents import OPEN_STATES, Action, Incident, State, Verb, unknown

_PATIENCE = 10.0  # seconds that a request waits for the workers' answers
_LARGEST_BODY = 64 * 1024
_EVERY = slice(None)
_STATUSES = {
    "applied": HTTPStatus.OK,
    "pending": HTTPStatus.ACCEPTED,
    "unknown": HTTPStatus.NOT_FOUND,
    "refused": HTTPStatus.CONFLICT,
}


class Status(msgspec.Struct, kw_only=True):
    """`stale` says why the view may be out of date. `user` is known only behind a sign-in proxy."""

    stale: str | None
    group: str
    user: str | None
    may_act: bool
    incidents: dict[State, int]


class FloodReceipt(msgspec.Struct):
    """How many of the flood's incidents had each result."""

    applied: int
    pending: int
    refused: int


class Problem(msgspec.Struct):
    message: str


async def _room(request: Request) -> ControlRoom:
    room: ControlRoom = request.app.state.room
    return room


async def _visitor(request: Request, _token: Annotated[object, Depends(HTTPBearer(auto_error=False))]) -> Visitor:
    visitor: Visitor = request.app.state.access.admit(request.client.host if request.client else "", request.headers)
    return visitor


async def _wanted(offset: Annotated[int, Query(ge=0)] = 0, limit: Annotated[int, Query(ge=1, le=1000)] = 50) -> slice:
    return slice(offset, offset + limit)


async def _action(action: Verb, request: Request, visitor: Annotated[Visitor, Depends(_visitor)]) -> Action:
    check_action(visitor, request.headers)
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _LARGEST_BODY:
            raise RefusalError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"An action may take {_LARGEST_BODY} bytes.")
    try:
        order = msgspec.json.decode(body or b"{}", type=Order)
    except (ValueError, RecursionError) as error:
        raise UsageError(f"Cannot read the action: {error}.") from None
    return action_of(action, msgspec.structs.replace(order, by=visitor.name or order.by))


def _returns(kind: type[msgspec.Struct], description: str) -> dict[int | str, dict[str, Any]]:
    return {200: described(kind, description), "4XX": described(Problem, "The request was refused.")}


Room = Annotated[ControlRoom, Depends(_room)]
Wanted = Annotated[slice, Depends(_wanted)]
Search = Annotated[str, Query(description="Part of a key, in any case.")]
Ordered = Annotated[Action, Depends(_action)]
_ORDER = {"requestBody": described(Order, "Who acts, and why.")}

router = APIRouter(prefix="/api", dependencies=[Depends(_visitor)])


@router.get("/status", responses=_returns(Status, "Whether the view is current, and how many incidents are open."))
def status(room: Room, visitor: Annotated[Visitor, Depends(_visitor)]) -> Json:
    counts = room.counts()
    incidents = {state: counts[state] for state in OPEN_STATES}
    return Json(
        Status(stale=room.trouble(), group=room.group, user=visitor.name, may_act=visitor.may_act, incidents=incidents)
    )


@router.get("/incidents", responses=_returns(Queue, "The most urgent first."))
def list_incidents(
    room: Room,
    wanted: Wanted,
    state: Selection = "open",
    search: Search = "",
    flood: Annotated[str | None, Query(description="Only the open incidents of this flood.")] = None,
    fold: Annotated[bool, Query(description="Give each flood in place of its incidents.")] = False,
) -> Json:
    return Json(room.queue(state, wanted, search, flood, fold))


@router.get("/incidents.csv", response_class=Response)
def export_incidents(room: Room, state: Selection = "open", search: Search = "", flood: str | None = None) -> Response:
    incidents = (room.board.incident(each.id) for each in room.queue(state, _EVERY, search, flood).incidents)
    return _download("incidents.csv", incidents_csv(filter(None, incidents)))


@router.get("/incidents/{id}", responses=_returns(Incident, "With its events, and what operators did."))
def show_incident(id: str, room: Room) -> Json:
    if incident := room.board.incident(id):
        return Json(incident)
    raise RefusalError(HTTPStatus.NOT_FOUND, unknown(id))


@router.post(
    "/incidents/{id}/{action}",
    openapi_extra=_ORDER,
    responses={
        **_returns(Receipt, "A worker has applied it."),
        202: described(Receipt, "Kafka holds it, and a worker will apply it."),
        404: described(Receipt, "There is no such incident."),
        409: described(Receipt, "The incident is closed."),
        503: described(Problem, "Kafka is away."),
    },
)
def act_on_incident(id: str, room: Room, ordered: Ordered) -> Json:
    [receipt] = room.act([id], ordered, _PATIENCE)
    return Json(receipt, _STATUSES[receipt.result])


@router.post("/floods/{id}/{action}", openapi_extra=_ORDER, responses=_returns(FloodReceipt, "Kafka holds them all."))
def act_on_flood(id: str, room: Room, ordered: Ordered) -> Json:
    """Act on each of its open incidents. `ack` leaves those alone that are acknowledged or shelved."""
    queue = room.queue("unacknowledged" if ordered.action == "ack" else "open", _EVERY, flood=id)
    if not queue.floods:
        raise RefusalError(HTTPStatus.NOT_FOUND, f"There is no flood {id}.")
    results = [receipt.result for receipt in room.act([each.id for each in queue.incidents], ordered, _PATIENCE)]
    applied, pending = results.count("applied"), results.count("pending")
    return Json(FloodReceipt(applied, pending, len(results) - applied - pending))


@router.get("/fleet", responses=_returns(Ranking, "The worst first."))
def list_machines(room: Room, wanted: Wanted, search: Search = "") -> Json:
    return Json(room.fleet(search, wanted))


@router.get("/fleet.csv", response_class=Response)
def export_machines(room: Room, search: Search = "") -> Response:
    return _download("fleet.csv", machines_csv(room.fleet(search, _EVERY).machines))


@router.get("/machine", responses=_returns(MachinePage, "Its recent readings, and its incidents."))
def show_machine(room: Room, key: str, topic: str | None = None) -> Json:
    return Json(room.machine(key, topic))


@router.get("/load", responses=_returns(AlarmLoad, "The rate of incidents, and the noisiest machines."))
def show_alarm_load(room: Room, hours: Annotated[int, Query(ge=1, le=24 * 31)] = 24) -> Json:
    return Json(room.load(hours * 3600.0))


def _download(name: str, text: str) -> Response:
    return Response(text, headers={"Content-Disposition": f'attachment; filename="{name}"'}, media_type="text/csv")

"""OPC UA PubSub in JSON (OPC 10000-14), in the encodings of versions 1.04 and 1.05."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec

from consumer.formats.format import SOLE_CHANNEL, KafkaRecord, Reading, UnreadableError, check_reading_count
from consumer.formats.json_format import JsonFormat, shaped
from consumer.formats.leaves import KEY_SEPARATOR, flatten, key_in, number_in, time_in

_SEVERITY = 0xC000_0000  # of a status code: both bits are clear when it is good
_DATA_VALUE_NAMES = frozenset(("Value", "Status", "StatusCode", "SourceTimestamp", "ServerTimestamp"))
_NULL_TIME = "0001-01-01T00:00:00"


class DataSet(msgspec.Struct, rename="pascal"):
    data_set_writer_id: int | str | None = None
    data_set_writer_name: str | None = None
    publisher_id: int | str | None = None
    timestamp: Any = None
    status: Any = None
    message_type: str | None = None
    payload: dict[str, Any] | None = None  # a keep-alive has none


class Network(msgspec.Struct, rename="pascal"):
    message_type: str
    publisher_id: int | str | None = None
    messages: list[DataSet] | DataSet | None = None


class OpcUa(JsonFormat):
    @staticmethod
    def describes(document: Any) -> bool:
        return (
            type(document) is dict
            and type(document.get("MessageType")) is str
            and ("PublisherId" in document or "Messages" in document or "DataSetWriterId" in document)
        )

    def read_document(self, document: Any, record: KafkaRecord) -> Iterable[Reading]:
        network = shaped(document, Network)
        if not network.message_type.startswith("ua-"):
            raise UnreadableError("malformed", "an OPC UA MessageType begins with `ua-`; for other JSON set `format`")
        if network.message_type in ("ua-keyframe", "ua-deltaframe"):  # a data set without the network header
            data_sets = [shaped(document, DataSet)]
        elif network.message_type == "ua-data" and network.messages:
            data_sets = network.messages if isinstance(network.messages, list) else [network.messages]
        else:
            return
        check_reading_count(sum(len(data_set.payload or ()) for data_set in data_sets))
        for data_set in data_sets:
            if data_set.message_type not in ("ua-event", "ua-keepalive"):
                yield from self._fields(data_set, network)

    def _fields(self, data_set: DataSet, network: Network) -> Iterator[Reading]:
        publisher = data_set.publisher_id if network.publisher_id is None else network.publisher_id
        writer = data_set.data_set_writer_name if data_set.data_set_writer_id is None else data_set.data_set_writer_id
        for name, field in (data_set.payload or {}).items():
            if not self._options.watches_series(name):
                continue
            if type(field) is not dict or _DATA_VALUE_NAMES.isdisjoint(field):
                field = {"Value": field}
            leaves = flatten({SOLE_CHANNEL: _body(field.get("Value"))})
            values = {channel: number for channel, leaf in leaves.items() if (number := number_in(leaf)) is not None}
            if not (_is_good(data_set.status) and _is_good(field.get("Status", field.get("StatusCode")))):
                values = dict.fromkeys(values, math.nan)
            if values:
                key = KEY_SEPARATOR.join(key_in(part) for part in (publisher, writer, name) if part is not None)
                time = _time(field.get("SourceTimestamp"), "SourceTimestamp") or _time(data_set.timestamp, "Timestamp")
                yield Reading(values, time, key)


def _body(value: Any) -> Any:
    """Return a value without the type that the reversible encodings wrap it in."""
    if type(value) is dict and "UaType" in value:
        return value.get("Value")
    return value.get("Body") if type(value) is dict and "Type" in value and "Body" in value else value


def _is_good(status: Any) -> bool:
    """A status is a code, or an object with a `Code` or a `Symbol`. Good may be left out."""
    if type(status) is dict:
        status = status.get("Code", status.get("Symbol"))
    if type(status) is int:
        return not status & _SEVERITY
    return status is None or (type(status) is str and status.startswith("Good"))


def _time(value: Any, name: str) -> float | None:
    return None if type(value) is str and value.startswith(_NULL_TIME) else time_in(value, name)

"""OPC UA PubSub in JSON (OPC 10000-14), in the encodings of versions 1.04 and 1.05."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec

from consumer.formats.documents import readings_in
from consumer.formats.format import SOLE_CHANNEL, KafkaRecord, Reading, UnreadableError, check_reading_count
from consumer.formats.json_format import JsonFormat, shaped
from consumer.formats.leaves import KEY_SEPARATOR, flatten, key_in, number_in, time_in

_SEVERITY = 0xC000_0000  # of a status code: both bits are clear when it is good
_STATUS_CODE = 19  # the built-in type, which stands in for a value that is bad
_DATA_VALUE_NAMES = frozenset(("Value", "Status", "StatusCode", "SourceTimestamp", "ServerTimestamp"))
_DATA_VALUE_EXTRAS = frozenset(("UaType", "Dimensions", "SourcePicoseconds", "ServerPicoseconds"))
_DATA_SET_NAMES = frozenset(("DataSetWriterId", "DataSetWriterName", "MetaDataVersion", "MinorVersion"))
_HEADER_NAMES = _DATA_SET_NAMES | {"Payload", "MessageType", "SequenceNumber", "Timestamp", "Status", "PublisherId"}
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
    messages: list[dict[str, Any]] | dict[str, Any] | None = None


_NO_NETWORK = Network("ua-data")


class OpcUa(JsonFormat):
    """A publisher may leave out the network header, the data set header or both, and may send an array."""

    @staticmethod
    def describes(document: Any) -> bool:
        first = document[0] if type(document) is list and document else document
        return _has_type(first) or _is_data_set(first) or _is_bare_payload(first)

    def read_document(self, document: Any, record: KafkaRecord) -> Iterable[Reading]:
        first = document[0] if type(document) is list and document else document
        if self._is_mapped and (first is not document or not _has_type(first)):
            yield from readings_in(document, self._options, record)
            return
        messages = document if type(document) is list else [document]
        check_reading_count(len(messages))
        for message in shaped(messages, list[dict[str, Any]]):
            network, data_sets = _unpacked(message)
            check_reading_count(sum(len(data_set.payload or ()) for data_set in data_sets))
            for data_set in data_sets:
                if data_set.message_type not in ("ua-event", "ua-keepalive"):
                    yield from self._fields(data_set, network, record)

    @property
    def _is_mapped(self) -> bool:
        """Whether the config reads messages without a network header by their paths, and so must go on doing so."""
        options = self._options
        by_path = any("Payload" in each or ".Value" in each for each in (*options.channels, *options.ignore))
        return options.format == "auto" and bool(
            options.key or options.time or options.quality or options.expand or by_path
        )

    def _fields(self, data_set: DataSet, network: Network, record: KafkaRecord) -> Iterator[Reading]:
        publisher = data_set.publisher_id if network.publisher_id is None else network.publisher_id
        writer = data_set.data_set_writer_name if data_set.data_set_writer_id is None else data_set.data_set_writer_id
        origin = [part for part in (publisher, writer) if part is not None]
        if network is _NO_NETWORK and publisher is None and record.key:  # nothing else tells publishers apart
            origin.insert(0, record.key.decode(errors="backslashreplace"))
        for name, field in (data_set.payload or {}).items():
            if not self._options.watches_series(name):
                continue
            if not _is_data_value(field):
                field = {"Value": field}
            is_status = field.get("UaType") == _STATUS_CODE
            leaves = flatten({SOLE_CHANNEL: None if is_status else _body(field.get("Value"))})
            values = {channel: number for channel, leaf in leaves.items() if (number := number_in(leaf)) is not None}
            if not (_is_good(data_set.status) and _is_good(field.get("Status", field.get("StatusCode")))):
                values = dict.fromkeys(values, math.nan)
            if values:
                key = KEY_SEPARATOR.join(map(key_in, (*origin, name)))
                time = _time(field.get("SourceTimestamp"), "SourceTimestamp") or _time(data_set.timestamp, "Timestamp")
                yield Reading(values, time, key)


def _has_type(message: Any) -> bool:
    return (
        type(message) is dict
        and type(message.get("MessageType")) is str
        and ("PublisherId" in message or "Messages" in message or "DataSetWriterId" in message)
    )


def _is_data_set(message: Any) -> bool:
    if type(message) is not dict or type(message.get("Payload")) is not dict:
        return False
    is_anonymous = message.keys() <= _HEADER_NAMES and _is_bare_payload(message["Payload"])
    return is_anonymous or not _DATA_SET_NAMES.isdisjoint(message)


def _is_typed(field: Any) -> bool:
    return _is_data_value(field) or _body(field) is not field


def _is_bare_payload(message: Any) -> bool:
    """Without any header, only fields that are spelled as no other JSON would be give the format away."""
    return (
        type(message) is dict
        and bool(message)
        and all(
            type(field) is dict
            and (
                field.keys() == {"Type", "Body"}
                or "UaType" in field
                or ("SourceTimestamp" in field and _is_data_value(field))
            )
            for field in message.values()
        )
    )


def _unpacked(message: dict[str, Any]) -> tuple[Network, list[DataSet]]:
    if "MessageType" not in message:
        if "Payload" not in message and "DataSetWriterId" not in message and not any(map(_is_typed, message.values())):
            raise UnreadableError("malformed", "it has no OPC UA header, variant or data value; read it as `json`")
        return _NO_NETWORK, [_data_set(message)]
    network = shaped(message, Network)
    if not network.message_type.startswith("ua-"):
        raise UnreadableError("malformed", "an OPC UA MessageType begins with `ua-`; for other JSON set `format`")
    if network.message_type in ("ua-keyframe", "ua-deltaframe"):  # a data set without the network header
        return network, [shaped(message, DataSet)]
    if network.message_type != "ua-data" or not network.messages:
        return network, []
    messages = network.messages if isinstance(network.messages, list) else [network.messages]
    check_reading_count(len(messages))
    return network, list(map(_data_set, messages))


def _data_set(message: dict[str, Any]) -> DataSet:
    """Without its header, a data set message is its payload."""
    has_header = "Payload" in message or message.keys() <= _HEADER_NAMES or not _DATA_SET_NAMES.isdisjoint(message)
    return shaped(message, DataSet) if has_header else DataSet(payload=message)


def _is_data_value(field: Any) -> bool:
    """A structure may have a member called `Status` or `Value`. Its other members tell it apart."""
    if type(field) is not dict or _DATA_VALUE_NAMES.isdisjoint(field):
        return False
    others = field.keys() - _DATA_VALUE_NAMES - _DATA_VALUE_EXTRAS
    is_stamped = "SourceTimestamp" in field or "ServerTimestamp" in field
    return is_stamped or not others or ("Value" in field and all(number_in(field[name]) is None for name in others))


def _body(value: Any) -> Any:
    """Return a value without the type that the reversible encodings wrap it in."""
    if type(value) is not dict:
        return value
    if "UaType" in value:
        return None if value["UaType"] == _STATUS_CODE else value.get("Value")
    if "Type" in value and "Body" in value:
        return None if value["Type"] == _STATUS_CODE else value["Body"]
    is_status = value.keys() == {"Code", "Symbol"} and not _is_good(value)  # as it is written without its type
    return None if is_status else value


def _is_good(status: Any) -> bool:
    """A status is a code, or an object with a `Code` or a `Symbol`. Good may be left out."""
    if type(status) is dict:
        status = status.get("Code", status.get("Symbol"))
    if type(status) is int:
        return not status & _SEVERITY
    return status is None or (type(status) is str and status.startswith("Good"))


def _time(value: Any, name: str) -> float | None:
    return None if type(value) is str and value.startswith(_NULL_TIME) else time_in(value, name)

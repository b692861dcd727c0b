"""The Things Stack's application messages. Only an uplink that a payload formatter decoded has readings."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import msgspec

from consumer.config.input import KEY_WITH_APPLICATION
from consumer.formats.fields import time_rank
from consumer.formats.format import KafkaRecord, Reading, UnreadableError
from consumer.formats.json_format import JsonFormat, parse_json, shaped
from consumer.formats.labels import labels_in
from consumer.formats.leaves import KEY_SEPARATOR, flatten, number_in, time_in


class Device(msgspec.Struct):
    device_id: str


class Uplink(msgspec.Struct):
    frm_payload: str | None = None
    decoded_payload: dict[str, Any] | None = None


class ApplicationUp(msgspec.Struct):
    end_device_ids: Device
    received_at: Any = None
    uplink_message: Uplink | None = None


class ThingsStack(JsonFormat):
    @staticmethod
    def describes(document: Any) -> bool:
        return type(document) is dict and type(document.get("end_device_ids")) is dict

    def read_document(self, document: Any, record: KafkaRecord) -> Iterable[Reading]:
        message = shaped(document, ApplicationUp)
        uplink = message.uplink_message or Uplink()
        if uplink.decoded_payload is None and uplink.frm_payload:
            raise UnreadableError(
                "no_numbers", "the uplink has no decoded_payload; give the device a payload formatter"
            )
        leaves = flatten(uplink.decoded_payload or {})
        values = {
            name: number
            for name, leaf in leaves.items()
            if (number := number_in(leaf)) is not None and self._is_channel(name)
        }
        labels = labels_in(leaves, self._options.labels, values)
        if values or labels:
            key = message.end_device_ids.device_id.encode()
            if self._options.key == KEY_WITH_APPLICATION:
                if (application := _application_of(document)) is None:
                    raise UnreadableError("no_key", f"the key needs {KEY_WITH_APPLICATION[0]!r}, which is missing")
                key = application.encode() + KEY_SEPARATOR + key
            yield Reading(values, time_in(message.received_at, "received_at"), key, labels)

    def _is_channel(self, name: str) -> bool:
        return self._options.watches(name) and (name in self._options.channels or not time_rank(name))


def shares_device_ids(payloads: Iterable[bytes | None]) -> bool:
    """Tell whether some device id occurs in two applications."""
    applications: dict[str, str] = {}
    for payload in payloads:
        with suppress(UnreadableError):
            document = parse_json(payload) if payload and b"end_device_ids" in payload else None
            if ThingsStack.describes(document) and (application := _application_of(document)):
                device = shaped(document, ApplicationUp).end_device_ids.device_id
                if applications.setdefault(device, application) != application:
                    return True
    return False


def _application_of(document: Any) -> str | None:
    ids = document["end_device_ids"].get("application_ids")
    return found if type(ids) is dict and type(found := ids.get("application_id")) is str else None

"""The MQTT topic, `spBv1.0/group/TYPE/node/device`, which a bridge puts in the record's key or in a header."""

from typing import NamedTuple

from consumer.formats.format import KafkaRecord

NAMESPACE = b"spBv1.0/"
HOST_STATE = NAMESPACE + b"STATE/"

_TYPES = ("BIRTH", "DATA", "DEATH", "CMD")
_NOT_MEASURED = ("Node Control/", "Device Control/", "Properties/")
SESSION = "bdSeq"


class Topic(NamedTuple):
    kind: str  # one of `_TYPES`, or STATE
    node: str  # with its group
    device: str  # empty for the node itself

    @property
    def source(self) -> str:
        return f"{self.node}/{self.device}" if self.device else self.node


def topic_of(record: KafkaRecord) -> Topic | None:
    """Bridges name the header as they like, so its value decides."""
    for text in (record.key, *(value for _, value in record.messages.headers(record.position))):
        if text and text.startswith(HOST_STATE):
            return Topic("STATE", "", "")
        if text and text.startswith(NAMESPACE) and 4 <= len(levels := text.decode(errors="replace").split("/")) <= 5:
            _, group, kind, node, *device = levels
            if all(levels) and kind[0] == ("D" if device else "N") and kind[1:] in _TYPES:
                return Topic(kind[1:], f"{group}/{node}", "".join(device))
    return None


def is_measured(name: str) -> bool:
    return name != SESSION and not name.startswith(_NOT_MEASURED)

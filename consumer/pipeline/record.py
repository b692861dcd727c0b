"""A series' state as bytes: a CRC-32 of the rest, a format version, and a MessagePack body. See docs/state.md."""

import zlib
from collections.abc import Callable
from typing import Any

import msgspec

from consumer.errors import TailwatchError
from consumer.pipeline.channels import LAST_VALUE
from consumer.pipeline.model import Groups, Identity
from consumer.pipeline.register import History
from consumer.pipeline.timing import TIMING

FORMAT_VERSION = 1


class CorruptRecordError(ValueError):
    pass


class NewerStateError(TailwatchError):
    def __init__(self, what: str, found: int, known: int) -> None:
        super().__init__(
            f"The stored state has version {found} of {what}, and this Tailwatch reads up to version {known}. "
            "Nothing was overwritten. Run the newer Tailwatch again, or start afresh with another group."
        )


class SavedModel(msgspec.Struct, array_like=True, gc=False):
    identity: Identity
    version: int
    state: bytes


class Learned(msgspec.Struct, array_like=True, gc=False):
    groups: Groups
    last_values: bytes
    models: list[SavedModel]

    def state_for(self, identity: Identity, version: int) -> bytes | None:
        for saved in self.models:
            if saved.identity.detector == identity.detector and saved.version > version:
                raise NewerStateError(f"the {identity.detector} detector's state", saved.version, version)
            if saved.identity == identity and saved.version == version:
                return saved.state
        return None


class SavedSeries(msgspec.Struct, array_like=True, gc=False):
    included: int  # the last input offset that this state includes
    timing: bytes
    learned: Learned
    history: History | None


# What a release has stored must open whole in every later one, so a step is added for each new version, and never
# removed. Each is listed under the version that it reads, and returns the next.
FORMAT_UPGRADES: dict[int, Callable[[list[Any]], list[Any]]] = {}  # of the body, as plain lists
STATE_UPGRADES: dict[tuple[str, int], Callable[[SavedModel], SavedModel]] = {}  # by detector and `state_version`

_encoder, _decoder = msgspec.msgpack.Encoder(), msgspec.msgpack.Decoder(SavedSeries)


def encode_record(series: SavedSeries) -> bytes:
    content = bytes([FORMAT_VERSION]) + _encoder.encode(series)
    return zlib.crc32(content).to_bytes(4, "big") + content


def decode_record(record: bytes) -> SavedSeries:
    """Return the series in today's versions. Raises `CorruptRecordError` or `NewerStateError`."""
    content = memoryview(record)[4:]
    if not content or zlib.crc32(content) != int.from_bytes(record[:4], "big"):
        raise CorruptRecordError("the checksum does not match")
    if content[0] > FORMAT_VERSION:
        raise NewerStateError("the record format", content[0], FORMAT_VERSION)
    if content[0] < 1:
        raise CorruptRecordError("there is no format 0")
    try:
        series = _decoder.decode(content[1:] if content[0] == FORMAT_VERSION else _upgrade_body(content))
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise CorruptRecordError(str(error)) from None
    channels = sum(map(len, series.learned.groups))
    if len(series.timing) != TIMING.itemsize or len(series.learned.last_values) != channels * LAST_VALUE.itemsize:
        raise CorruptRecordError("a field has the wrong size")
    if STATE_UPGRADES:
        series.learned.models = list(map(_upgrade_model, series.learned.models))
    return series


def _upgrade_body(content: memoryview) -> bytes:
    body = msgspec.msgpack.decode(content[1:])
    for version in range(content[0], FORMAT_VERSION):
        body = FORMAT_UPGRADES[version](body)
    return _encoder.encode(body)


def _upgrade_model(model: SavedModel) -> SavedModel:
    while upgrade := STATE_UPGRADES.get((model.identity.detector, model.version)):
        model = msgspec.structs.replace(upgrade(model), version=model.version + 1)
    return model

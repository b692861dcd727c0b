"""A series' state as bytes: a CRC-32 of the rest, a format version, and a MessagePack body."""

import zlib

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


_encoder, _decoder = msgspec.msgpack.Encoder(), msgspec.msgpack.Decoder(SavedSeries)


def encode_record(series: SavedSeries) -> bytes:
    content = bytes([FORMAT_VERSION]) + _encoder.encode(series)
    return zlib.crc32(content).to_bytes(4, "big") + content


def decode_record(record: bytes) -> SavedSeries:
    """Raises `CorruptRecordError` or `NewerStateError`."""
    content = memoryview(record)[4:]
    if not content or zlib.crc32(content) != int.from_bytes(record[:4], "big"):
        raise CorruptRecordError("the checksum does not match")
    if content[0] > FORMAT_VERSION:
        raise NewerStateError("the record format", content[0], FORMAT_VERSION)
    try:
        series = _decoder.decode(content[1:])
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise CorruptRecordError(str(error)) from None
    channels = sum(map(len, series.learned.groups))
    if len(series.timing) != TIMING.itemsize or len(series.learned.last_values) != channels * LAST_VALUE.itemsize:
        raise CorruptRecordError("a field has the wrong size")
    return series

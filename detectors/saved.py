"""A monitor as bytes: a signature, a format version, a checksum, then MessagePack."""

import struct
import zlib
from typing import Any

import msgspec

_SIGNATURE = b"TWMON"
_VERSION = 1
_HEADER = struct.Struct("<5sHI")


class Saved(msgspec.Struct, frozen=True, kw_only=True):
    detector: str
    settings: dict[str, Any]
    fingerprint: bytes
    state_version: int
    channels: tuple[str, ...]
    readings: int
    latest: float | None
    state: bytes

    def encode(self) -> bytes:
        body = msgspec.msgpack.encode(self)
        return _HEADER.pack(_SIGNATURE, _VERSION, zlib.crc32(body)) + body

    @classmethod
    def decode(cls, data: bytes) -> "Saved":
        if len(data) < _HEADER.size or data[: len(_SIGNATURE)] != _SIGNATURE:
            raise ValueError("these bytes are not a saved monitor")
        _, version, checksum = _HEADER.unpack_from(data)
        if version != _VERSION:
            raise ValueError(f"the monitor was saved in format {version}, and this release reads format {_VERSION}")
        body = data[_HEADER.size :]
        if zlib.crc32(body) != checksum:
            raise ValueError("the saved monitor is damaged: its checksum does not match")
        return msgspec.msgpack.decode(body, type=cls)

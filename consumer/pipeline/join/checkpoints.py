"""Saves all the state of a joined partition as of one offset, in as many transactions as that takes.

Its series depend on each other, so a restore could not bring one of them up to date alone. A checkpoint is therefore
cut into pieces, and counts once its head is written. The pieces of the one before are deleted only then.
"""

import zlib
from collections import deque
from collections.abc import Iterable

import msgspec

from consumer.model.outcome import Snapshot
from consumer.state.record import CorruptRecordError, decode_sections, encode_record
from consumer.state.scheduler import ROOM
from consumer.state.section import Section

_HEAD_KEY = b"\xffcheckpoint"  # no text begins so
_PIECE_SIZE = 512 * 1024  # half of what Kafka allows by default


class _Head(msgspec.Struct):
    position: int  # the first offset that it lacks
    slot: int  # 0 and 1 take turns
    pieces: int
    checksum: int


_HEAD, _PIECE = Section("checkpoint", _Head), Section("piece", bytes)
_SECTIONS = {section.name: section for section in (_HEAD, _PIECE)}


class Checkpoints:
    def __init__(self) -> None:
        self._slot = 1  # of the one that counts
        self._stored: dict[bytes, bytes | None] = {}  # every key in the topic, with its record until it is read
        self._unwritten: deque[Snapshot] = deque()

    @property
    def is_writing(self) -> bool:
        return bool(self._unwritten)

    def begin(self, position: int, content: bytes) -> None:
        self._slot, starts = 1 - self._slot, range(0, len(content), _PIECE_SIZE)
        pieces = {
            self._key(number): encode_record({_PIECE.name: content[start : start + _PIECE_SIZE]}, _SECTIONS)
            for number, start in enumerate(starts)
        }
        head = encode_record({_HEAD.name: _Head(position, self._slot, len(pieces), zlib.crc32(content))}, _SECTIONS)
        outdated = dict.fromkeys(sorted(self._stored.keys() - pieces.keys() - {_HEAD_KEY}))
        self._unwritten.extend(Snapshot(*each) for each in (pieces | {_HEAD_KEY: head} | outdated).items())
        self._stored = dict.fromkeys(pieces)

    def take(self) -> list[Snapshot]:
        """Return what fits into a transaction. The head and the deletions go with the last piece."""
        snapshots: list[Snapshot] = []
        while self._unwritten and (len(snapshots) < ROOM // _PIECE_SIZE or not self._next_is_piece()):
            snapshots.append(self._unwritten.popleft())
        return snapshots

    def gather(self, snapshots: Iterable[Snapshot]) -> None:
        self._stored.update(snapshots)

    def read(self) -> tuple[int, bytes]:
        """Return the position and the content, which is empty if there is none. Raises `CorruptRecordError`."""
        records, self._stored = self._stored, dict.fromkeys(self._stored)
        if _HEAD_KEY not in records:
            return 0, b""
        try:
            head = decode_sections(records[_HEAD_KEY] or b"", _SECTIONS)[_HEAD.name]
            self._slot = head.slot
            pieces = (
                decode_sections(records.pop(self._key(number)) or b"", _SECTIONS) for number in range(head.pieces)
            )
            content = b"".join(piece[_PIECE.name] for piece in pieces)
        except KeyError:
            raise CorruptRecordError("a piece of the checkpoint is missing") from None
        if zlib.crc32(content) != head.checksum:
            raise CorruptRecordError("the pieces are of different checkpoints")
        return head.position, content

    def _next_is_piece(self) -> bool:
        return self._unwritten[0].record is not None and self._unwritten[0].key != _HEAD_KEY

    def _key(self, number: int) -> bytes:
        return b"%b/%d/%d" % (_HEAD_KEY, self._slot, number)

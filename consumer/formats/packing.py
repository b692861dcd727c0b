"""Payloads that their producer compressed itself, which Kafka therefore hands over compressed."""

import gzip
import io
import zlib

from consumer.formats.format import UnreadableError
from consumer.model.readings import LARGEST_UNPACKED

GZIP_MAGIC = b"\x1f\x8b"


def gunzip(payload: bytes) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(payload)) as stream:
            unpacked = stream.read(LARGEST_UNPACKED + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise UnreadableError("malformed", f"broken gzip: {error}") from None
    if len(unpacked) > LARGEST_UNPACKED:
        raise UnreadableError("too_large", f"it unpacks to more than {LARGEST_UNPACKED} bytes")
    return unpacked

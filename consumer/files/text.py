"""A stream of bytes as pieces of text: unzipped, decoded, and cut at line ends."""

import gzip
import unicodedata
import zlib
from collections.abc import Iterator
from io import BytesIO
from typing import IO

from consumer.encoding import is_code_page, text_decoder
from consumer.errors import UsageError
from consumer.files.hints import Remarks

PIECE = 1 << 19  # bytes. The first piece is also the sample from which a file's layout is judged
LONGEST_LINE = 1 << 24

_GZIP = b"\x1f\x8b"
_NOT_TEXT = {
    b"PK\x03\x04": "a gzipped workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "a workbook in the old format, or with a password",
    b"PAR1": "a gzipped Parquet file",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"\xfd7zXZ": "compressed with xz",
}


class Rewound(BytesIO):
    """A stream with its first bytes put back, since a pipe cannot seek."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        super().__init__(head)
        self._rest = rest

    def read(self, size: int | None = -1) -> bytes:
        size = PIECE if size is None or size < 0 else size
        head = super().read(size)
        return head + self._rest.read(size - len(head))


def read_text(stream: IO[bytes], encoding: str | None, remarks: Remarks) -> Iterator[str]:
    """Yield whole lines, many at a time, each ending in a bare line feed."""
    rest = ""
    for text in _decode(stream, encoding, remarks):
        text = rest + text
        # A final carriage return may be half of a pair.
        end = max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1
        if len(text) - end > LONGEST_LINE:
            raise UsageError(f"a line is longer than {LONGEST_LINE:,} characters")
        if 2 * end < len(text):  # or a title above one long line would be all that the layout is judged by
            end = 0
        rest = text[end:]
        if end:
            yield text[:end].replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text[:end]


def tidy_key(key: str) -> str:
    """Return a key without the differences that nobody can see, which would split its series in two."""
    return unicodedata.normalize("NFC", key).replace("\u00a0", " ").rstrip("\0").strip()


def _decode(stream: IO[bytes], encoding: str | None, remarks: Remarks) -> Iterator[str]:
    try:
        data = stream.read(PIECE)
        read = stream.read
        if data.startswith(_GZIP):
            read = gzip.GzipFile(fileobj=Rewound(data, stream), mode="rb").read
            data = read(PIECE)
        for mark, kind in _NOT_TEXT.items():
            if data.startswith(mark):
                raise UsageError(f"this is {kind}; replay reads .xlsx, Parquet, and plain or gzipped text")
        if not encoding and is_code_page(data):
            remarks.notes.append("not UTF-8, so read as Windows-1252; --encoding names another")
        decoder = text_decoder(data, encoding)
        while data:
            following = read(PIECE)
            text = decoder.decode(data, final=not following)
            if not following:
                text = text.rstrip("\x1a\0")  # DOS ends a file with one, and a logger that lost power with the other
                text += "" if text.endswith("\n") else "\n"
            yield text
            data = following
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise UsageError(f"the gzip data is damaged: {error}") from None
    except UnicodeError as error:
        raise UsageError(f"it is not in {encoding}: {error}") from None
    except OSError as error:
        raise UsageError(error.strerror) from None

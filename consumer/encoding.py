"""The one place that decides how a file's bytes become text."""

import codecs

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_AS_WINDOWS_1252 = "tailwatch-windows-1252"


def text_decoder(head: bytes, encoding: str | None = None) -> codecs.IncrementalDecoder:
    """Return a decoder, which never raises, for the file that begins with these bytes."""
    if encoding:
        return codecs.getincrementaldecoder(encoding)("replace")
    encoding = _encoding_of(head)
    return codecs.getincrementaldecoder(encoding)(_AS_WINDOWS_1252 if encoding.startswith("utf-8") else "replace")


def is_code_page(head: bytes) -> bool:
    """Return whether the text is in some legacy encoding, for which Windows-1252 is only the likeliest guess."""
    try:
        codecs.utf_8_decode(head, "strict", False)
    except UnicodeDecodeError:
        return _encoding_of(head) == "utf-8"
    return False


def _encoding_of(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each Latin letter.
    sample = head[:256]
    for zeros, encoding in ((sample[1::2], "utf-16-le"), (sample[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return "utf-8"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Decide byte by byte, since a stream's first accent may come after a million rows."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_WINDOWS_1252, _as_windows_1252)

"""A file in which one table follows another, each under a header of its own."""

from collections.abc import Iterator

from consumer.files.cells import split_rows
from consumer.files.header import Header, is_value, names_in, names_time


class Sections:
    """Yields each table's names. Its `body` must be read to the end before the next is asked for."""

    def __init__(self, pieces: Iterator[str], header: Header) -> None:
        self._pieces = pieces
        self._delimiter = header.delimiter
        self._time = next(filter(names_time, header.names), None)  # by which a later header is known
        self._names = header.names
        self._next_names: list[str] | None = header.names
        self._held = ""
        self.line = header.length + 1  # the first that `body` has yet to give

    def __iter__(self) -> Iterator[list[str]]:
        while self._next_names:
            self._names, self._next_names = self._next_names, None
            yield self._names

    def body(self) -> Iterator[str]:
        while not self._next_names and (text := self._held or next(self._pieces, None)) is not None:
            text, self._held = self._cut(text)
            self.line += text.count("\n") + bool(self._next_names)
            if text:
                yield text

    def _cut(self, text: str) -> tuple[str, str]:
        """Return what lies before and after the first header that differs from the present one."""
        end = 0
        while self._time and (found := text.find(self._time, end)) >= 0:
            start, end = text.rfind("\n", 0, found) + 1, text.index("\n", found) + 1
            rows = split_rows([text[start : end - 1]], self._delimiter, 0)[0]
            names = names_in(rows[0].cells) if rows else []
            filled = list(filter(None, names))
            is_header = self._time in names and len(filled) > 1 and not any(map(is_value, filled))
            if is_header and filled != list(filter(None, self._names)) and text[start] != "#":
                self._next_names = names
                return text[:start], text[end:]
        return text, ""

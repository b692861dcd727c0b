"""A topic to read, and how to read it."""

import msgspec


class Input(msgspec.Struct, frozen=True, kw_only=True):
    topic: str  # a name, or ^regex
    format: str = "auto"

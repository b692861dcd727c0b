"""What `check` finds, one line each."""

from typing import Literal, NamedTuple

from consumer.logs import plain_text
from consumer.secrets import redact


class CheckResult(NamedTuple):
    mark: Literal["ok", "note", "FAIL"]
    text: str

    def __str__(self) -> str:
        return f"{self.mark:4}  " + "\n      ".join(map(plain_text, redact(self.text).split("\n")))

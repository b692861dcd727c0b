"""Moments at which a test can crash, stall or mislead a worker.

Only code in the worker's own process can arm one: no setting or environment variable does.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

Value = TypeVar("Value")


class FaultPoint:
    def __init__(self) -> None:
        self._fault: Callable[..., Any] | None = None

    def reach(self, *context: object) -> None:
        """A fault may block, raise or end the process."""
        if self._fault is not None:
            self._fault(*context)

    def skips(self, *context: object) -> bool:
        """Tell whether a fault wants the next step left out."""
        return self._fault is not None and bool(self._fault(*context))

    def through(self, value: Value) -> Value:
        """Return the value, or what a fault makes of it."""
        return value if self._fault is None else self._fault(value)

    @contextmanager
    def armed(self, fault: Callable[..., Any]) -> Iterator[None]:
        self._fault = fault
        try:
            yield
        finally:
            self._fault = None


# Each is followed by how it is called.
GROUP_POLL = FaultPoint()  # skips()
GROUP_METADATA = FaultPoint()  # through(group metadata or None)

LOAD = FaultPoint()  # skips(partition id)
LOADED_SNAPSHOTS = FaultPoint()  # through(snapshots)
BEFORE_DECODE = FaultPoint()  # reach(messages)
AFTER_CATCH_UP = FaultPoint()  # reach(), after each muted batch

# Exactly once, on the commit's thread.
AFTER_BEGIN = FaultPoint()  # reach(works)
BEFORE_COMMIT = FaultPoint()  # reach(works, producer), with the records and the offsets in the transaction
AFTER_COMMIT = FaultPoint()  # reach(works)

# At least once, on the commit's thread.
AFTER_OUTPUT = FaultPoint()  # reach(works)
AFTER_STATE = FaultPoint()  # reach(works), ahead of the final offsets

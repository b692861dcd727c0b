"""How another thread asks a question that only the loop's thread may answer."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from time import perf_counter
from typing import Any, TypeVar

Answer = TypeVar("Answer")

TIME_PER_TURN = 0.002  # seconds, after which the remaining errands wait for the loop's next turn


class Errands:
    def __init__(self) -> None:
        self._waiting: deque[tuple[Callable[[], Any], Future[Any]]] = deque()

    def ask(self, errand: Callable[[], Answer], patience: float) -> Answer:
        """Block until the loop has run this. Raises `TimeoutError` if it is busy for longer than `patience`."""
        answer: Future[Answer] = Future()
        self._waiting.append((errand, answer))
        try:
            return answer.result(patience)
        finally:
            answer.cancel()

    def run(self) -> None:
        """Run what is waiting, from the loop's thread. An errand's failure goes to whoever asked."""
        deadline = perf_counter() + TIME_PER_TURN
        while self._waiting and perf_counter() < deadline:
            errand, answer = self._waiting.popleft()
            if answer.set_running_or_notify_cancel():
                try:
                    answer.set_result(errand())
                except Exception as error:
                    answer.set_exception(error)

"""How another thread asks a question that only the loop's thread may answer."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from time import perf_counter
from typing import Any, TypeVar

Answer = TypeVar("Answer")

TIME_PER_TURN = 0.002  # seconds, after which the remaining calls wait for the loop's next turn


class LoopCalls:
    def __init__(self) -> None:
        self._waiting: deque[tuple[Callable[[], Any], Future[Any]]] = deque()

    def ask(self, call: Callable[[], Answer], timeout: float) -> Answer:
        """Block until the loop has run this. Raises `TimeoutError` if it is busy for longer than `timeout`."""
        answer: Future[Answer] = Future()
        self._waiting.append((call, answer))
        try:
            return answer.result(timeout)
        finally:
            answer.cancel()

    def run(self) -> None:
        """Run what is waiting, from the loop's thread. A call's failure goes to whoever asked."""
        deadline = perf_counter() + TIME_PER_TURN
        while self._waiting and perf_counter() < deadline:
            call, answer = self._waiting.popleft()
            if answer.set_running_or_notify_cancel():
                try:
                    answer.set_result(call())
                except Exception as error:
                    answer.set_exception(error)

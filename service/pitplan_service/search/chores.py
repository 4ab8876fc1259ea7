"""Pieces of one thread's work that the search's other threads may take on between their own turns."""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Chores:
    def __init__(self) -> None:
        self._waiting: deque[tuple[Callable[[], Any], Future[Any]]] = deque()

    def map(self, work: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        """The caller does all that no other thread takes, so it never waits for one to come free."""
        chores: list[tuple[Callable[[], Answer], Future[Answer]]] = [(partial(work, item), Future()) for item in items]
        self._waiting.extend(chores)
        while self.do_one():
            pass
        return [answer.result() for _, answer in chores]

    def do_one(self) -> bool:
        """Tells whether there was one. An error in it is raised in the thread that asked for it."""
        try:
            work, answer = self._waiting.popleft()
        except IndexError:
            return False
        try:
            answer.set_result(work())
        except BaseException as error:
            answer.set_exception(error)
        return True

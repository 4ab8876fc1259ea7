"""The time that each method of the search takes, and what it gains."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pitplan_service.search.run import MethodStatistics


@dataclass
class Call:
    """For the caller to fill in, as it learns which method it uses and what that gains."""

    method: str
    gain: float = 0.0  # dollars


class Statistics:
    def __init__(self) -> None:
        self._totals: dict[str, MethodStatistics] = {}
        self._lock = threading.Lock()

    @contextmanager
    def timing(self, method: str) -> Iterator[Call]:
        call, began = Call(method), time.monotonic()
        try:
            yield call
        finally:
            method, seconds = call.method, time.monotonic() - began
            with self._lock:
                old = self._totals.get(method) or MethodStatistics(method, 0, 0.0, 0.0)
                self._totals[method] = MethodStatistics(
                    method, old.calls + 1, old.seconds + seconds, old.gain + call.gain
                )

    def by_method(self) -> tuple[MethodStatistics, ...]:
        """In the order of their first use."""
        with self._lock:
            return tuple(self._totals.values())

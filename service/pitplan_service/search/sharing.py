"""How the threads' time is shared between the bound and the plan."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pitplan_service.search.parameters import SharingParameters
from pitplan_service.search.payoff import Payoffs


class Sharing:
    def __init__(self, threads: int, parameters: SharingParameters) -> None:
        self._threads, self._parameters = threads, parameters
        self.payoffs = Payoffs()  # of "bound" and of "plan"
        self.is_bound_urgent = True  # the best plans come from the relaxed plan, so it goes first until it has planes
        self._bounding, self._lock = 0, threading.Lock()  # how many threads are at work on the bound

    def is_bound_owed_time(self) -> bool:
        on_bound, on_plan = self.payoffs.seconds("bound"), self.payoffs.seconds("plan")
        return on_bound <= self._bound_share() * (on_bound + on_plan)

    @contextmanager
    def turn_at_bound(self, insist: bool) -> Iterator[bool]:
        """Tells whether this thread may take one."""
        with self._lock:
            threads = self._bound_share() * self._threads
            has_turn = insist or self._bounding + 1 <= threads or (not self._bounding and self.is_bound_owed_time())
            self._bounding += has_turn
        try:
            yield has_turn
        finally:
            with self._lock:
                self._bounding -= has_turn

    def _bound_share(self) -> float:
        parameters, rate = self._parameters, self.payoffs.dollars_a_second
        if self.is_bound_urgent:
            return parameters.urgent_bound_share
        on_bound, on_plan = rate("bound"), parameters.plan_worth * rate("plan")
        return float(np.clip(on_bound / (on_bound + on_plan or 1), *parameters.bound_share_range))

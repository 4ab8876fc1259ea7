"""The search's best plan, which several threads improve at once, each in periods of its own."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pitplan_service.arrays import Flags, Floats
from pitplan_service.model.parts import Parts
from pitplan_service.search.elastic import Plan

_NOTABLE = 1e-4  # a smaller gain, as a share of the score, does not count as progress


@dataclass(frozen=True, eq=False)
class Claim:
    plan: Plan
    periods: Flags  # never is the last
    lineage: int


class Incumbent:
    def __init__(self, plan: Plan, publish: Callable[[Parts], bool]) -> None:
        """`publish` tells whether the verifier accepts a plan."""
        self.plan, self._publish = plan, publish
        self.stale = 0  # tries since the last gain
        self._claimed = np.zeros(plan.elastic.problem.periods + 1, bool)
        self._lineage = 0  # counts the times that the whole plan was replaced
        self._lock = threading.Lock()
        if not self._is_accepted(plan):
            self.plan = replace(plan, refused=True)  # so that any other plan takes its place

    def claim(self, length: int, weights: Floats, rng: np.random.Generator) -> Claim | None:
        """A run of unclaimed periods, cut short at either end of the mine's life. Weighty ones are likelier."""
        with self._lock:
            period, used = np.arange(len(self._claimed)), self.plan.parts.period
            end = min(used[used < period[-1]].max(initial=0) + 1, period[-1])
            starts = np.arange(2 - length, end)
            odds = np.array([weights[max(start, 0) : start + length].sum() for start in starts])
            for start in starts[np.argsort(rng.exponential(size=len(starts)) / odds)]:
                periods = (period >= start) & ((period < start + length) | (start + length > end))
                if not (periods & self._claimed).any():
                    self._claimed |= periods
                    return Claim(self.plan, periods, self._lineage)
        return None

    def release(self, claim: Claim, better: Plan | None) -> None:
        """Grafts the claimed periods of `better` onto the plan as it now stands, if that improves it."""
        with self._lock:
            self._claimed &= ~claim.periods
            self.stale += 1
            if better is None:
                return
            if claim.lineage != self._lineage:
                self._replace(better)
                return
            theirs, ours = self.plan.parts, better.parts
            parts = theirs.take(~claim.periods[theirs.period]).join(ours.take(claim.periods[ours.period]))
            grafted = Plan(better.elastic, parts, better.prices)
            if _is_in_order(grafted) and grafted.beats(self.plan):
                self._adopt(grafted)

    def offer(self, plan: Plan) -> bool:
        with self._lock:
            self.stale += 1
            self._replace(plan)
            return self.plan is plan

    def _replace(self, plan: Plan) -> None:
        if plan.beats(self.plan) and self._adopt(plan):
            self._lineage += 1

    def _adopt(self, plan: Plan) -> bool:
        if not self._is_accepted(plan):
            return False
        if plan.score - self.plan.score > _NOTABLE * abs(plan.score):
            self.stale = 0
        self.plan = plan
        return True

    def _is_accepted(self, plan: Plan) -> bool:
        """A plan known to break a hard row is only a stepping stone, and is not shown to the verifier."""
        return not plan.is_valid or self._publish(plan.parts)


def _is_in_order(plan: Plan) -> bool:
    """An arc with a lag can span two threads' periods."""
    problem, arcs = plan.elastic.problem, plan.elastic.problem.arcs
    start, finish = plan.parts.start_and_finish(problem)
    return bool((start[arcs.later] >= np.minimum(finish[arcs.earlier] + arcs.lag, problem.periods)).all())

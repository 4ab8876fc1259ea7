"""The search's best plan, which several threads improve at once, each in periods of its own if it can."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pitplan_service.arrays import Flags, Floats
from pitplan_service.model.parts import Parts
from pitplan_service.search.plan import Plan

_ROUNDING = 2e-7  # of a task


@dataclass(frozen=True, eq=False)
class Claim:
    """A thread's interest in some periods of the plan as it then stood."""

    plan: Plan
    periods: Flags  # never is the last


class Incumbent:
    def __init__(self, plan: Plan, publish: Callable[[Parts], bool], notable_share: float) -> None:
        """`publish` tells whether the verifier accepts a plan."""
        self.plan, self._publish, self._notable_share = plan, publish, notable_share
        self.fruitless_tries = 0  # since the last notable gain
        self._claims = np.zeros(plan.problem.periods + 1, np.int64)  # how many threads are at work on each period
        self._lock = threading.Lock()
        if not self._is_accepted(plan):
            self.plan = replace(plan, refused=True)  # so that any other plan takes its place

    def claim(self, spans: list[Flags], weights: Floats, rng: np.random.Generator) -> Claim:
        """Of these spans, one that the fewest other threads are at work on. Those with weighty periods are likelier."""
        with self._lock:
            odds = np.array([weights[periods[:-1]].sum() for periods in spans])
            drawn = (spans[index] for index in np.argsort(rng.exponential(size=len(spans)) / odds))
            periods = min(drawn, key=lambda periods: self._claims[periods].max())
            self._claims += periods
            return Claim(self.plan, periods)

    def release(self, claim: Claim, better: Plan | None) -> float:
        """Grafts the claimed periods of `better` onto the plan as it now stands, if they fit and that improves it."""
        with self._lock:
            self._claims -= claim.periods
            self.fruitless_tries += 1
            before = self.plan
            if better is not None:
                kept = before.parts.take(~claim.periods[before.parts.period])
                fresh = better.parts.take(claim.periods[better.parts.period])
                grafted = Plan(better.elastic, kept.join(fresh), better.prices)
                self._replace(grafted if _fits_together(grafted) and not better.beats(grafted) else better)
            return self._gain_over(before)

    def offer(self, plan: Plan) -> float:
        """Like `release`, it gives the dollars gained."""
        with self._lock:
            self.fruitless_tries += 1
            before = self.plan
            self._replace(plan)
            return self._gain_over(before)

    def _gain_over(self, before: Plan) -> float:
        return self.plan.score - before.score if before.is_valid else 0.0

    def _replace(self, plan: Plan) -> None:
        if plan.beats(self.plan) and self._is_accepted(plan):
            if plan.score - self.plan.score > self._notable_share * abs(plan.score):
                self.fruitless_tries = 0
            self.plan = plan

    def _is_accepted(self, plan: Plan) -> bool:
        """A plan known to break a hard row is only a stepping stone, and is not shown to the verifier."""
        return not plan.is_valid or self._publish(plan.parts)


def _fits_together(plan: Plan) -> bool:
    """Another thread may have moved a task across the graft's edge, or one that an arc ties to it."""
    problem, arcs = plan.problem, plan.problem.arcs
    if np.abs(plan.parts.undone(len(problem))).max() > _ROUNDING:
        return False
    start, finish = plan.parts.start_and_finish(problem)
    return bool((start[arcs.later] >= np.minimum(finish[arcs.earlier] + arcs.lag, problem.periods)).all())

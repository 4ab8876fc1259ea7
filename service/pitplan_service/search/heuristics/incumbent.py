"""The search's best plan, which several threads improve at once, each in periods of its own."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pitplan_service.arrays import Flags, Floats
from pitplan_service.model.parts import Parts
from pitplan_service.search.plan import Plan


@dataclass(frozen=True, eq=False)
class Claim:
    """A thread's hold on some periods of the plan as it then stood."""

    plan: Plan
    periods: Flags  # never is the last
    generation: int


class Incumbent:
    def __init__(self, plan: Plan, publish: Callable[[Parts], bool], notable_share: float) -> None:
        """`publish` tells whether the verifier accepts a plan."""
        self.plan, self._publish, self._notable_share = plan, publish, notable_share
        self.fruitless_tries = 0  # since the last notable gain
        self._claimed = np.zeros(plan.problem.periods + 1, bool)
        self._generation = 0  # counts the times that the whole plan was replaced
        self._lock = threading.Lock()
        if not self._is_accepted(plan):
            self.plan = replace(plan, refused=True)  # so that any other plan takes its place

    def claim(self, length: int, weights: Floats, rng: np.random.Generator) -> Claim | None:
        """A span of unclaimed periods, cut short at either end of the mine's life. Weighty ones are likelier."""
        with self._lock:
            period, never = np.arange(len(self._claimed)), self.plan.problem.periods
            used = self.plan.parts.period
            end_of_life = min(used[used < never].max(initial=0) + 1, never)
            starts = np.arange(2 - length, end_of_life)
            odds = np.array([weights[max(start, 0) : start + length].sum() for start in starts])
            for start in starts[np.argsort(rng.exponential(size=len(starts)) / odds)]:
                runs_to_never = start + length > end_of_life
                periods = (period >= start) & ((period < start + length) | runs_to_never)
                if not (periods & self._claimed).any():
                    self._claimed |= periods
                    return Claim(self.plan, periods, self._generation)
        return None

    def release(self, claim: Claim, better: Plan | None) -> float:
        """Grafts the claimed periods of `better` onto the plan as it now stands, if that improves it."""
        with self._lock:
            self._claimed &= ~claim.periods
            self.fruitless_tries += 1
            before = self.plan
            if better is not None and claim.generation != self._generation:
                self._replace(better)
            elif better is not None:
                kept = before.parts.take(~claim.periods[before.parts.period])
                fresh = better.parts.take(claim.periods[better.parts.period])
                grafted = Plan(better.elastic, kept.join(fresh), better.prices)
                if _is_in_order(grafted) and grafted.beats(before):
                    self._adopt(grafted)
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
        if plan.beats(self.plan) and self._adopt(plan):
            self._generation += 1

    def _adopt(self, plan: Plan) -> bool:
        if not self._is_accepted(plan):
            return False
        if plan.score - self.plan.score > self._notable_share * abs(plan.score):
            self.fruitless_tries = 0
        self.plan = plan
        return True

    def _is_accepted(self, plan: Plan) -> bool:
        """A plan known to break a hard row is only a stepping stone, and is not shown to the verifier."""
        return not plan.is_valid or self._publish(plan.parts)


def _is_in_order(plan: Plan) -> bool:
    """An arc with a lag can span two threads' periods."""
    problem, arcs = plan.problem, plan.problem.arcs
    start, finish = plan.parts.start_and_finish(problem)
    return bool((start[arcs.later] >= np.minimum(finish[arcs.earlier] + arcs.lag, problem.periods)).all())

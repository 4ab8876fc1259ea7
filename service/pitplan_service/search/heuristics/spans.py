"""The spans of periods that a try at the plan may take in hand. Each is a flag for every period, and one for never."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.model.problem import Problem
from pitplan_service.search.context import Context
from pitplan_service.search.plan import Plan, RelaxedPlan


class Choice(NamedTuple):
    spans: list[Flags]  # to take one of
    held_gates: Ints  # which stay where they are, even inside it


class Spans:
    def __init__(self, problem: Problem) -> None:
        self._gates = problem.gates
        self._tries_by_timing: Counter[tuple[int, ...]] = Counter()

    def draw(self, plan: Plan, followed: RelaxedPlan | None, fruitless_tries: int, context: Context) -> Choice:
        """A relaxed plan that is to be `followed` fits best between the gates that it shares."""
        parameters, rng = context.parameters.improving, context.rng
        if followed is None:
            held = self._gates[rng.random(len(self._gates)) < parameters.held_gate_odds]
        else:
            held = self._gates[self._is_shared(plan, followed)]
        if len(held) and (followed is not None or rng.random() < parameters.between_gates_odds):
            return Choice(_between(plan, held), held)
        # Short spans are quick to try. Long ones come more often once those stop paying.
        shortest = min(2 + fruitless_tries / parameters.tries_per_period, parameters.longest_span / 2)
        return Choice(_of_length(plan, int(context.log_uniform(shortest, parameters.longest_span + 1))), held)

    def about_retimed_gates(self, plan: Plan, relaxed: RelaxedPlan, context: Context) -> Choice | None:
        """Annealing cannot move a gate, so each new timing in a relaxed plan is offered a few times."""
        is_shared, timing = self._is_shared(plan, relaxed), tuple(relaxed.main_periods(self._gates).tolist())
        if is_shared.all() or self._tries_by_timing[timing] >= context.parameters.improving.tries_per_gate_timing:
            return None
        self._tries_by_timing[timing] += 1
        held, retimed = self._gates[is_shared], _periods_of(plan, self._gates[~is_shared])
        return Choice([periods for periods in _between(plan, held) if periods[retimed].any()], held)

    def _is_shared(self, plan: Plan, relaxed: RelaxedPlan) -> Flags:
        """By gate: whether both plans pass it in the same period."""
        return np.asarray(relaxed.main_periods(self._gates) == _periods_of(plan, self._gates))


def _periods_of(plan: Plan, gates: Ints) -> Ints:
    return plan.parts.main_periods(len(plan.problem), otherwise=0)[gates]


def _of_length(plan: Plan, length: int) -> list[Flags]:
    """They are cut short at either end of the mine's life."""
    never, used = plan.problem.periods, plan.parts.period
    period, end_of_life = np.arange(never + 1), min(used[used < never].max(initial=0) + 1, never)
    starts = range(2 - length, end_of_life)
    return [(period >= start) & ((period < start + length) | (start + length > end_of_life)) for start in starts]


def _between(plan: Plan, gates: Ints) -> list[Flags]:
    """From each gate's period to the next one's, both included. Each bears little on the others."""
    never = plan.problem.periods
    period, ends = np.arange(never + 1), np.unique([0, *_periods_of(plan, gates), never])
    return [(start <= period) & (period <= end) for start, end in pairwise(ends)]


def promise(plan: Plan, relaxed: RelaxedPlan | None) -> Floats:
    """By period: an even share, and twice as much again by where the plan falls behind the relaxed one."""
    problem = plan.problem
    prices = np.zeros_like(plan.prices) if relaxed is None else relaxed.prices
    behind = np.bincount(problem.rows.periods, plan.regret(prices), problem.periods)
    if relaxed is not None:
        behind = behind + np.einsum("tn,nt->t", relaxed.values, relaxed.done - plan.parts.done_by(problem))
    behind = np.maximum(behind, 0)
    return np.asarray(1 / problem.periods + 2 * behind / (behind.sum() or 1))

"""The spans of periods that a try at the plan may take in hand. Each is a flag for every period, and one for never."""

from collections import Counter
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.model.problem import Problem
from pitplan_service.search.capacities import Capacity
from pitplan_service.search.context import Context
from pitplan_service.search.payoff import Payoffs
from pitplan_service.search.plan import Plan, RelaxedPlan


class Reach(Enum):
    """How far a span goes. Which pays best differs from mine to mine, and as the plan gets better."""

    SHORT = auto()
    MEDIUM = auto()
    LONG = auto()
    BETWEEN_GATES = auto()
    OUT_OF_STEP = auto()  # all the way from where the plan's pace leaves the relaxed plan's to where it joins it again


class Choice(NamedTuple):
    spans: list[Flags]  # to take one of
    held_gates: Ints  # which stay where they are, even inside it
    reach: Reach


class Spans:
    def __init__(self, problem: Problem, capacities: list[Capacity]) -> None:
        self._gates = problem.gates
        use = next((capacity.use for capacity in capacities if capacity.firm), problem.is_cut.astype(np.float64))
        self._bulk = use / (use[use > 0].mean() if use.any() else 1)  # of each task, in typical cuts
        self._tries_by_timing: Counter[tuple[int, ...]] = Counter()

    def draw(
        self, plan: Plan, relaxed: RelaxedPlan | None, follows: bool, payoffs: Payoffs, context: Context
    ) -> Choice:
        """A try that `follows` the relaxed plan frees the gates that the two plans pass at different times."""
        parameters, rng = context.parameters.improving, context.rng
        if relaxed is not None and follows:
            held = self._gates[self._is_shared(plan, relaxed)]
        else:
            held = self._gates[rng.random(len(self._gates)) < parameters.held_gate_odds]
        lengths = zip((Reach.SHORT, Reach.MEDIUM, Reach.LONG), parameters.span_lengths, strict=True)
        spans = {reach: _of_length(plan, int(rng.integers(*each, endpoint=True))) for reach, each in lengths}
        odds = dict.fromkeys(spans, parameters.length_odds)
        if len(held):
            spans[Reach.BETWEEN_GATES], odds[Reach.BETWEEN_GATES] = _between(plan, held), parameters.between_gates_odds
            if follows:  # the relaxed plan's pits seldom fit between two of the plan's
                del odds[Reach.SHORT], odds[Reach.MEDIUM]
        if relaxed is not None and (found := self._out_of_step(plan, relaxed, parameters.least_lead)):
            spans[Reach.OUT_OF_STEP], odds[Reach.OUT_OF_STEP] = found, parameters.out_of_step_odds
        reach = payoffs.draw(odds, parameters.idle_share, rng)
        return Choice(spans[reach], held, reach)

    def _out_of_step(self, plan: Plan, relaxed: RelaxedPlan, least_lead: float) -> list[Flags]:
        """While the fleet is full, a plan can catch up only by moving every boundary of such a span at once."""
        lead = self._bulk @ (relaxed.done - plan.parts.done_by(plan.problem))
        runs = ndimage.find_objects(ndimage.label(np.abs(lead) > least_lead)[0])
        period = np.arange(plan.problem.periods + 1)
        return [(run.start - 1 <= period) & (period <= run.stop + 1) for (run,) in runs]

    def about_retimed_gates(self, plan: Plan, relaxed: RelaxedPlan, context: Context) -> Choice | None:
        """Annealing cannot move a gate, so each new timing in a relaxed plan is offered a few times."""
        is_shared, timing = self._is_shared(plan, relaxed), tuple(relaxed.main_periods(self._gates).tolist())
        if is_shared.all() or self._tries_by_timing[timing] >= context.parameters.improving.tries_per_gate_timing:
            return None
        self._tries_by_timing[timing] += 1
        held, retimed = self._gates[is_shared], _periods_of(plan, self._gates[~is_shared])
        spans = [periods for periods in _between(plan, held) if periods[retimed].any()]
        return Choice(spans, held, Reach.BETWEEN_GATES)

    def between_common_gates(self, plan: Plan, other: Plan) -> list[Choice]:
        """Where one plan may take the other's periods. There are none unless they pass some gate together."""
        held = self._gates[_periods_of(plan, self._gates) == _periods_of(other, self._gates)]
        return [Choice([periods], held, Reach.BETWEEN_GATES) for periods in _between(plan, held)] if len(held) else []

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
    """By period: an even share, as much again by the stakes, and four times as much by where the plan falls behind."""
    problem = plan.problem
    prices = np.zeros_like(plan.prices) if relaxed is None else relaxed.prices
    behind = np.bincount(problem.rows.periods, plan.regret(prices), problem.periods)
    stakes = np.zeros(problem.periods) if relaxed is None else relaxed.stakes()
    if relaxed is not None:
        behind = behind + np.einsum("tn,nt->t", relaxed.values, relaxed.done - plan.parts.done_by(problem))
    behind = np.maximum(behind, 0)
    return np.asarray(1 / problem.periods + stakes / (stakes.sum() or 1) + 4 * behind / (behind.sum() or 1))

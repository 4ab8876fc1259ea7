"""One try at a better plan: from the relaxed plan, or by planning a span of periods afresh while the rest are held."""

import time
from dataclasses import replace

import numpy as np

from pitplan_service.arrays import Ints
from pitplan_service.model.problem import Problem
from pitplan_service.model.remainder import Remainder, hold
from pitplan_service.search.capacities import capacities
from pitplan_service.search.context import Context
from pitplan_service.search.heuristics.challenges import Challenges
from pitplan_service.search.heuristics.diving import dive
from pitplan_service.search.heuristics.first_plan import from_scratch
from pitplan_service.search.heuristics.incumbent import Claim, Incumbent
from pitplan_service.search.heuristics.neighbourhoods import (
    Neighbourhood,
    Span,
    borrowing_from,
    draw_neighbourhood,
    follow_relaxed_plan,
)
from pitplan_service.search.heuristics.spans import Choice, Spans, promise
from pitplan_service.search.parameters import Parameters
from pitplan_service.search.payoff import Payoffs
from pitplan_service.search.plan import Plan, RelaxedPlan
from pitplan_service.search.presolve.windows import tighten


class Improver:
    def __init__(self, problem: Problem, incumbent: Incumbent, parameters: Parameters) -> None:
        """`problem` has its hard rows still hard, which the windows of a span are drawn from."""
        self._problem, self._incumbent, self._capacities = problem, incumbent, capacities(problem)
        self._spans = Spans(problem, self._capacities)
        self._challenges = Challenges(incumbent, parameters.challenges)
        self._followed: RelaxedPlan | None = None
        self._fruitless_dives = 0
        self._by_neighbourhood, self._by_reach = Payoffs(), Payoffs()

    def improve(self, relaxed: RelaxedPlan | None, bound: float, context: Context) -> float:
        """Gives the dollars gained."""
        incumbent, parameters = self._incumbent, context.parameters.improving
        is_news = relaxed is not self._followed and self._fruitless_dives < parameters.fruitless_dives
        with context.progress.statistics.timing("first plan") as call:
            if incumbent.plan.refused:
                incumbent.offer(from_scratch(incumbent.plan.elastic, self._capacities, context))
            elif relaxed is not None and (is_news or context.rng.random() < parameters.dive_odds):
                self._followed = relaxed  # at once, or another thread would dive on the same news
                plan = self._dive(relaxed, is_news, incumbent.plan, context)
                call.method, call.gain = "dive", incumbent.offer(plan)
                self._fruitless_dives = 0 if incumbent.plan is plan else self._fruitless_dives + 1
            elif relaxed is not None and self._challenges.takes_turn(bound, context.rng):
                call.method, call.gain = "challenger", self._work_on_challenger(relaxed, context)
            else:
                call.method, call.gain = self._replan_a_span(incumbent, relaxed, context)
        return call.gain

    def _dive(self, relaxed: RelaxedPlan, is_quick: bool, rival: Plan | None, context: Context) -> Plan:
        sweeps = context.parameters.annealing.quick_sweeps if is_quick else _draw_sweeps(context)
        return dive(self._incumbent.plan.elastic, self._capacities, relaxed, sweeps, context, rival)

    def _work_on_challenger(self, relaxed: RelaxedPlan, context: Context) -> float:
        """Gives the dollars that the best plan gains by it."""
        if (challenger := self._challenges.challenger) is None:
            self._challenges.enter(self._dive(relaxed, True, None, context))
        else:
            self._replan_a_span(challenger, relaxed, context)
        gain, loser = self._challenges.judge()
        if loser is not None:
            for choice in self._spans.between_common_gates(self._incumbent.plan, loser):
                gain += self._try(self._incumbent, choice, borrowing_from(loser), None, context)
        return gain

    def _replan_a_span(self, incumbent: Incumbent, relaxed: RelaxedPlan | None, context: Context) -> tuple[str, float]:
        """Gives the way that it took, and the dollars gained."""
        plan, began = incumbent.plan, time.monotonic()
        neighbourhood = draw_neighbourhood(self._by_neighbourhood, context, has_relaxed_plan=relaxed is not None)
        if relaxed is not None and (choice := self._spans.about_retimed_gates(plan, relaxed, context)):
            neighbourhood = follow_relaxed_plan
        else:
            choice = self._spans.draw(plan, relaxed, neighbourhood is follow_relaxed_plan, self._by_reach, context)
        gain = self._try(incumbent, choice, neighbourhood, relaxed, context)
        if not context.progress.options.work_limit:  # which must not let the clock decide anything
            # By its root, or one great gain on a poor early plan would decide the odds for the rest of the solve.
            worth, seconds = max(gain, 0) ** 0.5, time.monotonic() - began
            self._by_neighbourhood.record(neighbourhood, worth, seconds)
            self._by_reach.record(choice.reach, worth, seconds)
        return neighbourhood.__name__.replace("_", " "), gain

    def _try(
        self,
        incumbent: Incumbent,
        choice: Choice,
        neighbourhood: Neighbourhood,
        relaxed: RelaxedPlan | None,
        context: Context,
    ) -> float:
        claim, better = incumbent.claim(choice.spans, promise(incumbent.plan, relaxed), context.rng), None
        try:
            better = self._replan(claim, choice.held_gates, neighbourhood, relaxed, context)
        finally:
            gain = incumbent.release(claim, better)
        return gain

    def _replan(
        self,
        claim: Claim,
        held_gates: Ints,
        neighbourhood: Neighbourhood,
        relaxed: RelaxedPlan | None,
        context: Context,
    ) -> Plan | None:
        plan, problem = claim.plan, self._problem
        is_inside = claim.periods[plan.parts.period] & ~np.isin(plan.parts.task, held_gates)
        earliest, latest = np.flatnonzero(claim.periods)[[0, -1]]
        narrowed = problem.within(np.maximum(problem.first, earliest), np.minimum(problem.last, latest))
        left = hold(narrowed, plan.parts.take(~is_inside))
        if not len(left.problem):
            return None
        # Windows drawn from the hard rows hold the plan only if it keeps to them. Its routes stay open in any case.
        hard = replace(tighten(left.problem), allowed=left.problem.allowed) if plan.is_valid else left.problem
        if hard.has_empty_window:
            return None
        own = Plan(plan.elastic.on(hard), left.restrict(plan.parts.take(is_inside)), plan.prices)
        own_relaxed = relaxed and _restricted(relaxed, left, hard)
        found = neighbourhood(Span(own, capacities(hard), own_relaxed, _draw_sweeps(context), left.tasks), context)
        if found is None or not found.beats(own):
            return None
        is_touched = abs(problem.rows.link) @ np.repeat(claim.periods[:-1], problem.measure_count) > 0
        return Plan(plan.elastic, left.complete(found.parts), np.where(is_touched, found.prices, plan.prices))


def _draw_sweeps(context: Context) -> int:
    return int(context.log_uniform(*context.parameters.annealing.sweeps_range))


def _restricted(relaxed: RelaxedPlan, left: Remainder, within: Problem) -> RelaxedPlan:
    period, first, last = np.arange(within.periods), within.first[:, None], within.last[:, None]
    is_open = (first <= period) & (period < last)
    done = np.where(is_open, relaxed.done[left.tasks], period >= last)
    return RelaxedPlan(done, relaxed.prices, relaxed.values[:, left.tasks] * left.sizes * is_open.T)

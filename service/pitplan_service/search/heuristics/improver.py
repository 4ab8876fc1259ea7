"""One try at a better plan: from the relaxed plan, or by planning a span of periods afresh while the rest are held."""

import time
from dataclasses import replace

import numpy as np

from pitplan_service.arrays import Ints
from pitplan_service.model.problem import Problem
from pitplan_service.model.remainder import Remainder, hold
from pitplan_service.search.capacities import capacities
from pitplan_service.search.context import Context
from pitplan_service.search.heuristics.diving import dive
from pitplan_service.search.heuristics.first_plan import from_scratch
from pitplan_service.search.heuristics.incumbent import Claim, Incumbent
from pitplan_service.search.heuristics.neighbourhoods import (
    Neighbourhood,
    Span,
    draw_neighbourhood,
    follow_relaxed_plan,
)
from pitplan_service.search.heuristics.spans import Spans, promise
from pitplan_service.search.payoff import Payoffs
from pitplan_service.search.plan import Plan, RelaxedPlan
from pitplan_service.search.presolve.windows import tighten
from pitplan_service.search.statistics import Call


class Improver:
    def __init__(self, problem: Problem, incumbent: Incumbent) -> None:
        """`problem` has its hard rows still hard, which the windows of a span are drawn from."""
        self._problem, self._incumbent, self._capacities = problem, incumbent, capacities(problem)
        self._spans = Spans(problem)
        self._followed: RelaxedPlan | None = None
        self._fruitless_dives = 0
        self._payoffs = Payoffs()

    def improve(self, relaxed: RelaxedPlan | None, context: Context) -> float:
        """Gives the dollars gained."""
        incumbent, parameters = self._incumbent, context.parameters.improving
        is_news = relaxed is not self._followed and self._fruitless_dives < parameters.fruitless_dives
        with context.progress.statistics.timing("first plan") as call:
            if incumbent.plan.refused:
                incumbent.offer(from_scratch(incumbent.plan.elastic, self._capacities, context))
            elif relaxed is not None and (is_news or context.rng.random() < parameters.dive_odds):
                self._dive(relaxed, is_news, context, call)
            else:
                self._replan_a_span(relaxed, context, call)
        return call.gain

    def _dive(self, relaxed: RelaxedPlan, is_quick: bool, context: Context, call: Call) -> None:
        self._followed = relaxed
        sweeps = context.parameters.annealing.quick_sweeps if is_quick else _draw_sweeps(context)
        plan = dive(self._incumbent.plan.elastic, self._capacities, relaxed, sweeps, context)
        call.method, call.gain = "dive", self._incumbent.offer(plan)
        self._fruitless_dives = 0 if self._incumbent.plan is plan else self._fruitless_dives + 1

    def _replan_a_span(self, relaxed: RelaxedPlan | None, context: Context, call: Call) -> None:
        incumbent, plan, call.method = self._incumbent, self._incumbent.plan, "empty span"
        neighbourhood = draw_neighbourhood(self._payoffs, context, has_relaxed_plan=relaxed is not None)
        if relaxed is not None and (choice := self._spans.about_retimed_gates(plan, relaxed, context)):
            neighbourhood = follow_relaxed_plan
        else:
            followed = relaxed if neighbourhood is follow_relaxed_plan else None
            choice = self._spans.draw(plan, followed, incumbent.fruitless_tries, context)
        claim = incumbent.claim(choice.spans, promise(plan, relaxed), context.rng)
        better = None
        try:
            better = self._replan(claim, choice.held_gates, neighbourhood, relaxed, context, call)
        finally:
            call.gain = incumbent.release(claim, better)

    def _replan(
        self,
        claim: Claim,
        held_gates: Ints,
        neighbourhood: Neighbourhood,
        relaxed: RelaxedPlan | None,
        context: Context,
        call: Call,
    ) -> Plan | None:
        plan, problem, began = claim.plan, self._problem, time.monotonic()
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
        call.method = neighbourhood.__name__.replace("_", " ")
        span = Span(own, capacities(hard), relaxed and _restricted(relaxed, left, hard), _draw_sweeps(context))
        found = neighbourhood(span, context)
        if not context.progress.options.work_limit:  # which must not let the clock decide anything
            gain = found.score - own.score if found is not None and own.is_valid and found.is_valid else 0.0
            # By its root, or one great gain on a poor early plan would decide the odds for the rest of the solve.
            self._payoffs.record(neighbourhood, max(gain, 0) ** 0.5, time.monotonic() - began)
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

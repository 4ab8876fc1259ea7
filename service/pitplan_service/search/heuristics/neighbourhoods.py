"""Ways to plan a span of periods afresh while the rest are held."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pitplan_service.search.bound.tree import BoundTree
from pitplan_service.search.capacities import Capacity
from pitplan_service.search.chores import Chores
from pitplan_service.search.context import Context
from pitplan_service.search.heuristics.annealing import refine
from pitplan_service.search.heuristics.diving import dive
from pitplan_service.search.heuristics.polishing import polish, solve_within
from pitplan_service.search.payoff import Payoffs
from pitplan_service.search.plan import Plan, RelaxedPlan
from pitplan_service.search.pricing import boundary_values


@dataclass(frozen=True, eq=False)
class Span:
    """The periods in hand, as a problem of their own."""

    plan: Plan
    capacities: list[Capacity]
    relaxed: RelaxedPlan | None  # the whole problem's, for these tasks
    sweeps: int


Neighbourhood = Callable[[Span, Context], Plan | None]


def draw_neighbourhood(payoffs: Payoffs, context: Context, has_relaxed_plan: bool) -> Neighbourhood:
    """Their odds are shares of the time, and those that have paid lately get more."""
    parameters = context.parameters.improving
    odds: dict[Neighbourhood, float] = {
        reheat: parameters.reheat_odds,
        dive_at_own_prices: parameters.own_prices_odds,
        relax_and_dive: parameters.relax_and_dive_odds,
        recombine: parameters.recombine_odds,
        polish_further: parameters.polish_odds,
    }
    if has_relaxed_plan:
        odds[follow_relaxed_plan] = parameters.following_odds
    rates = np.array([payoffs.dollars_a_second(neighbourhood) for neighbourhood in odds])
    chances = np.array(list(odds.values())) * np.maximum(rates / (rates.max() or 1), parameters.idle_share)
    seconds = np.array([payoffs.seconds_a_call(neighbourhood) for neighbourhood in odds])
    if seconds.any():
        chances /= np.where(seconds > 0, seconds, seconds[seconds > 0].mean())
    return list(odds)[context.rng.choice(len(odds), p=chances / chances.sum())]


def reheat(span: Span, context: Context) -> Plan | None:
    return _reheated(span.plan, span.sweeps, context.parameters.annealing.reheat_range, context)


def dive_at_own_prices(span: Span, context: Context) -> Plan | None:
    """The relaxation meets some goals for nothing that the plan finds dear. The plan's own prices show which."""
    plan, prices = span.plan, span.plan.prices
    if span.relaxed is not None:
        prices = prices + context.rng.random() ** 2 * (span.relaxed.prices - prices)
    repriced = RelaxedPlan(plan.parts.done_by(plan.problem), prices, boundary_values(plan.problem, prices))
    fresh = dive(plan.elastic, span.capacities, repriced, span.sweeps, context, may_follow=False)
    return _with_second_chance(fresh, span, context)


def polish_further(span: Span, context: Context) -> Plan | None:
    return polish(span.plan, context, context.parameters.improving.polishing_rounds)


def follow_relaxed_plan(span: Span, context: Context) -> Plan | None:
    """A dive of the whole plan must be lucky everywhere at once to beat the best plan. This takes one span."""
    assert span.relaxed is not None
    fresh = dive(span.plan.elastic, span.capacities, span.relaxed, span.sweeps, context)
    return _with_second_chance(fresh, span, context)


def relax_and_dive(span: Span, context: Context) -> Plan | None:
    plan, parameters = span.plan, context.parameters
    quicker = replace(parameters, bound=replace(parameters.bound, boundaries_in_a_plane=1, deepest_pit=1))
    tree = BoundTree(plan.elastic, span.capacities, plan.prices, replace(context, parameters=quicker, chores=Chores()))
    for _ in range(context.parameters.improving.relaxing_steps):
        if not tree.exhausted:
            tree.advance(plan.score)
    if tree.relaxed_plan is None or tree.bound <= plan.score:
        return None
    # The relaxed plan took longer than a dive does, so it gets two.
    one, other = (dive(plan.elastic, span.capacities, tree.relaxed_plan, span.sweeps // 2, context) for _ in range(2))
    return _with_second_chance(one if one.beats(other) else other, span, context)


def recombine(span: Span, context: Context) -> Plan | None:
    """A small MIP chooses among the moves by which a gently reheated plan differs."""
    most = context.parameters.improving.most_differences
    other = _reheated(span.plan, span.sweeps // 4, context.parameters.annealing.recombining_heat_range, context)
    better, worse = (other, span.plan) if other.beats(span.plan) else (span.plan, other)
    first, last = better.parts.join(worse.parts).start_and_finish(better.problem)
    if np.count_nonzero(first < last) > most:
        return better
    return polish(solve_within(better, first, last, most, context), context, rounds=2)


def _with_second_chance(fresh: Plan, span: Span, context: Context) -> Plan:
    """A fresh plan is rougher than the one it must beat, so it may be annealed again, at its own prices."""
    if fresh.beats(span.plan) or context.rng.random() > context.parameters.improving.second_chance_odds:
        return fresh
    return _reheated(fresh, span.sweeps, context.parameters.annealing.second_chance_heat_range, context)


def _reheated(plan: Plan, sweeps: int, heat_range: tuple[float, float], context: Context) -> Plan:
    period = plan.parts.main_periods(len(plan.problem), otherwise=0)
    return refine(plan.elastic, period, plan.prices, sweeps, context.log_uniform(*heat_range), context)

"""Ways to plan a span of periods afresh while the rest are held."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.search.bound.tree import BoundTree
from pitplan_service.search.capacities import Capacity
from pitplan_service.search.chores import Chores
from pitplan_service.search.context import Context
from pitplan_service.search.heuristics.annealing import refine
from pitplan_service.search.heuristics.diving import critical_boundaries, dive, pin
from pitplan_service.search.heuristics.first_plan import routed_at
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
    tasks: Ints  # their numbers in the whole problem


Neighbourhood = Callable[[Span, Context], Plan | None]


def draw_neighbourhood(payoffs: Payoffs, context: Context, has_relaxed_plan: bool) -> Neighbourhood:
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
        odds[reheat_minor_boundaries] = parameters.minor_reheat_odds
    return payoffs.draw(odds, parameters.idle_share, context.rng)


def reheat(span: Span, context: Context) -> Plan | None:
    """Each critical boundary that is free may come out worse, so some are held for a gain at another to show."""
    heat = context.log_uniform(*context.parameters.annealing.reheat_range)
    fresh = _reheated(span.plan, span, _mixed_prices(span, context), heat, context)
    return _with_second_chance(fresh, span, context)


def reheat_minor_boundaries(span: Span, context: Context) -> Plan | None:
    """One boundary may have a hundred times the stake of the next, so that no temperature suits both."""
    assert span.relaxed is not None
    heat = context.log_uniform(*context.parameters.annealing.reheat_range)
    return _reheated(span.plan, span, span.relaxed.prices, heat, context, pins_all=True)


def dive_at_own_prices(span: Span, context: Context) -> Plan | None:
    """The relaxation meets some goals for nothing that the plan finds dear. The plan's own prices show which."""
    plan, prices = span.plan, span.plan.prices
    if span.relaxed is not None:
        prices = prices + context.rng.random() ** 2 * (span.relaxed.prices - prices)
    repriced = RelaxedPlan(plan.parts.done_by(plan.problem), prices, boundary_values(plan.problem, prices))
    fresh = dive(plan.elastic, span.capacities, repriced, span.sweeps, context, plan, may_follow=False)
    return _with_second_chance(fresh, span, context)


def polish_further(span: Span, context: Context) -> Plan | None:
    repriced = replace(span.plan, prices=_mixed_prices(span, context))  # they decide which cuts the first LP may move
    return polish(repriced, context, context.parameters.improving.polishing_rounds)


def follow_relaxed_plan(span: Span, context: Context) -> Plan | None:
    """A dive of the whole plan must be lucky everywhere at once to beat the best plan. This takes one span."""
    assert span.relaxed is not None
    fresh = dive(span.plan.elastic, span.capacities, span.relaxed, span.sweeps, context, span.plan)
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
    one, other = (dive(plan.elastic, span.capacities, tree.relaxed_plan, span.sweeps, context, plan) for _ in range(2))
    return _with_second_chance(one if one.beats(other) else other, span, context)


def recombine(span: Span, context: Context) -> Plan | None:
    """A small MIP chooses among the moves by which a gently reheated plan differs."""
    most = context.parameters.improving.most_differences
    heat = context.log_uniform(*context.parameters.annealing.recombining_heat_range)
    other = _reheated(span.plan, span, _mixed_prices(span, context), heat, context)
    better, worse = (other, span.plan) if other.beats(span.plan) else (span.plan, other)
    first, last = better.parts.join(worse.parts).start_and_finish(better.problem)
    if np.count_nonzero(first < last) > most:
        return better
    return polish(solve_within(better, first, last, most, context), context, rounds=2)


def borrowing_from(lender: Plan) -> Neighbourhood:
    """A plan that is worse as a whole may still have the better way through one pushback."""
    period = lender.parts.main_periods(len(lender.problem), otherwise=0)

    def borrow(span: Span, context: Context) -> Plan | None:
        routed = routed_at(span.plan.elastic, period[span.tasks], lender.prices)
        return polish(routed, context, context.parameters.improving.polishing_rounds, span.plan)

    return borrow


def _with_second_chance(fresh: Plan, span: Span, context: Context) -> Plan:
    """A fresh plan is rougher than the one it must beat, so it may be annealed again."""
    if fresh.beats(span.plan):
        return fresh
    heat = context.log_uniform(*context.parameters.annealing.second_chance_heat_range)
    if span.relaxed is not None and _is_a_close_rival(fresh, span.plan, span.relaxed, context):
        return _reheated(fresh, span, span.relaxed.prices, heat, context, pins_all=True)
    is_lucky = context.rng.random() < context.parameters.improving.second_chance_odds
    return _reheated(fresh, span, fresh.prices, heat, context) if is_lucky else fresh


def _is_a_close_rival(fresh: Plan, plan: Plan, relaxed: RelaxedPlan, context: Context) -> bool:
    """Whether it has other pits where much is at stake, and loses no more than the minor boundaries could explain."""
    parameters, stakes = context.parameters.improving, relaxed.stakes()
    moved = np.abs(fresh.parts.done_by(plan.problem) - plan.parts.done_by(plan.problem)).sum(axis=0)
    is_close = plan.score - fresh.score < parameters.close_loss * stakes.max()
    return bool(is_close and moved @ stakes > parameters.least_difference * stakes.max())


def _mixed_prices(span: Span, context: Context) -> Floats:
    """Mostly near the relaxed plan's, as a plan's own come from an LP with little room and are erratic."""
    own = span.plan.prices
    if span.relaxed is None:
        return own
    return np.asarray(span.relaxed.prices + context.rng.random() ** 3 * (own - span.relaxed.prices))


def _reheated(plan: Plan, span: Span, prices: Floats, heat: float, context: Context, pins_all: bool = False) -> Plan:
    period, pinned = plan.parts.main_periods(len(plan.problem), otherwise=0), plan.problem
    if span.relaxed is not None:
        critical = critical_boundaries(span.relaxed, context)
        is_drawn = context.rng.random(len(critical)) < context.parameters.improving.pin_each_odds
        pinned = pin(plan.problem, period, critical if pins_all else critical[is_drawn])
    return refine(plan.elastic, period, prices, span.sweeps, heat, context, pinned, span.plan)

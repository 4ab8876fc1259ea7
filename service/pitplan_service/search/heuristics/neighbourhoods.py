"""Ways to plan a few neighbouring periods afresh while the rest are held."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.search.bound.boundaries import Guide
from pitplan_service.search.bound.tree import Prover
from pitplan_service.search.context import Crew
from pitplan_service.search.elastic import Plan
from pitplan_service.search.heuristics.polishing import polish, solve_within
from pitplan_service.search.heuristics.seeding import from_guide, refine
from pitplan_service.search.presolve.capacities import Capacity
from pitplan_service.search.pricing import best_gains, boundary_values, flow_table

_MOST_DIFFERENCES = 400


@dataclass(frozen=True, eq=False)
class Stretch:
    """The periods in hand, as a problem of their own."""

    plan: Plan
    capacities: list[Capacity]
    relaxed_prices: Floats | None
    sweeps: int


def reheat(stretch: Stretch, crew: Crew) -> Plan | None:
    return _reheated(stretch.plan, stretch.sweeps, crew.between(0.1, 10), crew)


def _reheated(plan: Plan, sweeps: int, heat: float, crew: Crew) -> Plan:
    period = plan.parts.main_periods(len(plan.elastic.problem), 0)
    return refine(plan.elastic, period, plan.prices, sweeps, heat, crew)


def relax_and_dive(stretch: Stretch, crew: Crew) -> Plan | None:
    plan = stretch.plan
    prover = Prover(plan.elastic, stretch.capacities, plan.prices, crew)
    for _ in range(8):
        if not prover.exhausted:
            prover.advance(plan.score)
    if prover.guide is None or prover.bound <= plan.score:
        return None
    return _second_chance(
        from_guide(plan.elastic, stretch.capacities, prover.guide, stretch.sweeps, crew), stretch, crew
    )


def dive_at_own_prices(stretch: Stretch, crew: Crew) -> Plan | None:
    """The relaxation meets some goals for nothing that the plan finds dear. The plan's own prices show which."""
    plan, problem = stretch.plan, stretch.plan.elastic.problem
    prices = plan.prices
    if stretch.relaxed_prices is not None:
        prices = prices + crew.rng.random() ** 2 * (stretch.relaxed_prices - prices)
    values = boundary_values(problem, best_gains(flow_table(problem), prices @ problem.rows.link))
    guide = Guide(plan.parts.done_by(problem), prices, values)
    found = from_guide(plan.elastic, stretch.capacities, guide, stretch.sweeps, crew, may_trust=False)
    return _second_chance(found, stretch, crew)


def _second_chance(fresh: Plan, stretch: Stretch, crew: Crew) -> Plan:
    """A fresh plan is rougher than the one it must beat, so it is annealed again, at its own prices."""
    if fresh.beats(stretch.plan):
        return fresh
    return _reheated(fresh, stretch.sweeps, crew.between(0.1, 1), crew)


def recombine(stretch: Stretch, crew: Crew) -> Plan | None:
    """A small MIP chooses among the moves by which a gently reheated plan differs."""
    plan, problem = stretch.plan, stretch.plan.elastic.problem
    other = _reheated(plan, stretch.sweeps // 4, crew.between(0.03, 1), crew)
    plan, other = (other, plan) if other.beats(plan) else (plan, other)
    first, last = plan.parts.join(other.parts).start_and_finish(problem)
    if np.count_nonzero(first < last) > _MOST_DIFFERENCES:
        return plan
    return polish(solve_within(plan, first, last, _MOST_DIFFERENCES, crew), crew, rounds=2)


Neighbourhood = Callable[[Stretch, Crew], Plan | None]
NEIGHBOURHOODS: tuple[tuple[Neighbourhood, float], ...] = (
    (reheat, 0.35),
    (dive_at_own_prices, 0.35),
    (relax_and_dive, 0.2),
    (recombine, 0.1),
)

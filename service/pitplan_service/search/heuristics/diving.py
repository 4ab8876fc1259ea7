"""Turns a relaxed plan into a real one: a true pit of the same size for each boundary, then annealing."""

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.model.problem import Problem, TaskKind
from pitplan_service.search.bound.boundaries import Boundaries, Size
from pitplan_service.search.capacities import Capacity
from pitplan_service.search.context import Context
from pitplan_service.search.elastic import Elastic
from pitplan_service.search.heuristics.annealing import refine
from pitplan_service.search.plan import DECIDED, Plan, RelaxedPlan
from pitplan_service.search.presolve.windows import settle_windows

_GOLDEN = (5**0.5 - 1) / 2  # its multiples fall evenly between whole numbers


def dive(
    elastic: Elastic,
    capacities: list[Capacity],
    relaxed: RelaxedPlan,
    sweeps: int,
    context: Context,
    may_follow: bool = True,
) -> Plan:
    problem, parameters, rng = elastic.problem, context.parameters.diving, context.rng
    follows = may_follow and (len(problem) > parameters.always_follow_above or rng.random() < parameters.follow_odds)
    period = periods_from_pits(problem, relaxed, _measure_of_size(problem, capacities, relaxed, rng), follows, context)
    # Pieces of work are alike, so they are spread over the periods as the relaxed plan spreads each.
    work = np.flatnonzero(problem.is_a(TaskKind.WORK))
    period[work] = (relaxed.done[work] < (work * _GOLDEN % 1)[:, None]).sum(axis=1)
    pinned = problem
    if rng.random() < parameters.pin_odds:
        pinned = _pin_critical_boundaries(problem, period, relaxed, parameters.critical)
    heat = context.log_uniform(*context.parameters.annealing.dive_heat_range)
    return refine(elastic, period, relaxed.prices, sweeps, heat, context, pinned)


def periods_from_pits(problem: Problem, relaxed: RelaxedPlan, use: Floats, follows: bool, context: Context) -> Ints:
    """Fixes the boundaries one at a time, those with the most at stake first.

    If it `follows`, a task that the relaxed plan has wholly on one side of a boundary stays there.
    """
    boundaries, parameters = Boundaries(problem, context), context.parameters.diving
    first, last = problem.first, problem.last
    for period in np.argsort(-relaxed.stakes()).tolist():
        share, windows = relaxed.done[:, period], (first, last)
        if follows:
            stays_out, stays_in = (share < DECIDED) & (last > period), (share > 1 - DECIDED) & (first <= period)
            windows = (
                np.where(stays_out, np.maximum(first, period + 1), first),
                np.where(stays_in, np.minimum(last, period), last),
            )
        used = float(use @ share)
        size, value = Size(use, used - use.max(), used), relaxed.values[period]
        pit = boundaries.best_pit(period, value, size, windows, parameters.node_share, parameters.greedy_branches)
        if pit is not None and np.isfinite(pit.bound):
            share = pit.shares
        is_done = ((share >= 0.5) & (first <= period)) | (last <= period)
        first = np.where(is_done, first, np.maximum(first, period + 1))
        last = np.where(is_done, np.minimum(last, period), last)
    return first


def _pin_critical_boundaries(problem: Problem, period: Ints, relaxed: RelaxedPlan, critical: float) -> Problem:
    """Annealing can lose the exact pit found for a boundary that far outweighs the others, so windows hold it."""
    first, last, stakes = problem.first, problem.last, relaxed.stakes()
    if stakes.any():
        for boundary in np.flatnonzero(stakes > critical * np.median(stakes[stakes > 0])):
            first = np.where(problem.is_cut & (period > boundary), np.maximum(first, boundary + 1), first)
            last = np.where(problem.is_cut & (period <= boundary), np.minimum(last, boundary), last)
    pinned = settle_windows(problem.within(first, last))
    return problem if pinned.has_empty_window else pinned


def _measure_of_size(
    problem: Problem, capacities: list[Capacity], relaxed: RelaxedPlan, rng: np.random.Generator
) -> Floats:
    """What to measure pits by: a capacity, the more likely the more its price adds up to."""
    if not capacities:
        return np.ones(len(problem))
    worth = [np.abs(relaxed.prices[each.row] * each.row_weight).mean() * each.use.sum() for each in capacities]
    return capacities[np.argmax(worth * rng.exponential(size=len(worth)))].use

"""A first plan for a large problem whose rows are all hard: nested pits, dug in turn at full capacity."""

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.graph.adjacency import successors
from pitplan_service.graph.order import topological_order
from pitplan_service.graph.shells import shell_numbers
from pitplan_service.model.parts import Parts
from pitplan_service.model.problem import Problem
from pitplan_service.search.capacities import capacities
from pitplan_service.search.elastic import make_elastic
from pitplan_service.search.plan import Plan
from pitplan_service.search.presolve.routes import has_no_outlet
from pitplan_service.search.pricing import best_choices, best_gains, flow_table, whole_parts

_LEAST_SLOTS = 50_000  # annealing finds a first plan for a smaller problem within a second
_SHELLS_A_PERIOD = 8


def by_shells(problem: Problem) -> Parts | None:
    """None if the problem is of another kind, or if the plan breaks a row."""
    rows, arcs, periods = problem.rows, problem.arcs, problem.periods
    has_goals = (np.isfinite(rows.low) & np.isfinite(rows.under)) | (np.isfinite(rows.high) & np.isfinite(rows.over))
    is_free = not problem.first.any() and (problem.last == periods).all() and not arcs.lag.any()
    if problem.slot_count < _LEAST_SLOTS or has_goals.any() or not is_free or not (ceilings := capacities(problem)):
        return None
    table, no_prices, at_once = flow_table(problem), np.zeros(periods * problem.measure_count), problem.first
    value = best_gains(table, None)[:, 0]
    if not np.isfinite(value).all():
        return None
    shares = whole_parts(table, at_once, best_choices(table, no_prices, at_once)).shares
    uses: list[Floats] = [
        (problem.amounts[:, [each.measure]].toarray().reshape(shares.shape) * shares).sum(axis=1) for each in ceilings
    ]
    lives = [use.sum() / max(np.median(each.ceiling), 1e-9) for use, each in zip(uses, ceilings, strict=True)]
    size, life = uses[int(np.argmax(lives))], max(lives)  # by the capacity that holds the mine back the most
    shell = shell_numbers(arcs.later, arcs.earlier, value, size, size.sum() / max(life, 1) / _SHELLS_A_PERIOD)
    order = topological_order(successors(len(problem), arcs), shell.astype(np.float64))
    period = _fill_in_order(order, value, uses, [each.ceiling for each in ceilings])
    parts = whole_parts(table, period, best_choices(table, no_prices, period))
    is_routed = not has_no_outlet(problem)[period < periods].any()
    return parts if is_routed and Plan(make_elastic(problem), parts, np.zeros(len(rows))).is_valid else None


def _fill_in_order(order: Ints, value: Floats, uses: list[Floats], ceilings: list[Floats]) -> Ints:
    """Each period takes the next tasks that fit, up to where digging on no longer pays."""
    periods, totals = len(ceilings[0]), [np.append(0, np.cumsum(use[order])) for use in uses]
    ends = [0]
    for period in range(periods):
        pairs = zip(totals, ceilings, strict=True)
        ends.append(min(np.searchsorted(total, total[ends[-1]] + most[period], "right") - 1 for total, most in pairs))
    best_end = np.append(0, np.cumsum(value[order]))[: ends[-1] + 1].argmax()
    in_period = np.full(len(order), periods)
    in_period[order[:best_end]] = np.searchsorted(ends[1:], np.arange(best_end), "right")
    return in_period

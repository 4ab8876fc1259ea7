"""Cutting planes on the boundaries.

The relaxation may take a small share of every task in a pit far too large to dig, and so reach deep ore at once.
A schedule cannot. What it has done by the end of period t is a true pit: a task has started only if all that it waits
for is finished. And that pit fits each firm capacity:

    use of all that must be done - ceiling[t + 1] - ... <= use @ done[t] <= ceiling[0] + ... + ceiling[t]

So for any weights w, every schedule has   w @ done[t] <= the most that w @ p can be for such a pit p.
`sized_pit` bounds the right side from above. The weights are chosen so that the relaxed plan breaks the inequality.
"""

from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.model.problem import Problem
from pitplan_service.search.bound.boundaries import Boundaries, Size
from pitplan_service.search.capacities import Capacity
from pitplan_service.search.context import Context
from pitplan_service.search.plan import DECIDED, RelaxedPlan


class Plane(NamedTuple):
    """In every schedule, weight @ (the share of each task done by the end of `period`) <= ceiling."""

    period: int
    weight: Floats
    ceiling: float
    row_prices: Floats  # the prices on the problem's rows that a price of 1 on this plane stands in for


class BrokenPlane(NamedTuple):
    excess: float  # dollars by which the relaxed plan overstates the boundary
    plane: Plane


def broken_planes(
    problem: Problem, relaxed: RelaxedPlan, capacities: list[Capacity], least_excess: float, context: Context
) -> list[BrokenPlane]:
    """For each boundary, the plane that the relaxed plan breaks the most."""
    boundaries, found = Boundaries(problem, context), []
    for period in range(problem.periods):
        tried = [_separate(boundaries, relaxed, capacity, period) for capacity in capacities if capacity.firm]
        broken = [each for each in tried if each is not None and each.excess > least_excess]
        found += sorted(broken, key=lambda each: each.excess)[-1:]
    return found


def _separate(boundaries: Boundaries, relaxed: RelaxedPlan, capacity: Capacity, period: int) -> BrokenPlane | None:
    problem, use = boundaries.problem, capacity.use
    weight, done = relaxed.values[period], relaxed.done[:, period]
    if not weight.any() or np.minimum(done, 1 - done).max() < DECIDED:
        return None
    must_be_done = use[problem.last < problem.periods].sum()
    size = Size(use, must_be_done - capacity.ceiling[period + 1 :].sum(), capacity.ceiling[: period + 1].sum())
    row_prices = np.zeros(len(problem.rows))
    if use @ done > size.most - use.max():
        # A full boundary is held by the pit's size, not by the capacity's price, so that price is given back.
        price = np.append(np.where(capacity.row >= 0, relaxed.prices[capacity.row] * capacity.row_weight, 0), 0)
        refund = max(price[period] - price[period + 1], 0)
        is_open = (problem.first <= period) & (period < problem.last)
        weight = weight + refund * use * is_open
        row_prices[capacity.row[: period + 1]] = refund / capacity.row_weight[: period + 1]
    pit = boundaries.best_pit(period, weight, size)
    if pit is None or not np.isfinite(pit.bound) or not weight.any():
        return None
    unit = np.abs(weight[weight != 0]).mean()
    return BrokenPlane(weight @ done - pit.bound, Plane(period, weight / unit, pit.bound / unit, row_prices / unit))

"""Splits a problem into eras: runs of periods that no cut's window crosses, as between gates that are fixed.

One era ends in the period in which the next begins. A row that only one era adds to stays a row of that era. The other
rows are priced out, as in `relaxation`, so that for any such prices y

    objective(any plan) <= y @ limit + the sum over the eras of the most that each can earn at those prices

Arcs from one era to another are dropped, which can only raise that.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.model.problem import DO, Problem, Rows
from pitplan_service.search.bound.planes import size_at
from pitplan_service.search.capacities import Capacity

_SLACK = 1e-9


class Era(NamedTuple):
    tasks: Flags  # of the whole problem
    problem: Problem  # it has all the rows, but no limits on those that are not its own
    capacities: list[Capacity]
    prices: Floats  # on its own rows, to start from


class Eras(NamedTuple):
    each: list[Era]
    constant: float  # y @ limit, and the problem's own
    shared_prices: Floats


def era_numbers(problem: Problem) -> Ints:
    """Each task's era, from 0 up. Tasks that are not cuts and fit in none, such as dyke lifts, share a last one."""
    first, last, period = problem.first, problem.last, np.arange(problem.periods + 1)
    inside = problem.is_cut & (last > first + 1)
    crossings = np.cumsum(np.bincount(first[inside] + 1, minlength=len(period)))
    crossings -= np.cumsum(np.bincount(last[inside], minlength=len(period)))
    ends = np.unique([0, *period[:-2][crossings[:-2] == 0], problem.periods])
    era = np.minimum(np.searchsorted(ends, first, side="right"), len(ends) - 1)
    return np.unique(np.where(last <= ends[era], era, len(ends)), return_inverse=True)[1]


def split_into_eras(problem: Problem, capacities: list[Capacity], prices: Floats) -> Eras:
    """`prices` must lie within the rows' penalties, as a relaxation's do."""
    rows, number = problem.rows, era_numbers(problem)
    members = [number == era for era in range(number.max() + 1)]
    adds_to = np.array([_rows_added_to(problem, tasks) for tasks in members])
    is_shared = adds_to.sum(axis=0) != 1
    shared = np.where(is_shared, prices, 0)
    limit = np.where(shared > 0, rows.high, np.where(shared < 0, rows.low, 0))
    eras = []
    for tasks, is_own in zip(members, adds_to & ~is_shared, strict=True):
        own = [_left_for(tasks, problem, capacity) for capacity in capacities]
        alone = replace(_at_prices(problem.take(tasks), shared), rows=_own_rows(problem, is_own, own), constant=0.0)
        eras.append(Era(tasks, alone, own, prices * is_own))
    return Eras(eras, problem.constant + float(shared @ limit), shared)


def _rows_added_to(problem: Problem, tasks: Flags) -> Flags:
    period = np.arange(problem.periods)
    is_within = (problem.first[tasks].min() <= period) & (period <= problem.last[tasks].max())
    return problem.rows_counting(tasks, is_within)


def _at_prices(problem: Problem, row_prices: Floats) -> Problem:
    by_period = (row_prices @ problem.rows.link).reshape(problem.periods, problem.measure_count)
    charge = (problem.amounts @ by_period.T).reshape(len(problem), problem.flow_count, problem.periods)
    return replace(problem, value=problem.value - charge.transpose(0, 2, 1))


def _left_for(tasks: Flags, problem: Problem, capacity: Capacity) -> Capacity:
    """The other eras must use some of a fleet in the periods that they share, which limits this one's pits."""
    use, ceiling = capacity.use, capacity.ceiling.copy()
    for period in range(problem.periods) if capacity.firm else ():
        most_by_end = size_at(problem, capacity, period)[0].most - use[~tasks & (problem.last <= period)].sum()
        least_before = size_at(problem, capacity, period - 1)[0].least if period else 0.0
        least_before -= use[~tasks & (problem.first < period)].sum()
        most = max(min(most_by_end, use[tasks].sum() - least_before), 0)
        ceiling[period] = min(ceiling[period], most + _SLACK * use.sum())
    return capacity._replace(use=use[tasks], ceiling=ceiling)


def _own_rows(problem: Problem, is_own: Flags, capacities: list[Capacity]) -> Rows:
    """A shared row that is a plain ceiling holds for each era alone as well."""
    rows = problem.rows
    low, high = np.where(is_own, rows.low, -np.inf), np.where(is_own, rows.high, np.inf)
    is_single = np.diff(rows.link.indptr) == 1
    for capacity in capacities:
        is_plain = (capacity.row >= 0) & is_single[capacity.row] & ~is_own[capacity.row]
        # What is left of a capacity limits the least that tasks can use, so it is the row's only if that is all.
        routes_add = (problem.amounts[:, [capacity.measure]].nonzero()[0] % problem.flow_count != DO).any()
        limit = rows.high[capacity.row] if routes_add else capacity.ceiling * capacity.row_weight
        high[capacity.row[is_plain]] = limit[is_plain]
    return replace(rows, low=low, high=high)

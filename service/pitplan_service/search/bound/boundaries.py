"""Each period's end taken alone: what is dug by then must fit the capacity to date, and be a true pit.

The LP evades this by digging a thin share of a great pit. The best true pit at today's prices gives a cut that
forbids it, and a boundary to build a plan around.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.graph.adjacency import neighbours, successors
from pitplan_service.graph.order import topological_order
from pitplan_service.model.problem import Problem
from pitplan_service.search.bound.master import BoundaryCut
from pitplan_service.search.bound.sized_pit import Boundary, Pit, best_pit
from pitplan_service.search.presolve.capacities import Capacity

FRACTION = 1e-3  # a share nearer than this to 0 or 1 counts as decided
_SLACK = 1e-9
_MOST_OPEN = 25_000  # the bit sets of more tasks than this take too much memory
_MOST_WORK = 1_000_000  # tasks and arcs, summed over the nodes of one tree
_MOST_NODES = 400
_PLUNGE = 100


class Guide(NamedTuple):
    """A relaxed plan, and the prices that go with it."""

    done: Floats  # by task and period
    prices: Floats
    values: Floats  # by period and task: the gain from being done by the period's end


class _Size(NamedTuple):
    use: Floats
    least: float
    most: float


class Boundaries:
    def __init__(self, problem: Problem, should_stop: Callable[[], bool]) -> None:
        self._problem, self._should_stop = problem, should_stop
        self._order = topological_order(successors(len(problem), problem.arcs), np.zeros(len(problem)))

    def cut(self, guide: Guide, capacity: Capacity, period: int) -> tuple[float, BoundaryCut] | None:
        """The dollars by which the relaxed plan overstates this boundary, and the cut that says so."""
        problem, value, done, use = self._problem, guide.values[period], guide.done[:, period], capacity.use
        if not capacity.firm or not value.any() or np.minimum(done, 1 - done).max() < FRACTION:
            return None
        least = use[problem.last < problem.periods].sum() - capacity.ceiling[period + 1 :].sum()
        size = _Size(use, least, capacity.ceiling[: period + 1].sum())
        rows, hides = capacity.row[: period + 1], np.zeros(len(problem.rows))
        if use @ done > size.most - use.max():
            # A full boundary is held by the pit's size, not by its price, so that price is given back.
            rent = np.append(np.where(capacity.row >= 0, guide.prices[capacity.row] * capacity.row_weight, 0), 0)
            is_open = (problem.first <= period) & (period < problem.last)
            refund = max(rent[period] - rent[period + 1], 0)
            value, hides[rows] = value + refund * use * is_open, refund / capacity.row_weight[: period + 1]
        pit = self._best(period, value, problem.first, problem.last, size, effort=1.0, plunge=0)
        if pit is None or not np.isfinite(pit.bound) or not value.any():
            return None
        unit = np.abs(value[value != 0]).mean()
        return value @ done - pit.bound, BoundaryCut(period, value / unit, pit.bound / unit, hides / unit)

    def dive(self, guide: Guide, use: Floats, trust: bool) -> Ints:
        """Periods from true pits of the relaxed plan's sizes, taking first the boundaries that matter most.

        With `trust`, a task that the relaxed plan has wholly on one side of a boundary stays there.
        """
        first, last = self._problem.first, self._problem.last
        for period in np.argsort(-stakes(guide.values)).tolist():
            share = guide.done[:, period]
            low, high = first, last
            if trust:
                low = np.where((share < FRACTION) & (last > period), np.maximum(first, period + 1), first)
                high = np.where((share > 1 - FRACTION) & (first <= period), np.minimum(last, period), last)
            dug_by_then = float(use @ share)
            size = _Size(use, dug_by_then - use.max(), dug_by_then)
            pit = self._best(period, guide.values[period], low, high, size, effort=0.25, plunge=_PLUNGE)
            dug = (pit.shares if pit and np.isfinite(pit.bound) else share) >= 0.5
            dug = (dug & (first <= period)) | (last <= period)
            first = np.where(dug, first, np.maximum(first, period + 1))
            last = np.where(dug, np.minimum(last, period), last)
        return first

    def _best(
        self, period: int, value: Floats, first: Ints, last: Ints, size: _Size, effort: float, plunge: int
    ) -> Pit | None:
        """The shares cover every task; the bound counts the value of only those that the windows leave open."""
        problem, use = self._problem, size.use
        is_open, done = (first <= period) & (last > period), last <= period
        tasks = self._order[is_open[self._order]]
        if not 0 < len(tasks) <= _MOST_OPEN:
            return None
        number = np.zeros(len(problem), np.int64)
        number[tasks] = np.arange(len(tasks))
        arcs = problem.arcs.take(is_open[problem.arcs.later] & is_open[problem.arcs.earlier])
        unit, slack = use[use > 0].mean(), _SLACK * use.sum()
        boundary = Boundary(
            requires=neighbours(len(tasks), number[arcs.later], number[arcs.earlier]),
            value=value[tasks],
            size=use[tasks] / unit,
            whole=problem.whole[tasks],
            least=(size.least - use[done].sum() - slack) / unit,
            most=(size.most - use[done].sum() + slack) / unit,
        )
        most_nodes = int(effort * min(_MOST_WORK / (len(tasks) + len(arcs.later)), _MOST_NODES))
        pit, shares = best_pit(boundary, most_nodes, plunge, self._should_stop), done.astype(float)
        shares[tasks] = pit.shares
        return pit._replace(shares=shares)


def stakes(values: Floats) -> Floats:
    """For each boundary, about what moving one task across it gains or loses."""
    return np.asarray(np.abs(values).sum(axis=1) / np.maximum((values != 0).sum(axis=1), 1))

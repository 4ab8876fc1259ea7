"""The rows that the relaxation prices: the problem's own, in typical cuts, and then the cutting planes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pitplan_service.arrays import Floats, Indices, Ints
from pitplan_service.jit import kernel
from pitplan_service.model.problem import Rows
from pitplan_service.search.bound.planes import Plane
from pitplan_service.search.elastic import Budget

Periods = NDArray[np.int16]
DEAREST_BUDGET = 1000  # the price of a dollar beyond a budget, which keeps the master LP feasible


class Column(NamedTuple):
    """A plan for one group's tasks, each whole. It keeps to the arcs, whatever it does to the rows."""

    group: int
    period: Periods  # never, for the tasks of other groups
    prices: Floats  # of the measures, that it was routed at
    cash: float
    activity: Floats  # of the problem's rows, in typical cuts


class PricedRows:
    def __init__(self, rows: Rows, planes: list[Plane], dearest_plane: float, budgets: tuple[Budget, ...] = ()) -> None:
        self.planes, self._own = planes, len(rows)
        zeros = np.zeros(len(planes))
        self.low = np.append(rows.low / rows.step, zeros - np.inf)
        self.high = np.append(rows.high / rows.step, [plane.ceiling for plane in planes])
        self.cheapest = np.append(np.where(np.isfinite(rows.low), -rows.under * rows.step, 0), zeros)
        self.dearest = np.append(np.where(np.isfinite(rows.high), rows.over * rows.step, 0), zeros + dearest_plane)
        # As the problem's rows: in typical cuts, and with no penalty on a side that has no limit.
        self.budgets = [
            budget._replace(
                under=np.append(budget.under * rows.step * np.isfinite(rows.low), zeros),
                over=np.append(budget.over * rows.step * np.isfinite(rows.high), zeros),
            )
            for budget in budgets
        ]
        # One term for each plane and boundary in it.
        self._plane_of_term = np.repeat(np.arange(len(planes)), [len(plane.weights) for plane in planes])
        self._periods = np.array([plane.period + k for plane in planes for k in range(len(plane.weights))], np.int16)
        weights = sparse.csr_array(np.vstack([plane.weights for plane in planes]) if planes else (0, 0))
        self._weights = weights.indptr.astype(np.int64), weights.indices.astype(np.int32), weights.data

    def clip(self, duals: Floats) -> Floats:
        """Into the range in which they give a bound: -under <= dual <= over, which a budget widens."""
        cheapest = self.cheapest - DEAREST_BUDGET * sum(budget.under for budget in self.budgets)
        return np.clip(duals, cheapest, self.dearest + DEAREST_BUDGET * sum(budget.over for budget in self.budgets))

    def worth_of_budgets(self, duals: Floats) -> float:
        """What the bound must add for prices beyond the penalties.

        If a level's prices are at most w times its penalties, then a plan within the budget has
        weight x its penalties >= prices @ (activity - limits) - (w - weight) x dollars.
        """
        worth = 0.0
        for budget in self.budgets:
            penalty = np.where(duals > 0, budget.over, budget.under)
            times = (np.abs(duals[penalty > 0]) / penalty[penalty > 0]).max(initial=0)
            worth += max(times - budget.weight, 0) * budget.dollars
        return worth

    def prices_behind_planes(self, duals: Floats) -> Floats:
        row_prices = np.array([plane.row_prices for plane in self.planes]).reshape(len(self.planes), self._own)
        return duals[self._own :] @ row_prices

    def charge_planes(self, duals: Floats, gains: Floats) -> None:
        """Takes the planes' prices off the gains, by task and period, in place."""
        _charge_terms(*self._weights, self._periods, duals[self._own + self._plane_of_term], gains)

    def activity(self, column: Column) -> Floats:
        terms = np.empty(len(self._periods))
        _weigh_terms(*self._weights, self._periods, column.period, terms)
        return np.append(column.activity, np.bincount(self._plane_of_term, terms, len(self.planes)))

    def room(self, duals: Floats, columns: list[Column]) -> Floats:
        """From each row's activity, under a column for every group, to the limit that its price stands for."""
        activity = np.sum([self.activity(column) for column in columns], axis=0)
        nearest = np.clip(activity, self.low, self.high)
        return np.asarray(np.where(duals > 0, self.high, np.where(duals < 0, self.low, nearest)) - activity)


@kernel
def _weigh_terms(
    start: Ints, task: Indices, weight: Floats, boundary: Periods, period: Periods, totals: Floats
) -> None:
    for term in range(len(totals)):
        total = 0.0
        for entry in range(start[term], start[term + 1]):
            total += weight[entry] * (period[task[entry]] <= boundary[term])
        totals[term] = total


@kernel
def _charge_terms(start: Ints, task: Indices, weight: Floats, boundary: Periods, price: Floats, gains: Floats) -> None:
    """A term counts a task that is done in its period or any before."""
    for term in range(len(price)):
        if price[term]:
            for entry in range(start[term], start[term + 1]):
                for period in range(boundary[term] + 1):
                    gains[task[entry], period] -= price[term] * weight[entry]

"""Prices plans within one set of windows, and remembers the prices that gave the lowest bound there."""

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.graph.adjacency import Neighbours
from pitplan_service.model.problem import Problem
from pitplan_service.search.bound.priced_rows import Column, PricedRows
from pitplan_service.search.bound.timeline import Timeline
from pitplan_service.search.pricing import FlowTable, best_choices, best_gains, tally

_MOST_SMOOTHING = 0.995


class Pricer:
    def __init__(
        self, problem: Problem, table: FlowTable, waits_for: Neighbours, duals: Floats, smoothing: float
    ) -> None:
        """Its bound holds for the plans within `problem`'s windows, which must be settled."""
        self.problem, self.waits_for = problem, waits_for
        self.table = table._replace(first=problem.first, last=problem.last)
        self.bound, self.duals, self.smoothing = np.inf, duals, smoothing
        self._timeline: Timeline | None = None

    @property
    def nodes(self) -> int:
        """In its timeline, which the time for one pricing grows with."""
        return int(np.sum(self.problem.last - self.problem.first))

    def within(self, first: Ints, last: Ints) -> "Pricer":
        return Pricer(self.problem.within(first, last), self.table, self.waits_for, self.duals, self.smoothing)

    def free_memory(self) -> None:
        self._timeline = None

    def price(self, rows: PricedRows, duals: Floats) -> Column:
        """The plan that attains the bound at these prices, cash + duals @ (limit - activity)."""
        problem = self.problem
        prices = (duals[: len(problem.rows)] / problem.rows.step) @ problem.rows.link
        gains = best_gains(self.table, prices)
        rows.charge_planes(duals, gains)
        self._timeline = self._timeline or Timeline(self.waits_for, problem.first, problem.last)
        column = self.column(self._timeline.best_periods(gains), prices)
        bound = column.cash + float(duals @ rows.room(duals, column))
        if bound < self.bound:
            self.bound, self.duals = bound, duals
        return column

    def price_towards(self, rows: PricedRows, wanted: Floats) -> Column:
        """The master's prices swing wildly, so they are pulled towards the best so far (Wentges smoothing)."""
        best = self.duals
        duals = self.smoothing * best + (1 - self.smoothing) * wanted
        column = self.price(rows, duals)
        went_too_far = rows.room(duals, column) @ (wanted - best) > 0
        if went_too_far:
            self.smoothing = min(0.9 * self.smoothing + 0.1, _MOST_SMOOTHING)
        else:
            self.smoothing = max(self.smoothing - 0.1, 0)
        return column

    def column(self, period: Ints, prices: Floats) -> Column:
        """These periods, with the best routes at these prices on the measures."""
        rows = self.problem.rows
        cash, measured = tally(self.table, period, best_choices(self.table, prices, period))
        return Column(period.astype(np.int16), prices, cash + self.problem.constant, rows.link @ measured / rows.step)

"""Prices plans within one set of windows, and remembers the prices that gave the lowest bound there."""

from collections.abc import Iterable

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
        self, problem: Problem, table: FlowTable, waits_for: Neighbours, groups: Ints, duals: Floats, smoothing: float
    ) -> None:
        """Its bound holds for the plans within `problem`'s windows, which must be settled."""
        self.problem, self.waits_for, self.groups = problem, waits_for, groups
        self.table = table._replace(first=problem.first, last=problem.last)
        self.bound, self.duals, self.smoothing = np.inf, duals, smoothing
        self._timeline: Timeline | None = None

    @property
    def nodes(self) -> int:
        """In its timeline, which the time for one pricing grows with."""
        if self._timeline is not None:
            return self._timeline.size
        return int(np.sum(self.problem.last - self.problem.first))

    def within(self, first: Ints, last: Ints) -> "Pricer":
        narrowed = self.problem.within(first, last)
        return Pricer(narrowed, self.table, self.waits_for, self.groups, self.duals, self.smoothing)

    def bundle(self, plans: list[Ints]) -> None:
        """From now on it only recombines these plans, which is quick. Its bound then holds for nothing."""
        self._timeline = Timeline(self.waits_for, self.problem.first, self.problem.last, plans)

    def free_memory(self) -> None:
        self._timeline = None

    def price(self, rows: PricedRows, duals: Floats) -> list[Column]:
        """The plan that attains the bound at these prices, cash + duals @ (limit - activity)."""
        problem = self.problem
        prices = (duals[: len(problem.rows)] / problem.rows.step) @ problem.rows.link
        gains = best_gains(self.table, prices)
        rows.charge_planes(duals, gains)
        self._timeline = self._timeline or Timeline(self.waits_for, problem.first, problem.last)
        columns = self.columns(self._timeline.best_periods(gains), prices, range(self.groups.max() + 1))
        bound = sum(column.cash for column in columns) + float(duals @ rows.room(duals, columns))
        bound += rows.worth_of_budgets(duals)
        if bound < self.bound:
            self.bound, self.duals = bound, duals
        return columns

    def price_towards(self, rows: PricedRows, wanted: Floats) -> list[Column]:
        """The master's prices swing wildly, so they are pulled towards the best so far (Wentges smoothing)."""
        best = self.duals
        duals = self.smoothing * best + (1 - self.smoothing) * wanted
        columns = self.price(rows, duals)
        rise = rows.worth_of_budgets(wanted) - rows.worth_of_budgets(best)
        went_too_far = rows.room(duals, columns) @ (wanted - best) + rise > 0
        if went_too_far:
            self.smoothing = min(0.9 * self.smoothing + 0.1, _MOST_SMOOTHING)
        else:
            self.smoothing = max(self.smoothing - 0.1, 0)
        return columns

    def columns(self, period: Ints, prices: Floats, groups: Iterable[int]) -> list[Column]:
        """One for each of these groups: these periods, with the best routes at these prices on the measures."""
        problem, choices, found = self.problem, best_choices(self.table, prices, period), []
        for group in groups:
            own = np.where(self.groups == group, period, problem.periods)
            cash, measured = tally(self.table, own, choices)
            cash += problem.constant if group == 0 else 0.0
            activity = problem.rows.link @ measured / problem.rows.step
            found.append(Column(group, own.astype(np.int16), prices, cash, activity))
        return found

"""A proven bound by Lagrangian relaxation, with prices found by column generation.

Rows are priced out, which leaves a maximum closure. Any prices within the rows' penalties give a bound, so nothing
here relies on the master LP being solved exactly.
"""

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.model.problem import Problem
from pitplan_service.search.bound.boundaries import Guide
from pitplan_service.search.bound.master import BoundaryCut, Column, Master, Sides
from pitplan_service.search.bound.timeline import Timeline
from pitplan_service.search.pricing import best_choices, best_gains, boundary_values, flow_table, tally
from pitplan_service.solvers.protocol import Solver

_SPARE_COLUMNS = 120


class Relaxation:
    def __init__(self, problem: Problem, solver: Solver, stake: float, prices: Floats) -> None:
        """Every penalty must be finite. `stake` is about what one task is worth."""
        self.problem, self._solver, self._stake = problem, solver, stake
        self._table = flow_table(problem)
        self._sides = Sides(problem.rows, [], stake)
        self._centre = self._sides.clip(prices * problem.rows.step)
        self._smoothing = 0.8
        self._timeline: Timeline | None = None
        self._master: Master | None = None
        self.bound, column = self._price(self._centre)
        self.estimate = -np.inf  # the bound can fall no lower than this without new cuts
        self._columns, self._mix = [column], np.ones(1)

    @property
    def prices(self) -> Floats:
        """What a unit of each row's activity costs, in the best bound so far."""
        return self._centre[: len(self.problem.rows)] / self.problem.rows.step

    def guide(self) -> Guide:
        done = np.zeros((len(self.problem), self.problem.periods + 1))
        for share, column in zip(self._mix, self._columns, strict=False):
            if share > 0:
                done[np.arange(len(done)), column.period] += share
        prices = self.prices + self._sides.hidden_prices(self._centre)
        values = boundary_values(self.problem, best_gains(self._table, prices @ self.problem.rows.link))
        return Guide(done.cumsum(axis=1)[:, :-1], prices, values)

    def add_cuts(self, cuts: list[BoundaryCut]) -> None:
        count = len(self.problem.rows)
        binding = np.flatnonzero(self._centre[count:] > 0)
        self._sides = Sides(self.problem.rows, [self._sides.cuts[index] for index in binding] + cuts, self._stake)
        self._centre = np.concatenate([self._centre[:count], self._centre[count + binding], np.zeros(len(cuts))])
        self._master, self.estimate = None, -np.inf

    def within(self, first: Ints, last: Ints) -> "Relaxation":
        """A copy with narrower windows, which keeps all that has been learnt."""
        child = copy.copy(self)
        child.problem, child._table = (
            replace(self.problem, first=first, last=last),
            self._table._replace(first=first, last=last),
        )
        child.rest()
        child.estimate, child._columns = -np.inf, []
        for column in self._columns:
            period = np.clip(column.period.astype(np.int64), first, last)
            child._columns.append(column if (period == column.period).all() else child._column(period, column.prices))
        return child

    def rest(self) -> None:
        """Frees what can be rebuilt."""
        self._timeline = self._master = None

    def slack(self) -> float:
        """How far the bound may yet fall, as a share of it, without new cuts."""
        return (self.bound - self.estimate) / max(abs(self.bound), self._stake)

    def converge(self, tolerance: float, most_steps: int, should_stop: Callable[[], bool]) -> None:
        for _ in range(most_steps):
            if should_stop() or self.slack() <= tolerance:
                return
            self._step()

    def _step(self) -> None:
        if self._master is None:
            self._master = Master(self._sides, self._columns, self._solver, self._stake)
        answer = self._master.solve()
        if answer is None:  # numerical trouble: start again from the best prices
            self._columns, self._mix, self._master = [self._price(self._centre)[1]], np.ones(1), None
            return
        self.estimate, self._mix, wanted = answer
        if len(self._columns) > len(self._centre) + _SPARE_COLUMNS:
            idle = np.flatnonzero(self._mix <= 0)[: _SPARE_COLUMNS // 3]
            self._master.drop(idle)
            self._columns = [self._columns[index] for index in np.delete(np.arange(len(self._columns)), idle)]
            self._mix = np.delete(self._mix, idle)
        # The master's prices swing wildly, so they are pulled towards the best so far (Wentges smoothing).
        duals = self._smoothing * self._centre + (1 - self._smoothing) * wanted
        bound, column = self._price(duals)
        overshot = self._sides.room(duals, column) @ (wanted - self._centre) > 0
        self._smoothing = min(0.9 * self._smoothing + 0.1, 0.995) if overshot else max(self._smoothing - 0.1, 0)
        if bound < self.bound:
            self.bound, self._centre = bound, duals
        self._columns.append(column)
        self._master.add(column)

    def _price(self, duals: Floats) -> tuple[float, Column]:
        rows = self.problem.rows
        prices = (duals[: len(rows)] / rows.step) @ rows.link
        gains = best_gains(self._table, prices)
        self._sides.charge_tolls(duals, gains)
        self._timeline = self._timeline or Timeline(self.problem)
        column = self._column(self._timeline.best_periods(gains), prices)
        return column.cash + float(duals @ self._sides.room(duals, column)), column

    def _column(self, period: Ints, prices: Floats) -> Column:
        rows = self.problem.rows
        cash, measured = tally(self._table, period, best_choices(self._table, prices, period))
        return Column(period.astype(np.int16), prices, cash + self.problem.constant, rows.link @ measured / rows.step)

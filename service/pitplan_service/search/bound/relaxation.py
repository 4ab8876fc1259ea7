"""A proven bound by Lagrangian relaxation, with prices found by column generation.

Take any price y on each row with -under <= y <= over, and y >= 0 on each plane. Let `limit` be the row's high side
where y > 0 and its low side where y < 0. A plan's penalty on the row is then at least y x (activity - limit), so

    objective(any plan) <= y @ limit + the most that cash - y @ activity can be for a plan that keeps to the arcs

With the rows gone, each task takes its best routes, and that maximum is one closure (`timeline`). Any such prices
give a bound, so nothing here relies on the master LP being solved exactly, or at all.
"""

import copy

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.model.parts import Parts
from pitplan_service.search.bound.master import Master
from pitplan_service.search.bound.planes import Plane
from pitplan_service.search.bound.priced_rows import Column, PricedRows
from pitplan_service.search.bound.timeline import Timeline
from pitplan_service.search.context import Context
from pitplan_service.search.elastic import Elastic
from pitplan_service.search.plan import RelaxedPlan
from pitplan_service.search.pricing import best_choices, best_gains, boundary_values, flow_table, tally, whole_parts

_MOST_SMOOTHING = 0.995


class Relaxation:
    def __init__(self, elastic: Elastic, prices: Floats, context: Context) -> None:
        self.problem, self._stake, self._context = elastic.problem, elastic.stake, context
        self._table = flow_table(self.problem)
        self._rows = self._priced_rows([])
        self._best_duals = self._rows.clip(prices * self.problem.rows.step)
        self._smoothing = context.parameters.bound.first_smoothing_share
        self._timeline: Timeline | None = None
        self._master: Master | None = None
        self.bound, column = self._price(self._best_duals)
        self.floor = -np.inf  # the bound can fall no lower than this without new planes
        self._columns, self._shares = [column], np.ones(1)

    @property
    def prices(self) -> Floats:
        """What a unit of each row's activity costs, in the best bound so far."""
        return self._best_duals[: len(self.problem.rows)] / self.problem.rows.step

    @property
    def has_planes(self) -> bool:
        return bool(self._rows.planes)

    def plan(self) -> RelaxedPlan:
        in_period = np.zeros((len(self.problem), self.problem.periods + 1))
        for share, column in zip(self._shares, self._columns, strict=False):  # the newest column has no share yet
            if share > 0:
                in_period[np.arange(len(in_period)), column.period] += share
        prices = self.prices + self._rows.prices_behind_planes(self._best_duals)
        return RelaxedPlan(in_period.cumsum(axis=1)[:, :-1], prices, boundary_values(self.problem, prices))

    def parts(self) -> Parts:
        """The same mix, with its routes."""
        mix = [(share, column) for share, column in zip(self._shares, self._columns, strict=False) if share > 0]
        task, slots = np.arange(len(self.problem)), self.problem.periods + 1
        keys = np.unique([task * slots + column.period for _, column in mix])
        shares = np.zeros((len(keys), self.problem.flow_count))
        for share, column in mix:
            period = column.period.astype(np.int64)
            parts = whole_parts(self._table, period, best_choices(self._table, column.prices, period))
            shares[np.searchsorted(keys, task * slots + period)] += share * parts.shares
        return Parts(*np.divmod(keys, slots), shares)

    def add_planes(self, planes: list[Plane]) -> None:
        """Older ones that carry no price are dropped."""
        own, duals = len(self.problem.rows), self._best_duals
        binding = np.flatnonzero(duals[own:] > 0)
        self._rows = self._priced_rows([self._rows.planes[index] for index in binding] + planes)
        self._best_duals = np.concatenate([duals[:own], duals[own + binding], np.zeros(len(planes))])
        self._master, self.floor = None, -np.inf

    def within(self, first: Ints, last: Ints) -> "Relaxation":
        """A copy with narrower windows. Its plans are among this one's, so the bound and the planes still hold."""
        child = copy.copy(self)
        child.problem = self.problem.within(first, last)
        child._table = self._table._replace(first=first, last=last)
        child.free_memory()
        child.floor, child._columns = -np.inf, []
        for column in self._columns:
            period = np.clip(column.period.astype(np.int64), first, last)
            still_fits = (period == column.period).all()
            child._columns.append(column if still_fits else child._column(period, column.prices))
        return child

    def free_memory(self) -> None:
        self._timeline = self._master = None

    def slack(self) -> float:
        """How far the bound may yet fall, as a share of it, without new planes."""
        return (self.bound - self.floor) / max(abs(self.bound), self._stake)

    def drop_harmful_prices(self) -> None:
        """Tries each family of rows at no price. A price that was idle on other cuts may be ruinous on these."""
        families = np.array([name.family for name in self.problem.rows.names])
        for family in np.unique(families[self._best_duals != 0]):
            if self._context.should_stop():
                return
            duals = np.where(families == family, 0.0, self._best_duals)
            bound, column = self._price(duals)
            self._columns.append(column)
            if bound < self.bound:
                self.bound, self._best_duals = bound, duals

    def converge(self, tolerance: float, most_steps: int) -> None:
        for _ in range(most_steps):
            if self._context.should_stop() or self.slack() <= tolerance:
                return
            self._step()

    def _priced_rows(self, planes: list[Plane]) -> PricedRows:
        return PricedRows(self.problem.rows, planes, self._context.parameters.bound.dearest_plane * self._stake)

    def _step(self) -> None:
        if self._master is None:
            self._master = Master(self._rows, self._columns, self._context.solver, self._stake)
        mix = self._master.solve()
        if mix is None:  # start again from the best prices
            self._columns, self._shares, self._master = [self._price(self._best_duals)[1]], np.ones(1), None
            return
        self.floor, self._shares = mix.value, mix.shares
        self._drop_idle_columns(self._master)
        # The master's prices swing wildly, so they are pulled towards the best so far (Wentges smoothing).
        duals = self._smoothing * self._best_duals + (1 - self._smoothing) * mix.duals
        bound, column = self._price(duals)
        went_too_far = self._rows.room(duals, column) @ (mix.duals - self._best_duals) > 0
        if went_too_far:
            self._smoothing = min(0.9 * self._smoothing + 0.1, _MOST_SMOOTHING)
        else:
            self._smoothing = max(self._smoothing - 0.1, 0)
        if bound < self.bound:
            self.bound, self._best_duals = bound, duals
        self._columns.append(column)
        self._master.add(column)

    def _drop_idle_columns(self, master: Master) -> None:
        spare = self._context.parameters.bound.spare_columns
        if len(self._columns) > len(self._best_duals) + spare:
            idle = np.flatnonzero(self._shares <= 0)[: spare // 3]
            master.drop(idle)
            self._columns = [self._columns[index] for index in np.delete(np.arange(len(self._columns)), idle)]
            self._shares = np.delete(self._shares, idle)

    def _price(self, duals: Floats) -> tuple[float, Column]:
        """The bound at these prices, cash + y @ (limit - activity), and the plan that attains it."""
        rows = self.problem.rows
        prices = (duals[: len(rows)] / rows.step) @ rows.link
        gains = best_gains(self._table, prices)
        self._rows.charge_planes(duals, gains)
        self._timeline = self._timeline or Timeline(self.problem)
        column = self._column(self._timeline.best_periods(gains), prices)
        return column.cash + float(duals @ self._rows.room(duals, column)), column

    def _column(self, period: Ints, prices: Floats) -> Column:
        rows = self.problem.rows
        cash, measured = tally(self._table, period, best_choices(self._table, prices, period))
        return Column(period.astype(np.int16), prices, cash + self.problem.constant, rows.link @ measured / rows.step)

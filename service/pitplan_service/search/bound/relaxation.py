"""A proven bound by Lagrangian relaxation, with prices found by column generation.

Take any price y on each row with -under <= y <= over, and y >= 0 on each plane. Let `limit` be the row's high side
where y > 0 and its low side where y < 0. A plan's penalty on the row is then at least y x (activity - limit), so

    objective(any plan) <= y @ limit + the most that cash - y @ activity can be for a plan that keeps to the arcs

With the rows gone, each task takes its best routes, and that maximum is one closure (`timeline`). Any such prices
give a bound, so nothing here relies on the master LP being solved exactly, or at all.

A large closure is slow. So most steps price only a *corridor*: narrow windows about the plans that are in play. That
gives no bound, but it finds prices at which one closure over the whole windows then gives a good one. Where those plans
differ too widely for that, the tasks that they treat alike are bundled instead.
"""

import copy

import numpy as np

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.graph.adjacency import predecessors
from pitplan_service.model.parts import Parts
from pitplan_service.model.problem import Problem
from pitplan_service.search.bound.groups import independent_groups
from pitplan_service.search.bound.master import Master
from pitplan_service.search.bound.planes import Plane
from pitplan_service.search.bound.priced_rows import Column, PricedRows
from pitplan_service.search.bound.pricer import Pricer
from pitplan_service.search.context import Context
from pitplan_service.search.elastic import Elastic
from pitplan_service.search.plan import RelaxedPlan
from pitplan_service.search.presolve.windows import settle_windows
from pitplan_service.search.pricing import best_choices, boundary_values, flow_table, whole_parts

_LEAST_STEP = 0.15  # routing every task takes about this share of a step, however small its closure
_GRAIN = 2**40  # shares in steps of 1 / this add up exactly, so that a mix keeps to the arcs to the last digit


class Relaxation:
    def __init__(self, elastic: Elastic, prices: Floats, context: Context, near: Ints | None = None) -> None:
        """`near` is each task's period in a fair plan, about which the first corridor is drawn."""
        problem, self._stake, self._context = elastic.problem, elastic.stake, context
        self._parameters, self._budgets = context.parameters.bound, elastic.budgets
        self._rows = self._priced_rows(problem, [])
        self._idle_rounds = np.zeros(0, np.int64)  # by plane
        duals, waits_for = self._rows.clip(prices * problem.rows.step), predecessors(len(problem), problem.arcs)
        groups, smoothing = independent_groups(problem), self._parameters.first_smoothing_share
        self._pricer = Pricer(problem, flow_table(problem), waits_for, groups, duals, smoothing)
        self._master: Master | None = None
        self.floor = -np.inf  # the bound can fall no lower than this without new planes
        self._columns: list[Column] = []
        self._shares = np.ones(groups.max() + 1)
        self._cash = 0.0  # of the mix
        if near is not None and (corridor := self._corridor_about(near)) is not None:
            self._converge_in(corridor, self._parameters.first_corridor_tolerance)
            duals = corridor.duals
        self._latest: list[Ints] = []  # the periods of the last few plans from the whole windows
        self._add_latest(self._pricer.price(self._rows, duals))

    @property
    def problem(self) -> Problem:
        return self._pricer.problem

    @property
    def bound(self) -> float:
        return self._pricer.bound

    @property
    def prices(self) -> Floats:
        """What a unit of each row's activity costs, in the best bound so far."""
        return self._pricer.duals[: len(self.problem.rows)] / self.problem.rows.step

    @property
    def has_planes(self) -> bool:
        return bool(self._rows.planes)

    def boundaries_beside(self, task: int) -> Flags:
        """Those that some task of its group may be on either side of."""
        problem, groups, period = self.problem, self._pricer.groups, np.arange(self.problem.periods)
        is_beside = (groups == groups[task]) & (problem.first < problem.last)
        earliest, latest = problem.first[is_beside].min(initial=problem.periods), problem.last[is_beside].max(initial=0)
        return np.asarray((earliest <= period) & (period < latest))

    def plan(self) -> RelaxedPlan:
        prices = self.prices + self._rows.prices_behind_planes(self._pricer.duals)
        return RelaxedPlan(self._done(), prices, boundary_values(self.problem, prices))

    def parts(self) -> Parts:
        """The same mix, with its routes."""
        mix, table, groups = self._mix(), self._pricer.table, self._pricer.groups
        task, slots = np.arange(len(self.problem)), self.problem.periods + 1
        keys = np.unique(np.concatenate([(task * slots + column.period)[groups == column.group] for _, column in mix]))
        shares = np.zeros((len(keys), self.problem.flow_count))
        for share, column in mix:
            period = column.period.astype(np.int64)
            parts = whole_parts(table, period, best_choices(table, column.prices, period)).take(groups == column.group)
            shares[np.searchsorted(keys, parts.task * slots + parts.period)] += share * parts.shares
        return Parts(*np.divmod(keys, slots), shares)

    def add_planes(self, planes: list[Plane]) -> None:
        """Older ones that have carried no price for some rounds are dropped."""
        own, duals = len(self.problem.rows), self._pricer.duals
        idle_rounds = np.where(duals[own:] > 0, 0, self._idle_rounds + 1)
        kept = np.flatnonzero(idle_rounds <= self._parameters.most_idle_rounds)
        self._rows = self._priced_rows(self.problem, [self._rows.planes[index] for index in kept] + planes)
        self._idle_rounds = np.append(idle_rounds[kept], np.zeros(len(planes), np.int64))
        self._pricer.duals = np.concatenate([duals[:own], duals[own + kept], np.zeros(len(planes))])
        self._master, self.floor = None, -np.inf

    def within(self, first: Ints, last: Ints) -> "Relaxation":
        """A copy with narrower windows. Its plans are among this one's, so the bound and the planes still hold."""
        child = copy.copy(self)
        child._pricer = self._pricer.within(first, last)
        child._pricer.bound = self.bound
        child._master, child.floor, child._columns, child._latest = None, -np.inf, [], []
        groups = child._pricer.groups = independent_groups(child.problem, self._pricer.groups)
        is_regrouped = (groups != self._pricer.groups).any()
        for column in [column for _, column in self._mix()] if is_regrouped else self._columns:
            is_member = self._pricer.groups == column.group
            period = np.where(is_member, np.clip(column.period, first, last), self.problem.periods)
            if is_regrouped or (period != column.period).any():
                child._columns += child._pricer.columns(period, column.prices, np.unique(groups[is_member]).tolist())
            else:
                child._columns.append(column)
        return child

    def free_memory(self) -> None:
        self._pricer.free_memory()
        self._master = None

    def scale(self) -> float:
        """The dollars that tolerances are shares of: cash and penalties together, as they may cancel."""
        return max(abs(self._cash) + max(self._cash - self.bound, 0), self._stake)

    def slack(self) -> float:
        """How far the bound may yet fall without new planes."""
        return (self.bound - self.floor) / self.scale()

    def drop_harmful_prices(self) -> None:
        """Tries each family of rows at no price. A price that was idle on other cuts may be ruinous on these."""
        families = np.array([name.family for name in self.problem.rows.names])
        for family in np.unique(families[self._pricer.duals != 0]):
            if self._context.should_stop():
                return
            self._add(self._pricer.price(self._rows, np.where(families == family, 0.0, self._pricer.duals)))

    def converge(self, tolerance: float, most_steps: int) -> None:
        """A step in a corridor counts for as much less as the corridor is smaller."""
        steps = 0.0
        while steps < most_steps and not self._context.should_stop() and self.slack() > tolerance:
            steps += 1
            wanted = self._solve_master()
            if (corridor := self._corridor_in_play()) is None:
                columns = self._pricer.price_towards(self._rows, wanted)
            else:
                share = max(corridor.nodes / self._pricer.nodes, _LEAST_STEP)
                steps += share * self._converge_in(corridor, tolerance)
                columns = self._pricer.price(self._rows, corridor.duals)
            self._add_latest(columns)

    def _corridor_about(self, period: Ints) -> Pricer | None:
        problem = self.problem
        earliest, latest = (np.clip(period + way, problem.first, problem.last) for way in (-1, 1))
        settled = settle_windows(problem.within(earliest, latest))
        return None if settled.has_empty_window else self._if_narrow(settled.first, settled.last)

    def _corridor_in_play(self) -> Pricer | None:
        """The windows that the mix and the latest plans span. They are settled, as those keep to the arcs."""
        if self._pricer.nodes < self._parameters.least_nodes_for_corridor or not self._latest:
            return None
        done, trace = self._done(), self._parameters.corridor_trace_share
        first, last = (done <= trace).sum(axis=1), (done < 1 - trace).sum(axis=1)
        for period in self._latest:
            first, last = np.minimum(first, period), np.maximum(last, period)
        if (corridor := self._if_narrow(first, last)) is None:
            corridor = self._pricer.within(first, last)
            corridor.bundle([column.period.astype(np.int64) for _, column in self._mix()] + self._latest)
        return corridor

    def _if_narrow(self, first: Ints, last: Ints) -> Pricer | None:
        corridor, nodes, parameters = self._pricer.within(first, last), self._pricer.nodes, self._parameters
        is_worthwhile = (
            nodes >= parameters.least_nodes_for_corridor and corridor.nodes < parameters.corridor_share * nodes
        )
        return corridor if is_worthwhile else None

    def _converge_in(self, corridor: Pricer, tolerance: float) -> int:
        """Until the corridor holds little of what keeps the bound above the floor. Gives the steps taken."""
        self._add(corridor.price(self._rows, corridor.duals))
        for steps in range(1, self._parameters.corridor_steps):
            wanted = self._solve_master()
            outside = max(self.bound - corridor.bound, 0) if self.bound < np.inf else 0.0
            enough = max(tolerance * self.scale() / 2, self._parameters.corridor_rest_share * outside)
            if corridor.bound - self.floor <= enough or self._context.should_stop():
                return steps
            self._add(corridor.price_towards(self._rows, wanted))
        return self._parameters.corridor_steps

    def _mix(self) -> list[tuple[float, Column]]:
        pairs = zip(self._shares, self._columns, strict=False)  # the newest columns have no share yet
        return [(share, column) for share, column in pairs if share > 0]

    def _done(self) -> Floats:
        in_period = np.zeros((len(self.problem), self.problem.periods + 1))
        for share, column in self._mix():
            in_period[np.arange(len(in_period)), column.period] += round(share * _GRAIN) / _GRAIN
        return np.asarray(in_period.cumsum(axis=1)[:, :-1])

    def _priced_rows(self, problem: Problem, planes: list[Plane]) -> PricedRows:
        return PricedRows(problem.rows, planes, self._parameters.dearest_plane * self._stake, self._budgets)

    def _add(self, columns: list[Column]) -> None:
        self._columns += columns
        if self._master is not None:
            for column in columns:
                self._master.add(column)

    def _add_latest(self, columns: list[Column]) -> None:
        period = np.min([column.period for column in columns], axis=0)
        self._latest = [*self._latest, period][-self._parameters.latest_plans :]
        self._add(columns)

    def _solve_master(self) -> Floats:
        """Gives its duals."""
        if self._master is None:
            self._master = Master(self._rows, self._columns, self._context.solver, self._stake)
        mix = self._master.solve()
        if mix is None:  # start again from the best prices
            self._columns = self._pricer.price(self._rows, self._pricer.duals)
            self._shares, self._master = np.ones(len(self._columns)), None
            return self._pricer.duals
        self.floor, self._shares = mix.value, mix.shares
        self._cash = float(mix.shares @ [column.cash for column in self._columns])
        self._drop_idle_columns(self._master)
        return mix.duals

    def _drop_idle_columns(self, master: Master) -> None:
        spare = self._parameters.spare_columns
        if len(self._columns) > len(self._pricer.duals) + spare:
            idle = np.flatnonzero(self._shares <= 0)[: spare // 3]
            master.drop(idle)
            self._columns = [self._columns[index] for index in np.delete(np.arange(len(self._columns)), idle)]
            self._shares = np.delete(self._shares, idle)

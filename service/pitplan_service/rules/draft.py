"""Collects a problem's tasks, arcs, measures and rows as each rule of the case adds its own."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import Case, Measure
from pitplan_service.model.parts import Parts
from pitplan_service.model.problem import DO, ArcKind, Arcs, Flows, Pools, Problem, RowName, Rows, TaskKind
from pitplan_service.rules.routes import Load, find_routes

Term = tuple[int, int, float]  # period, measure, weight
_WIDEST = 1e-6  # a row's scale is no smaller than this share of its largest term
_PIECES = 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32, 1 / 64, 1 / 128, 1 / 128


class Content(NamedTuple):
    """Something that adds up over the lots of a load, such as its tonnes or its fines."""

    name: Hashable
    of: Callable[[Load], Floats]


TONNES = Content("tonnes", lambda load: load.tonnes)


def column_content(column: str) -> Content:
    """Tonnes, if no column is named."""
    return Content(("column", column), lambda load: load.tonnes * load.per_tonne(column)) if column else TONNES


def grade_content(element: str) -> Content:
    return Content(("grade", element), lambda load: load.tonnes * load.grade(element) / 100)


class Store(Protocol):
    """Something that delivers material in a later period than it is dug."""

    def delivered(self, material: Material, destinations: tuple[int, ...], content: Content, period: int) -> list[Term]:
        """To any of these destinations, or to any at all."""

    def hauled(self, period: int) -> list[Term]: ...


class Activities(NamedTuple):
    """Reads what a plan does besides digging. Each activity is a row for each period."""

    keys: tuple[Hashable, ...]
    problem: Problem

    def of(self, parts: Parts) -> dict[Hashable, Floats]:
        if not self.keys:
            return {}
        _, done = parts.totals(self.problem)
        return dict(zip(self.keys, done.clip(min=0).reshape(len(self.keys), -1), strict=True))


class ChosenAmounts(NamedTuple):
    tasks: Ints
    sizes: Floats
    measure: int


class _Tasks(NamedTuple):
    kind: Ints
    whole: Flags
    first: Ints
    last: Ints


class _Amounts(NamedTuple):
    """A measure: what a share of 1 of each of these flows adds to it."""

    task: Ints
    flow: Ints
    amount: Floats


class Draft:
    def __init__(self, case: Case, for_search: bool) -> None:
        """For the search, rows that cannot bind are left out, and large tasks come in pieces about the size of cuts."""
        self.case = case
        self.for_search = for_search
        self.routes = find_routes(case)
        self.cut_values = self.routes.values()  # by cut, period and flow; a rule may add to it
        self.stores: list[Store] = []
        self.additions: dict[str, list[tuple[int, int, float]]] = {}  # by limit: a measure, its lead and what it adds
        self._reported: dict[Hashable, Sequence[Sequence[Term]]] = {}
        self._chosen_flow = len(self.routes)  # the one route of an AMOUNT, after those of the cuts
        count = len(case.cuts)
        whole, last = (case.cuts.rock == 0) | case.whole_cuts, case.periods - case.mine_everything
        self._tasks = _Tasks(np.full(count, TaskKind.CUT), whole, np.zeros(count, np.int64), np.full(count, last))
        self._cash: list[tuple[Ints, Ints, Floats]] = []
        self._arcs = [np.empty((4, 0), np.int64)]
        self._measures: list[_Amounts] = []
        self._gates: dict[frozenset[int], Ints] = {}
        self._known: dict[Hashable, int] = {}
        self._terms: list[Sequence[Term]] = []
        self._limits: list[tuple[float, ...]] = []
        self._names: list[RowName] = []
        self._is_capacity: list[bool] = []

    def add_tasks(self, count: int, kind: TaskKind, first: ArrayLike = 0, last: ArrayLike | None = None) -> Ints:
        """With no `last` period they need never be done."""
        before, zeros = len(self._tasks.kind), np.zeros(count, np.int64)
        last = self.case.periods if last is None else last
        added = zeros + kind, np.full(count, kind != TaskKind.WORK), zeros + np.asarray(first), zeros + np.asarray(last)
        self._tasks = _Tasks(*(np.append(old, new) for old, new in zip(self._tasks, added, strict=True)))
        return np.arange(before, before + count)

    def add_amounts(self, periods: Ints) -> Ints:
        """For each entry, a share from 0 to 1 to be chosen in that period. Measures and cash count that share."""
        return self.add_tasks(len(periods), TaskKind.AMOUNT, periods, periods)

    def add_chosen_amounts(self, most: Floats, given: Floats | None = None) -> ChosenAmounts:
        """An amount from 0 to most[t] in each period, beside any that is `given`.

        For the search it comes in halves, quarters and so on.
        """
        pieces = np.array(_PIECES if self.for_search else [1.0])
        tasks = self.add_amounts(np.repeat(np.flatnonzero(most > 0), len(pieces)))
        sizes = np.outer(most[most > 0], pieces).ravel()
        if given is not None:
            periods = np.flatnonzero(given)
            tasks = np.append(tasks, self.add_tasks(len(periods), TaskKind.EVENT, periods, periods))
            sizes = np.append(sizes, given[periods])
        return ChosenAmounts(tasks, sizes, self.task_measure(tasks, sizes))

    def add_cash(self, tasks: Ints, dollars: Floats) -> None:
        """What each earns, before discounting: by period, or by task and period."""
        self._cash.append((tasks, self._flows_of(tasks), dollars * self.case.discount))

    def report_as(self, key: Hashable, tasks: Ints) -> None:
        """Puts the share of these tasks that is done in each period in `Schedule.activities`."""
        measure = self.task_measure(tasks, 1 / len(tasks))
        self.report_sums(key, [[(period, measure, 1.0)] for period in range(self.case.periods)])

    def report_sums(self, key: Hashable, by_period: Sequence[Sequence[Term]]) -> None:
        self._reported[key] = by_period

    def add_gate(self, after: Ints, kind: ArcKind) -> Ints:
        """One event that stands for the finish of many tasks, so that what waits for them needs one arc."""
        gate = self.add_tasks(1, TaskKind.EVENT)
        self.wait_for_all(gate, after, kind)
        return gate

    def pushback_gate(self, pushbacks: Sequence[int], kind: ArcKind) -> Ints:
        """The moment when they are all mined out."""
        key = frozenset(pushbacks)
        if key not in self._gates:
            self._gates[key] = self.add_gate(np.flatnonzero(np.isin(self.case.cuts.pushback, pushbacks)), kind)
        return self._gates[key]

    def add_arcs(self, later: Ints, earlier: Ints, kind: ArcKind, lag: int = 0) -> None:
        """Each of `later` waits for the task at the same place in `earlier`."""
        self._arcs.append(np.array([later, earlier, np.full(len(later), lag), np.full(len(later), kind)], np.int64))

    def wait_for_all(self, later: Ints, earlier: Ints, kind: ArcKind, lag: int = 0) -> None:
        """Each of `later` waits for each of `earlier`."""
        self.add_arcs(np.repeat(later, len(earlier)), np.tile(earlier, len(later)), kind, lag)

    def received(self, measure: Measure, period: int, content: Content | None = None) -> list[Term]:
        """What a measure counts in a period, or some other content of that material. The first term comes direct."""
        material, destinations, content = (
            measure.material,
            measure.destinations,
            content or column_content(measure.column),
        )
        direct = self.flow_measure(tuple(self.routes.flows_of(material, destinations)), content)
        return [(period, direct, 1.0), *self.from_stores(measure, period, content)]

    def from_stores(self, measure: Measure, period: int, content: Content | None = None) -> list[Term]:
        asked = measure.material, measure.destinations, content or column_content(measure.column), period
        return [term for store in self.stores for term in store.delivered(*asked)]

    def added_to(self, limit: str, period: int) -> list[Term]:
        """What has been added to a limit's maximum by a period, as terms for its left side."""
        additions = self.additions.get(limit, ())
        return [(paid, measure, -adds) for measure, lead, adds in additions for paid in range(period - lead + 1)]

    def flow_measure(self, flows: tuple[int, ...], content: Content) -> int:
        """The measure of some content of what these flows carry."""
        key = flows, content.name
        if key not in self._known:
            amounts = np.array([content.of(self.routes.load(flow)) for flow in flows])
            amounts = amounts.reshape(len(flows), len(self.case.cuts)).T
            cut, at = np.nonzero(amounts)
            self._measures.append(_Amounts(cut, np.array(flows, np.int64)[at], amounts[cut, at]))
            self._known[key] = len(self._measures) - 1
        return self._known[key]

    def cut_measure(self, amounts: Floats) -> int:
        """A new measure, given by cut and flow."""
        cut, flow = np.nonzero(amounts)
        self._measures.append(_Amounts(cut, flow, amounts[cut, flow]))
        return len(self._measures) - 1

    def task_measure(self, tasks: Ints, amounts: ArrayLike) -> int:
        """A new measure, to which doing each of these tasks adds."""
        flows = self._flows_of(tasks)
        self._measures.append(_Amounts(tasks, flows, np.zeros(len(tasks)) + np.asarray(amounts)))
        return len(self._measures) - 1

    def add_row(
        self,
        name: RowName,
        terms: Sequence[Term],
        low: float = -np.inf,
        high: float = np.inf,
        under: float = np.inf,
        over: float = np.inf,
        priority: float = 0.0,
        is_capacity: bool = False,
        step: float = 0.0,
    ) -> None:
        """low <= the sum of weight x measure in period <= high.

        Penalties are before priority and discounting. With no `step`, the first term that counts anything sets it.
        `is_capacity` tells the search that the row is chiefly a ceiling on its first term.
        """
        weight = priority * (self.case.discount[name.period] if self.case.discount_penalties else 1.0)
        under, over = (penalty * weight if penalty < np.inf else penalty for penalty in (under, over))
        if self.for_search:
            low, high = low if under else -np.inf, high if over else np.inf
        if low > -np.inf or high < np.inf:
            self._terms.append(terms)
            self._limits.append((low, high, under, over, priority, step))
            self._names.append(name)
            self._is_capacity.append(is_capacity)

    def finish(self) -> Problem:
        case, tasks, (pools, flows) = self.case, self._tasks, self.routes.as_flows()
        is_amount = tasks.kind == TaskKind.AMOUNT
        if is_amount.any():
            flows = Flows(np.append(flows.pool, len(pools.name)), np.append(flows.makes_byproduct, False))
            pools = Pools((*pools.name, "amount"), np.append(pools.is_byproduct, False))
        more_tasks, more_flows = (0, len(tasks.kind) - len(case.cuts)), (0, int(is_amount.any()))
        allowed = np.pad(self.routes.allowed, (more_tasks, more_flows))
        allowed[:, DO] = True
        allowed[is_amount, -1] = True
        value = np.pad(self.cut_values, (more_tasks, (0, 0), more_flows))
        for earning, flow, dollars in self._cash:
            value[earning, :, flow] += dollars
        return Problem(
            periods=case.periods,
            kind=tasks.kind,
            whole=tasks.whole,
            first=tasks.first,
            last=tasks.last,
            arcs=self._distinct_arcs(len(tasks.kind)),
            pools=pools,
            flows=flows,
            allowed=allowed,
            closed=np.pad(self.routes.closed, (more_tasks, more_flows)),
            value=value,
            amounts=self._amounts(self._terms, *allowed.shape),
            rows=self._rows(),
        )

    def activities(self, problem: Problem) -> Activities:
        """`problem` is what `finish` gave."""
        sums = [terms for by_period in self._reported.values() for terms in by_period]
        amounts, rows = self._amounts(sums, *problem.allowed.shape), replace(problem.rows, link=self._link(sums))
        return Activities(tuple(self._reported), replace(problem, amounts=amounts, rows=rows))

    def _flows_of(self, tasks: Ints) -> Ints:
        return np.where(self._tasks.kind[tasks] == TaskKind.AMOUNT, self._chosen_flow, DO)

    def _distinct_arcs(self, tasks: int) -> Arcs:
        """A repeat would be a second row of the same name."""
        later, earlier, lag, kind = np.hstack(self._arcs)
        arcs = Arcs(later, earlier, lag.astype(np.int16), kind.astype(np.int8))
        keys = (arcs.later * tasks + arcs.earlier) * len(ArcKind) + arcs.kind
        return arcs.take(np.sort(np.unique(keys, return_index=True)[1]))

    def _amounts(self, sums: Sequence[Sequence[Term]], tasks: int, flows: int) -> sparse.csr_array:
        shape = tasks * flows, max(len(self._measures), 1)
        used = sorted({measure for terms in sums for _, measure, weight in terms if weight})
        if not used:
            return sparse.csr_array(shape)
        task, flow, amount = map(np.concatenate, zip(*(self._measures[measure] for measure in used), strict=True))
        measures = np.repeat(used, [len(self._measures[measure].task) for measure in used])
        return sparse.csr_array((amount, (task * flows + flow, measures)), shape=shape)

    def _link(self, sums: Sequence[Sequence[Term]]) -> sparse.csr_array:
        count = max(len(self._measures), 1)
        entries = np.array([(row, *term) for row, terms in enumerate(sums) for term in terms]).reshape(-1, 4)
        row, period, measure = entries[:, :3].T.astype(np.int64)
        shape = len(sums), self.case.periods * count
        link = sparse.csr_array((entries[:, 3], (row, period * count + measure)), shape=shape)
        link.eliminate_zeros()
        return link

    def _rows(self) -> Rows:
        firsts = [terms[0][0] * len(self._measures) + terms[0][1] if terms else -1 for terms in self._terms]
        main = np.where(self._is_capacity, firsts, -1).astype(np.int64)
        typical = [float(np.abs(each.amount).mean()) if len(each.amount) else 0.0 for each in self._measures]
        sizes = ([abs(weight) * typical[measure] for _, measure, weight in terms] for terms in self._terms)
        step = np.array([max(next(filter(None, own), 1.0), _WIDEST * max(own, default=0)) for own in sizes])
        low, high, under, over, priority, given = np.array(self._limits).reshape(-1, 6).T.copy()
        step = np.where(given > 0, given, step)
        return Rows(self._link(self._terms), low, high, under, over, priority, step, tuple(self._names), main)


def scaled(terms: Sequence[Term], factor: float) -> list[Term]:
    return [(period, measure, weight * factor) for period, measure, weight in terms]

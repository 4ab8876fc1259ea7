"""Collects a problem's tasks, arcs, measures and rows as each rule of the case adds its own."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.model.case import Case, Measure
from pitplan_service.model.problem import DIG, ArcKind, Arcs, Problem, RowName, Rows
from pitplan_service.rules.routes import counted, cut_values, find_routes

Term = tuple[int, int, float]  # period, measure, weight


class Draft:
    def __init__(self, case: Case, for_search: bool) -> None:
        self.case = case
        self.for_search = for_search
        self.routes = find_routes(case)
        self._flows = len(self.routes.intakes)
        self._whole: Flags = (case.cuts.rock == 0) | case.whole_cuts
        self._arcs = [np.empty((4, 0), np.int64)]
        self._measures: list[tuple[Ints, Floats]] = []
        self._gates: dict[frozenset[int], Ints] = {}
        self._known: dict[Measure, int] = {}
        self._terms: list[Sequence[Term]] = []
        self._limits: list[tuple[float, ...]] = []
        self._names: list[RowName] = []

    def add_tasks(self, count: int, whole: bool) -> Ints:
        self._whole = np.append(self._whole, np.full(count, whole))
        return np.arange(len(self._whole) - count, len(self._whole))

    def add_gate(self, after: Ints, kind: ArcKind) -> Ints:
        """One task that stands for the finish of many, so that what waits for them needs one arc."""
        gate = self.add_tasks(1, whole=True)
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

    def measure(self, measure: Measure) -> int:
        if measure not in self._known:
            self._known[measure] = self.cut_measure(counted(self.case, self.routes, measure))
        return self._known[measure]

    def cut_measure(self, amounts: Floats) -> int:
        """A measure given by cut and flow."""
        places = np.flatnonzero(amounts)
        self._measures.append((places, amounts.ravel()[places]))
        return len(self._measures) - 1

    def task_measure(self, tasks: Ints, amounts: ArrayLike) -> int:
        self._measures.append((tasks * self._flows + DIG, np.zeros(len(tasks)) + np.asarray(amounts)))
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
    ) -> None:
        """The first term that counts anything sets the row's scale. Penalties are before priority and discounting."""
        weight = priority * (self.case.discount[name.period] if self.case.discount_penalties else 1.0)
        under, over = (penalty * weight if penalty < np.inf else penalty for penalty in (under, over))
        if self.for_search:
            low, high = low if under else -np.inf, high if over else np.inf
        if low > -np.inf or high < np.inf:
            self._terms.append(terms)
            self._limits.append((low, high, under, over, priority))
            self._names.append(name)

    def finish(self) -> Problem:
        case, tasks = self.case, len(self._whole)
        added = ((0, tasks - len(case.cuts)), (0, 0))
        allowed = np.pad(self.routes.allowed, added)
        allowed[:, DIG] = True
        last = np.full(tasks, case.periods)
        last[: len(case.cuts)] -= case.mine_everything
        return Problem(
            periods=case.periods,
            is_cut=np.arange(tasks) < len(case.cuts),
            whole=self._whole,
            first=np.zeros(tasks, np.int64),
            last=last,
            arcs=self._distinct_arcs(tasks),
            flows=self.routes.flows,
            allowed=allowed,
            closed=np.pad(self.routes.closed, added),
            value=np.pad(cut_values(case, self.routes), (*added, (0, 0))),
            amounts=self._amounts(tasks),
            rows=self._rows(),
        )

    def _distinct_arcs(self, tasks: int) -> Arcs:
        """A repeat would be a second row of the same name."""
        arcs = Arcs(*np.hstack(self._arcs))
        keys = (arcs.later * tasks + arcs.earlier) * len(ArcKind) + arcs.kind
        return arcs.take(np.sort(np.unique(keys, return_index=True)[1]))

    def _amounts(self, tasks: int) -> sparse.csr_array:
        shape = tasks * self._flows, max(len(self._measures), 1)
        used = sorted({measure for terms in self._terms for _, measure, weight in terms if weight})
        if not used:
            return sparse.csr_array(shape)
        places, amounts = zip(*(self._measures[measure] for measure in used), strict=True)
        measures = np.repeat(used, [len(part) for part in places])
        return sparse.csr_array((np.concatenate(amounts), (np.concatenate(places), measures)), shape=shape)

    def _rows(self) -> Rows:
        count = max(len(self._measures), 1)
        entries = np.array([(row, *term) for row, terms in enumerate(self._terms) for term in terms]).reshape(-1, 4)
        row, period, measure = entries[:, :3].T.astype(np.int64)
        shape = len(self._terms), self.case.periods * count
        link = sparse.csr_array((entries[:, 3], (row, period * count + measure)), shape=shape)
        link.eliminate_zeros()
        typical = [float(np.abs(amounts).mean()) if len(amounts) else 0.0 for _, amounts in self._measures]
        sizes = ([abs(weight) * typical[measure] for _, measure, weight in terms] for terms in self._terms)
        step = np.array([next(filter(None, own), 1.0) for own in sizes])
        low, high, under, over, priority = np.array(self._limits).reshape(-1, 5).T.copy()
        return Rows(link, low, high, under, over, priority, step, tuple(self._names))

"""The mixed integer goal program of a problem: one `define_*` method for each family of rows.

A slot is a task and a period within its window. `dug` is the share done by the end of a slot, so the paper's y
is the rise in `dug`. `sent` is its x, z and s; `started` is its b, and `dug` of a gate is its c.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.model.parts import TRACE, Parts, never
from pitplan_service.model.problem import DO, ArcKind, Problem, spans
from pitplan_service.program import Family, Program, ProgramDraft, Terms

_SNAP = 1e-7  # solvers' feasibility tolerance


@dataclass(frozen=True, eq=False)
class Deviations:
    """The columns by which rows fall short or run over, in units of `scale`."""

    column: Ints
    row: Ints
    sign: Floats  # +1 for short


class Formulation:
    def __init__(self, problem: Problem, scaled: bool = True) -> None:
        """Scaled rows count in typical cuts, which suits solvers' tolerances; unscaled ones count in tonnes."""
        self.problem = problem
        self.scale = problem.rows.step if scaled else np.ones(len(problem.rows))
        self._last = np.minimum(problem.last, problem.periods - 1)
        self._task, self._period = spans(problem.first, self._last)
        self._origin = np.searchsorted(self._task, np.arange(len(problem))) - problem.first
        self._follows = self._period > problem.first[self._task]
        self._draft = ProgramDraft()
        self._add_shares()
        self.define_progress()
        self.define_routing()
        self.define_precedence()
        self.deviations = self.define_side_rows()
        self.program = self._with_objective()

    def _slots(self, name: str, slots: Ints, *more: Ints) -> Family:
        return Family(name, (self._task[slots] + 1, self._period[slots] + 1, *more))

    def _add_shares(self) -> None:
        problem, slots = self.problem, np.arange(len(self._task))
        due = self._period == problem.last[self._task]
        self._draft.add_columns(self._slots("dug", slots), low=due, integer=problem.whole[self._task] & ~due)
        self._sent_slot, route = np.nonzero(problem.allowed[self._task, 1:])
        self._sent_flow = route + 1
        self._sent = self._draft.add_columns(self._slots("sent", self._sent_slot, self._sent_flow))

    def _dug_in(self, slots: Ints, sign: float) -> list[Terms]:
        rows, follows = np.arange(len(slots)), self._follows[slots]
        return [(rows, slots, sign), (rows[follows], slots[follows] - 1, -sign)]

    def _sent_in(self, slots: Ints, flows: Flags, sign: float) -> Terms:
        row_of = np.full(len(self._task), -1)
        row_of[slots] = np.arange(len(slots))
        chosen = flows[self._sent_flow] & (row_of[self._sent_slot] >= 0)
        return row_of[self._sent_slot[chosen]], self._sent[chosen], sign

    def define_progress(self) -> None:
        """Eq. 23-25, `progress`: dug[n, t] - dug[n, t - 1] >= 0. With dug <= 1, nothing is used twice."""
        slots = np.flatnonzero(self._follows)
        self._draft.add_rows(self._slots("progress", slots), self._dug_in(slots, 1), low=0)

    def define_routing(self) -> None:
        """Eq. 21-22, `route_POOL`: the sum of sent[n, t, r] over the pool's routes <= dug[n, t] - dug[n, t - 1].

        For a by-product the right side is the sum of `sent` over the routes that make it. A closed pool has equality.
        """
        problem = self.problem
        for pool in problem.pools_in_supply_order().tolist():
            routes, closed = problem.flows.pool == pool, problem.closed[self._task, pool]
            slots = np.flatnonzero(problem.allowed[np.ix_(self._task, routes)].any(axis=1) | closed)
            if problem.pools.is_byproduct[pool]:
                supply = [self._sent_in(slots, problem.suppliers(pool), -1)]
            else:
                supply = self._dug_in(slots, -1)
            family = self._slots(f"route_{problem.pools.name[pool]}", slots)
            low = np.where(closed[slots], 0, -np.inf)
            self._draft.add_rows(family, [self._sent_in(slots, routes, 1), *supply], low, high=0)

    def define_precedence(self) -> None:
        """Eq. 26-27 and 30-31, a family for each kind of arc: started[n, t] <= dug[m, t - lag] if n waits for m."""
        problem, arcs = self.problem, self.problem.arcs
        binds_until = np.minimum(self._last[arcs.later], problem.last[arcs.earlier] + arcs.lag - 1)
        arc, period = spans(problem.first[arcs.later], binds_until)
        waiting, arcs = self._origin[arcs.later[arc]] + period, arcs.take(arc)
        # What waits for a whole task needs no binary of its own, as that task's `dug` is one.
        gated = problem.whole[arcs.earlier]
        started = np.where(gated, waiting, self.define_starts(np.unique(waiting[~gated]))[waiting])
        awaited = self._origin[arcs.earlier] + period - arcs.lag
        possible = period - arcs.lag >= problem.first[arcs.earlier]
        for kind in ArcKind:
            own = np.flatnonzero(arcs.kind == kind)
            rows = np.arange(len(own))
            terms = [(rows, started[own], 1), (rows[possible[own]], awaited[own][possible[own]], -1)]
            self._draft.add_rows(self._slots(kind.name.lower(), waiting[own], arcs.earlier[own] + 1), terms, high=0)

    def define_starts(self, waiting: Ints) -> Ints:
        """Eq. 28-29 and 32, `start`: dug[n, t] <= started[n, t]; `stays_started`: started[n, t - 1] <= started[n, t].

        Gives each slot's `started` column, which for a whole task is `dug` itself.
        """
        slots = self._started_slots = waiting[~self.problem.whole[self._task[waiting]]]
        columns = self._started = self._draft.add_columns(self._slots("started", slots), integer=True)
        rows = np.arange(len(slots))
        self._draft.add_rows(self._slots("start", slots), [(rows, slots, 1), (rows, columns, -1)], high=0)
        again = np.flatnonzero(self._follows[slots] & (np.diff(slots, prepend=-2) == 1))
        terms = [(rows[: len(again)], columns[again - 1], 1), (rows[: len(again)], columns[again], -1)]
        self._draft.add_rows(self._slots("stays_started", slots[again]), terms, high=0)
        started = np.arange(len(self._task))
        started[slots] = columns
        return started

    def define_side_rows(self) -> Deviations:
        """Eq. 11-20 and 33, the rows that the rules have put in the problem: low <= activity + under - over <= high."""
        rows = self.problem.rows
        short = np.flatnonzero(np.isfinite(rows.low) & np.isfinite(rows.under))
        beyond = np.flatnonzero(np.isfinite(rows.high) & np.isfinite(rows.over))
        sides = ("under", short), ("over", beyond)
        columns = [self._draft.add_columns(Family(name, (row + 1,)), high=np.inf) for name, row in sides]
        signs = np.repeat([1.0, -1.0], [len(short), len(beyond)])
        deviations = Deviations(np.concatenate(columns), np.concatenate([short, beyond]), signs)
        shape = len(rows), self._draft.width
        self._activity = sparse.diags_array(1 / self.scale) @ rows.link @ self._measured(self._draft.width)
        matrix = self._activity + sparse.csr_array((signs, (deviations.row, deviations.column)), shape=shape)
        self.first_side_row = self._draft.height
        families = np.array([name.family for name in rows.names])
        for run in np.split(np.arange(len(rows)), np.flatnonzero(families[1:] != families[:-1]) + 1):
            if len(run):
                block = sparse.coo_array(matrix[run])
                family = Family(families[run[0]], (run + 1, np.array([rows.names[row].period + 1 for row in run])))
                limits = rows.low[run] / self.scale[run], rows.high[run] / self.scale[run]
                self._draft.add_rows(family, [(block.row, block.col, block.data)], *limits)
        return deviations

    def _shares(self, width: int) -> tuple[Ints, Ints, sparse.csr_array]:
        """Every slot and flow, and the matrix that gives their shares from the columns."""
        slots = np.arange(len(self._task))
        terms = [*self._dug_in(slots, 1), (self._sent, self._sent, 1)]
        rows, columns = (np.concatenate([term[i] for term in terms]) for i in (0, 1))
        signs = np.repeat([1.0, -1.0, 1.0], [len(term[0]) for term in terms])
        matrix = sparse.csr_array((signs, (rows, columns)), shape=(len(slots) + len(self._sent), width))
        return np.append(slots, self._sent_slot), np.append(np.full(len(slots), DO), self._sent_flow), matrix

    def _measured(self, width: int) -> sparse.csr_array:
        slot, flow, shares = self._shares(width)
        return self.problem.measured(self._task[slot], self._period[slot], flow).T @ shares

    def _with_objective(self) -> Program:
        """Eq. 10: maximise the value of every flow, less penalty x deviation."""
        problem, deviations = self.problem, self.deviations
        slot, flow, shares = self._shares(self._draft.width)
        gain = shares.T @ problem.value[self._task[slot], self._period[slot], flow]
        penalty = np.where(deviations.sign > 0, problem.rows.under[deviations.row], problem.rows.over[deviations.row])
        gain[deviations.column] = -penalty * self.scale[deviations.row]
        return self._draft.finish(gain, problem.constant)

    def parts(self, columns: Floats) -> Parts:
        """The plan in a solution, rid of the solver's rounding."""
        problem, count = self.problem, len(self._task)
        dug = np.where(problem.whole[self._task], columns[:count].round(), columns[:count])
        dug[self._started_slots[columns[self._started] < 0.5]] = 0
        dug = np.where(dug > 1 - _SNAP, 1, np.where(dug < _SNAP, 0, dug))
        shares = np.zeros((count, problem.flow_count))
        shares[:, DO] = dug - np.roll(dug, 1) * self._follows
        shares[self._sent_slot, self._sent_flow] = np.where(columns[self._sent] > TRACE, columns[self._sent], 0)
        parts = Parts(self._task, self._period, shares).take(shares[:, DO] > TRACE)
        _fit_routes(problem, parts)
        left = parts.undone(len(problem))
        return parts.join(never(problem, np.flatnonzero(left > _SNAP / 2), left[left > _SNAP / 2]))

    def columns(self, parts: Parts) -> Floats:
        """A plan that lies within the windows, as a solution to start from."""
        problem, deviations = self.problem, self.deviations
        parts = parts.take((parts.period >= problem.first[parts.task]) & (parts.period <= self._last[parts.task]))
        shares = np.zeros((len(self._task), problem.flow_count))
        shares[self._origin[parts.task] + parts.period] = parts.shares
        dug = parts.done_by(problem)[self._task, self._period]
        columns = np.zeros(len(self.program.gain))
        columns[: len(dug)] = np.where(dug > 1 - _SNAP, 1, dug)
        columns[self._sent] = shares[self._sent_slot, self._sent_flow]
        columns[self._started] = dug[self._started_slots] > 0
        short, beyond = problem.rows.misses((self._activity @ columns) * self.scale)
        missed = np.where(deviations.sign > 0, short[deviations.row], beyond[deviations.row])
        columns[deviations.column] = missed / self.scale[deviations.row]
        return columns

    def prices(self, duals: Floats) -> Floats:
        """What one more unit of each side row's activity costs."""
        return duals[self.first_side_row : self.first_side_row + len(self.scale)] / self.scale


def _fit_routes(problem: Problem, parts: Parts) -> None:
    """Rescale each pool's routes, in place, so that they hold exactly."""
    for pool in problem.pools_in_supply_order().tolist():
        routes = problem.flows.pool == pool
        supply = parts.shares[:, problem.suppliers(pool)].sum(axis=1)
        sent = parts.shares[:, routes].sum(axis=1)
        off = ((sent > supply) | problem.closed[parts.task, pool]) & (sent > 0)
        parts.shares[np.ix_(off, routes)] *= (supply[off] / sent[off])[:, None]

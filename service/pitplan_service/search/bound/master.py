"""The master LP of column generation: the best mix of the plans priced so far."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pitplan_service.arrays import Floats, Indices, Ints
from pitplan_service.jit import kernel
from pitplan_service.model.problem import Rows
from pitplan_service.program import Program
from pitplan_service.solvers.protocol import Solver

Periods = NDArray[np.int16]
_DEAREST_CUT = 100  # in stakes


class BoundaryCut(NamedTuple):
    """In every schedule, weight @ (share done by the end of `period`) <= ceiling."""

    period: int
    weight: Floats
    ceiling: float
    hides: Floats  # the rows' prices that a toll of 1 on this cut stands in for


class Column(NamedTuple):
    period: Periods
    prices: Floats  # that it was routed at
    cash: float
    activity: Floats  # of the problem's rows, in typical cuts


class Sides:
    """The priced rows: the problem's own, in typical cuts, and then the cuts on boundaries."""

    def __init__(self, rows: Rows, cuts: list[BoundaryCut], stake: float) -> None:
        self.cuts, self._count, none = cuts, len(rows), np.zeros(len(cuts))
        self.low = np.append(rows.low / rows.step, none - np.inf)
        self.high = np.append(rows.high / rows.step, [cut.ceiling for cut in cuts])
        self.cheapest = np.append(np.where(np.isfinite(rows.low), -rows.under * rows.step, 0), none)
        self.dearest = np.append(
            np.where(np.isfinite(rows.high), rows.over * rows.step, 0), none + _DEAREST_CUT * stake
        )
        self._periods = np.array([cut.period for cut in cuts], np.int16)
        self._weights = sparse.csr_array(np.array([cut.weight for cut in cuts]) if cuts else (0, 0))

    def clip(self, duals: Floats) -> Floats:
        return np.clip(duals, self.cheapest, self.dearest)

    def hidden_prices(self, duals: Floats) -> Floats:
        hides = np.array([cut.hides for cut in self.cuts]).reshape(len(self.cuts), self._count)
        return duals[self._count :] @ hides

    def charge_tolls(self, duals: Floats, gains: Floats) -> None:
        """Takes the cuts' prices off the gains, by task and period, in place."""
        if self.cuts:
            paid = self._periods[:, None] >= np.arange(gains.shape[1])
            gains -= self._weights.T @ (duals[self._count :, None] * paid)

    def activity(self, column: Column) -> Floats:
        on_cuts, weights = np.empty(len(self.cuts)), self._weights
        _weigh_cuts(
            weights.indptr.astype(np.int64),
            weights.indices.astype(np.int32, copy=False),
            weights.data,
            self._periods,
            column.period,
            on_cuts,
        )
        return np.append(column.activity, on_cuts)

    def room(self, duals: Floats, column: Column) -> Floats:
        """From each row's activity to the limit that its price stands for."""
        activity = self.activity(column)
        nearest = np.clip(activity, self.low, self.high)
        return np.asarray(np.where(duals > 0, self.high, np.where(duals < 0, self.low, nearest)) - activity)


@kernel
def _weigh_cuts(start: Ints, task: Indices, weight: Floats, boundary: Periods, period: Periods, totals: Floats) -> None:
    for cut in range(len(totals)):
        total = 0.0
        for entry in range(start[cut], start[cut + 1]):
            total += weight[entry] * (period[task[entry]] <= boundary[cut])
        totals[cut] = total


class Master:
    """Columns are measured from the newest at the start, as their differences are far smaller than they are."""

    def __init__(self, sides: Sides, columns: list[Column], solver: Solver, stake: float) -> None:
        self._sides, self._stake = sides, stake
        self._cash, self._activity = columns[-1].cash, sides.activity(columns[-1])
        short, beyond = np.flatnonzero(np.isfinite(sides.low)), np.flatnonzero(np.isfinite(sides.high))
        count = self._deviations = len(short) + len(beyond)
        entries = np.repeat([1.0, -1.0], [len(short), len(beyond)]), (np.append(short, beyond), np.arange(count))
        program = Program(
            gain=np.append(sides.cheapest[short], -sides.dearest[beyond]) / stake,
            low=np.zeros(count),
            high=np.full(count, np.inf),
            integer=np.zeros(count, bool),
            matrix=sparse.csr_array(entries, shape=(len(sides.low) + 1, count)),
            row_low=np.append(sides.low - self._activity, 1),
            row_high=np.append(sides.high - self._activity, 1),
        )
        self._lp = solver.growing_lp(program)
        for column in columns:
            self.add(column)

    def add(self, column: Column) -> None:
        entries = np.append(self._sides.activity(column) - self._activity, 1)
        self._lp.add_column((column.cash - self._cash) / self._stake, np.where(np.abs(entries) > 1e-8, entries, 0))

    def drop(self, columns: Ints) -> None:
        self._lp.drop_columns((columns + self._deviations).tolist())

    def solve(self) -> tuple[float, Floats, Floats] | None:
        """The mix's value, its shares and the rows' prices."""
        solution = self._lp.solve()
        if solution.duals is None or solution.columns is None:
            return None
        duals = self._sides.clip(solution.duals[:-1] * self._stake)
        return solution.objective * self._stake + self._cash, solution.columns[self._deviations :], duals

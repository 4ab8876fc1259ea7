"""The master LP of column generation: the best mix of the plans priced so far."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pitplan_service.arrays import Floats, Ints
from pitplan_service.program import Program
from pitplan_service.search.bound.priced_rows import Column, PricedRows
from pitplan_service.solvers.protocol import Solver

_NOISE = 1e-8  # in typical cuts


class Mix(NamedTuple):
    value: float
    shares: Floats  # of the columns
    duals: Floats


class Master:
    """Maximise cash @ shares - penalties, with sum(shares) = 1 and low <= activity @ shares + under - over <= high.

    Columns are measured from the newest at the start, as their differences are far smaller than they are.
    """

    def __init__(self, rows: PricedRows, columns: list[Column], solver: Solver, stake: float) -> None:
        self._rows, self._stake = rows, stake
        self._cash, self._activity = columns[-1].cash, rows.activity(columns[-1])
        short, beyond = np.flatnonzero(np.isfinite(rows.low)), np.flatnonzero(np.isfinite(rows.high))
        count = self._deviations = len(short) + len(beyond)
        signs = np.repeat([1.0, -1.0], [len(short), len(beyond)])
        places = np.append(short, beyond), np.arange(count)
        deviations = Program(
            gain=np.append(rows.cheapest[short], -rows.dearest[beyond]) / stake,
            low=np.zeros(count),
            high=np.full(count, np.inf),
            integer=np.zeros(count, bool),
            matrix=sparse.csr_array((signs, places), shape=(len(rows.low) + 1, count)),
            row_low=np.append(rows.low - self._activity, 1),
            row_high=np.append(rows.high - self._activity, 1),
        )
        self._lp = solver.growing_lp(deviations)
        for column in columns:
            self.add(column)

    def add(self, column: Column) -> None:
        entries = np.append(self._rows.activity(column) - self._activity, 1)
        self._lp.add_column((column.cash - self._cash) / self._stake, np.where(np.abs(entries) > _NOISE, entries, 0))

    def drop(self, columns: Ints) -> None:
        self._lp.drop_columns((columns + self._deviations).tolist())

    def solve(self) -> Mix | None:
        """None on numerical trouble."""
        solution = self._lp.solve()
        if solution.duals is None or solution.columns is None:
            return None
        duals = self._rows.clip(solution.duals[:-1] * self._stake)
        return Mix(solution.objective * self._stake + self._cash, solution.columns[self._deviations :], duals)

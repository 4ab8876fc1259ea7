"""The master LP of column generation: the best mix of the plans priced so far."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pitplan_service.arrays import Floats, Ints
from pitplan_service.program import Program
from pitplan_service.search.bound.priced_rows import DEAREST_BUDGET, Column, PricedRows
from pitplan_service.solvers.protocol import Solver

_NOISE = 1e-8  # in typical cuts


class Mix(NamedTuple):
    value: float
    shares: Floats  # of the columns
    duals: Floats


class Master:
    """Maximise cash @ shares - penalties, with low <= activity @ shares + under - over <= high.

    Each group's shares add up to 1. Its columns are measured from its newest at the start, as their differences are far
    smaller than they are.
    """

    def __init__(self, rows: PricedRows, columns: list[Column], solver: Solver, stake: float) -> None:
        self._rows, self._stake = rows, stake
        newest = {column.group: column for column in columns}
        self._cash = np.array([newest[group].cash for group in range(len(newest))])
        self._activity = np.array([rows.activity(newest[group]) for group in range(len(newest))])
        deviations = _deviations(rows, self._activity.sum(axis=0), len(newest), stake)
        self._deviations, self._lp = len(deviations.gain), solver.growing_lp(deviations)
        for column in columns:
            self.add(column)

    def add(self, column: Column) -> None:
        is_own = np.arange(len(self._cash)) == column.group
        change = self._rows.activity(column) - self._activity[column.group]
        entries = np.concatenate([change, np.zeros(len(self._rows.budgets)), is_own])
        gain = (column.cash - self._cash[column.group]) / self._stake
        self._lp.add_column(gain, np.where(np.abs(entries) > _NOISE, entries, 0))

    def drop(self, columns: Ints) -> None:
        self._lp.drop_columns((columns + self._deviations).tolist())

    def solve(self) -> Mix | None:
        """None on numerical trouble."""
        solution = self._lp.solve()
        if solution.duals is None or solution.columns is None:
            return None
        duals = self._rows.clip(solution.duals[: len(self._rows.low)] * self._stake)
        return Mix(solution.objective * self._stake + self._cash.sum(), solution.columns[self._deviations :], duals)


def _deviations(rows: PricedRows, activity: Floats, groups: int, stake: float) -> Program:
    """The LP before it has any plan. Its rows are the priced ones, then each budget's, then each group's."""
    short, beyond = np.flatnonzero(np.isfinite(rows.low)), np.flatnonzero(np.isfinite(rows.high))
    count, budgets = len(short) + len(beyond), len(rows.budgets)
    signs, places = np.repeat([1.0, -1.0], [len(short), len(beyond)]), (np.append(short, beyond), np.arange(count))
    misses = sparse.csr_array((signs, places), shape=(len(rows.low), count + budgets))
    penalties = np.array([np.append(each.under[short], each.over[beyond]) for each in rows.budgets]).reshape(
        budgets, count
    )
    uncharged = np.array([1 - each.weight for each in rows.budgets]) @ penalties
    gain = (np.append(rows.cheapest[short], -rows.dearest[beyond]) + uncharged) / stake
    spending = sparse.csr_array(np.hstack([penalties / stake, -np.eye(budgets)]))
    return Program(
        gain=np.append(gain, np.full(budgets, -DEAREST_BUDGET)),
        low=np.zeros(count + budgets),
        high=np.full(count + budgets, np.inf),
        integer=np.zeros(count + budgets, bool),
        matrix=sparse.vstack([misses, spending, sparse.csr_array((groups, count + budgets))], format="csr"),
        row_low=np.concatenate([rows.low - activity, np.full(budgets, -np.inf), np.ones(groups)]),
        row_high=np.concatenate(
            [rows.high - activity, [each.dollars / stake for each in rows.budgets], np.ones(groups)]
        ),
    )

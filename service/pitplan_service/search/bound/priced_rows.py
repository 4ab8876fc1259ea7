"""The rows that the relaxation prices: the problem's own, in typical cuts, and then the cutting planes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pitplan_service.arrays import Floats, Indices, Ints
from pitplan_service.jit import kernel
from pitplan_service.model.problem import Rows
from pitplan_service.search.bound.planes import Plane

Periods = NDArray[np.int16]


class Column(NamedTuple):
    """A plan of whole tasks that keeps to the arcs, whatever it does to the rows."""

    period: Periods
    prices: Floats  # of the measures, that it was routed at
    cash: float
    activity: Floats  # of the problem's rows, in typical cuts


class PricedRows:
    def __init__(self, rows: Rows, planes: list[Plane], dearest_plane: float) -> None:
        self.planes, self._own = planes, len(rows)
        zeros = np.zeros(len(planes))
        self.low = np.append(rows.low / rows.step, zeros - np.inf)
        self.high = np.append(rows.high / rows.step, [plane.ceiling for plane in planes])
        self.cheapest = np.append(np.where(np.isfinite(rows.low), -rows.under * rows.step, 0), zeros)
        self.dearest = np.append(np.where(np.isfinite(rows.high), rows.over * rows.step, 0), zeros + dearest_plane)
        self._periods = np.array([plane.period for plane in planes], np.int16)
        self._weights = sparse.csr_array(np.array([plane.weight for plane in planes]) if planes else (0, 0))

    def clip(self, duals: Floats) -> Floats:
        """Into the range in which they give a bound: -under <= dual <= over."""
        return np.clip(duals, self.cheapest, self.dearest)

    def prices_behind_planes(self, duals: Floats) -> Floats:
        row_prices = np.array([plane.row_prices for plane in self.planes]).reshape(len(self.planes), self._own)
        return duals[self._own :] @ row_prices

    def charge_planes(self, duals: Floats, gains: Floats) -> None:
        """Takes the planes' prices off the gains, by task and period, in place."""
        if self.planes:
            is_counted = self._periods[:, None] >= np.arange(gains.shape[1])
            gains -= self._weights.T @ (duals[self._own :, None] * is_counted)

    def activity(self, column: Column) -> Floats:
        on_planes, weights = np.empty(len(self.planes)), self._weights
        start, task = weights.indptr.astype(np.int64), weights.indices.astype(np.int32, copy=False)
        _weigh_planes(start, task, weights.data, self._periods, column.period, on_planes)
        return np.append(column.activity, on_planes)

    def room(self, duals: Floats, column: Column) -> Floats:
        """From each row's activity to the limit that its price stands for."""
        activity = self.activity(column)
        nearest = np.clip(activity, self.low, self.high)
        return np.asarray(np.where(duals > 0, self.high, np.where(duals < 0, self.low, nearest)) - activity)


@kernel
def _weigh_planes(
    start: Ints, task: Indices, weight: Floats, boundary: Periods, period: Periods, totals: Floats
) -> None:
    for plane in range(len(totals)):
        total = 0.0
        for entry in range(start[plane], start[plane + 1]):
            total += weight[entry] * (period[task[entry]] <= boundary[plane])
        totals[plane] = total

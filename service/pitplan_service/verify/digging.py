"""Which blocks of a plan are cramped, scattered or ahead. A block's period is the one in which most of it is dug."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.deposit.lead import LEAD_ALLOWANCE
from pitplan_service.deposit.workings import AIR, OUTSIDE, Workings

NEVER = 30_000  # the period of ground that is not dug


@dataclass(frozen=True, eq=False)
class Digging:
    """A plan by cell of the pit."""

    workings: Workings
    period: Ints
    tonnes: Floats  # dug, in any period

    @cached_property
    def is_dug(self) -> Flags:
        return self.period < NEVER

    def share(self, cells: Flags) -> float:
        return float(self.tonnes[cells].sum() / max(self.tonnes.sum(), 1.0))

    def cramped(self) -> Flags:
        """No square of the working width on its bench holds the cell and is all dug within two consecutive periods."""
        return self._lacks_a_square(periods=2)

    def narrow(self) -> Flags:
        """The same within one period. No rule forbids it, but a plan with much of it is one of thin slices."""
        return self._lacks_a_square(periods=1)

    def _lacks_a_square(self, periods: int) -> Flags:
        workings, square = self.workings, (*self.workings.square, 1)
        latest = np.where(workings.box == OUTSIDE, np.int16(NEVER), np.int16(-1))
        latest.flat[workings.places] = self.period
        earliest = np.where(workings.box == AIR, np.int16(NEVER), latest)
        is_roomy = ndimage.maximum_filter(latest, square) - ndimage.minimum_filter(earliest, square) < periods
        # A window with an even side is off centre, so the way back to its cells is off centre the other way.
        in_a_roomy_square = ndimage.maximum_filter(is_roomy, square, origin=[side % 2 - 1 for side in square])
        return np.asarray(self.is_dug & ~in_a_roomy_square.ravel()[workings.places])

    def working_areas(self) -> Ints:
        """Groups of cells of one period that touch, corners included. In each period the largest is 0, and so on."""
        rank = np.zeros(len(self.period), np.int64)
        for period in np.unique(self.period[self.is_dug]):
            cells = np.flatnonzero(self.period == period)
            area = self.workings.groups(cells)
            rank[cells] = np.argsort(np.argsort(-np.bincount(area, self.tonnes[cells]), kind="stable"))[area]
        return rank

    def scattered(self) -> Flags:
        return self.working_areas() >= self.workings.areas

    def ahead(self) -> Flags:
        """Too far beyond ground on its bench and in its pushback that is dug in a later period."""
        workings, dug = self.workings, np.flatnonzero(self.is_dug)
        is_ahead = np.zeros(len(self.period), np.bool_)
        if workings.advance is None or not len(dug):
            return is_ahead
        bench, period, advance = workings.cells.index[2, dug], self.period[dug], workings.advance[dug]
        face = np.unique(workings.cells.pushback[dug] * (bench.max() + 1) + bench, return_inverse=True)[1]
        rear = np.full((face.max() + 1, period.max() + 2), np.inf)
        np.minimum.at(rear, (face, period), advance)
        rear_from_then_on = np.minimum.accumulate(rear[:, ::-1], axis=1)[:, ::-1]
        is_ahead[dug] = advance - rear_from_then_on[face, period + 1] > LEAD_ALLOWANCE * workings.lead + 1e-6
        return is_ahead

"""The size and shape of each cut in a drawing, and what a shovel needs of them."""

from dataclasses import dataclass

import numpy as np

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.deposit.cells import Cells


@dataclass(frozen=True, eq=False)
class Workable:
    cell: Floats  # metres along x and y
    pad: tuple[int, int]  # a cut must hold a rectangle of this many cells along x and y
    aspect: float

    def too_long(self, extent: Ints) -> Flags:
        return self.lengths(extent) > 1

    def lengths(self, extent: Ints) -> Ints:
        """How many cuts of the longest shape allowed each would make. `extent` is two rows: cells along x and y."""
        metres = extent * self.cell[:, None]
        return np.asarray(np.ceil(metres.max(axis=0) / metres.min(axis=0) / self.aspect - 1e-9), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Shapes:
    """One entry for each cut."""

    area: Ints  # in cells
    low: Ints  # two rows: the least x and y steps
    high: Ints

    @property
    def extent(self) -> Ints:
        return self.high - self.low + 1


def shapes_of(cells: Cells, cut: Ints) -> Shapes:
    """`cut` numbers each cell's cut from 0, with none left out."""
    area = np.bincount(cut)
    low, high = np.full((2, len(area)), np.iinfo(np.int64).max), np.zeros((2, len(area)), np.int64)
    for axis in (0, 1):
        np.minimum.at(low[axis], cut, cells.index[axis])
        np.maximum.at(high[axis], cut, cells.index[axis])
    return Shapes(area, low, high)


def holds_pad(cells: Cells, cut: Ints, pad: tuple[int, int]) -> Flags:
    """Marks the cuts that have room for a shovel."""
    is_corner = np.ones(len(cells), np.bool_)
    for following, steps in zip(cells.next_along, pad, strict=True):
        continues = (following >= 0) & (cut[following] == cut)
        for _ in range(steps - 1):
            is_corner &= continues & is_corner[following]
            if not is_corner.any():
                break
    return np.bincount(cut[is_corner], minlength=cut.max() + 1) > 0


def renumbered(cut: Ints) -> Ints:
    """Closes the gaps in the numbering."""
    return np.asarray((np.cumsum(np.bincount(cut) > 0) - 1)[cut])

"""The ground that a plan from blocks is worked in, and the rules that make such a plan workable."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.blocks import Blocks
from pitplan_service.deposit.cells import Cells, cells_of, heaviest
from pitplan_service.deposit.clustering.bricks import CutRules
from pitplan_service.deposit.drawing import MiningRules
from pitplan_service.deposit.parcels import ParcelIndex, index_parcels

MOST_UNWORKABLE = 0.02  # the share of the tonnes dug that may be cramped, and likewise scattered, ahead or split

# What a plan is measured against where the case gives no key.
USUAL_WIDTH = 3  # blocks
USUAL_AREAS = 3
USUAL_LEAD = 10  # blocks

AIR, OUTSIDE = -1, -2  # in `Workings.box`; what is outside the pit is never dug
MOST_PLACES = 400_000_000


@dataclass(frozen=True)
class WorkingRules:
    """Each is 0 where the case does not give it."""

    min_width: float = 0.0  # metres
    max_areas: int = 0
    is_designed: bool = False  # then these and `max_lead` are hard rules, and a solve draws its own cuts


@dataclass(frozen=True, eq=False)
class Workings:
    """A cell here is one of the pit's."""

    whole: Blocks  # every row of the model
    pushback: Ints  # by row; -1 for air and outside the pit
    pushback_names: tuple[str, ...]
    rules: WorkingRules
    mining: MiningRules
    cut_rules: CutRules | None  # None if the cuts are the planner's own, or an earlier plan's

    @cached_property
    def pit(self) -> Blocks:
        """The same rows, with air in place of the rock outside the pit."""
        inside = self.whole.only(self.pushback >= 0)
        return replace(inside, pushback=self.pushback.clip(min=0), pushback_names=self.pushback_names)

    @cached_property
    def cells(self) -> Cells:
        return cells_of(self.pit)

    @property
    def width(self) -> float:
        return self.rules.min_width or USUAL_WIDTH * float(self.cells.grid.metres[:2].min())

    @property
    def areas(self) -> int:
        return self.rules.max_areas or USUAL_AREAS

    @property
    def lead(self) -> float:
        return self.mining.max_lead or USUAL_LEAD * float(self.cells.grid.metres[:2].min())

    @property
    def square(self) -> tuple[int, int]:
        """The cells along x and y that a shovel and its trucks need."""
        along_x, along_y = (max(math.ceil(self.width / size - 1e-9), 1) for size in self.cells.grid.metres[:2])
        return along_x, along_y

    @cached_property
    def tonnes(self) -> Floats:
        """By cell."""
        return self.cells.total(self.pit.rock)

    @cached_property
    def advance(self) -> Floats | None:
        """How far each cell lies along the mining direction, in metres."""
        if self.mining.direction is None:
            return None
        grid = self.cells.grid
        return np.asarray(self.cells.index[:2].T * grid.metres[:2] @ grid.heading(self.mining.direction))

    @property
    def fits_a_box(self) -> bool:
        """Only blocks strewn far apart along a diagonal do not."""
        return math.prod(len(steps) for steps in self._steps) <= MOST_PLACES

    @cached_property
    def box(self) -> NDArray[np.int32]:
        """By x, y and z: the pit's cell there, or AIR or OUTSIDE. It has a margin of one square all round."""
        box = np.full([len(steps) for steps in self._steps], AIR, np.int32)
        rest = self.whole.centres[(self.whole.rock > 0) & (self.cells.of_row < 0)]
        index = np.floor(self.cells.grid.to_lattice(rest) - self.cells.first_centre + 0.5).astype(np.int64).T
        is_near = np.all([np.isin(own, steps) for own, steps in zip(index, self._steps, strict=True)], axis=0)
        box.flat[self._places_of(index[:, is_near])] = OUTSIDE
        box.flat[self.places] = np.arange(len(self.cells))
        return box

    @cached_property
    def places(self) -> Ints:
        """Where each cell is in the flattened box."""
        return self._places_of(self.cells.index)

    def centres(self, cells: Ints) -> Floats:
        """Rows of (x, y, z)."""
        return self.cells.grid.to_world(self.cells.index.T[cells] + self.cells.first_centre)

    def groups(self, cells: Ints) -> Ints:
        """Numbers, from 0, the groups that these cells touch in, corners included."""
        index = np.array(np.unravel_index(self.places[cells], self.box.shape))
        index -= index.min(axis=1, keepdims=True)
        is_one = np.zeros(index.max(axis=1) + 1, np.bool_)
        is_one[*index] = True
        return np.asarray(ndimage.label(is_one, np.ones((3, 3, 3)))[0][*index] - 1, np.int64)

    @cached_property
    def _steps(self) -> list[Ints]:
        """The lattice's steps along each axis that the box keeps: a wide gap in the pit is closed up to its margins."""
        return [
            np.unique(np.unique(own)[:, None] + np.arange(-margin, margin + 1))
            for own, margin in zip(self.cells.index, (*self.square, 1), strict=True)
        ]

    def _places_of(self, index: Ints) -> Ints:
        within = [np.searchsorted(steps, own) for steps, own in zip(self._steps, index, strict=True)]
        return np.asarray(np.ravel_multi_index(within, [len(steps) for steps in self._steps]), np.int64)

    def neighbours(self, dx: int, dy: int, dz: int) -> NDArray[np.int32]:
        """For each cell, what is one step away."""
        _, rows, levels = self.box.shape
        return np.asarray(self.box.ravel()[self.places + (dx * rows + dy) * levels + dz])


@dataclass(frozen=True, eq=False)
class BlockMap:
    """Which blocks each cut and parcel is made of. A parcel is a cut's ore of one grade class."""

    workings: Workings
    cut: Ints  # by row; -1 for air and outside the pit
    grade_class: Ints | None = None  # by row, from 1 for the poorest; None if the cuts have no parcels

    @cached_property
    def parcels(self) -> ParcelIndex | None:
        return None if self.grade_class is None else index_parcels(self.workings.pit, self.cut, self.grade_class)

    @cached_property
    def cut_of_cell(self) -> Ints:
        """Where a planner's cuts share a cell, the one that holds most of it."""
        of_row, rows = self.workings.cells.of_row, np.flatnonzero(self.cut >= 0)
        return heaviest(of_row[rows], self.cut[rows], self.workings.pit.rock[rows])

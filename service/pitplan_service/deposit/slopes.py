"""Which cells must be dug before the one beneath them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pitplan_service.arrays import Floats, Indices, Ints
from pitplan_service.deposit.blocks import Grid
from pitplan_service.deposit.cells import Cells
from pitplan_service.graph.adjacency import Neighbours

MAX_SET_BACK = 12  # cells for each bench
CONE_BENCHES = 8  # a cone is followed this far up; higher cells are reached through those below them
CONE_CELLS = 4  # or, for a steep one, until it is this wide
MAX_CONE_BENCHES = 64
ROUNDING = 1e-9

_ONE_FIVE = [(0, 0, 1), (1, 0, 1), (-1, 0, 1), (0, 1, 1), (0, -1, 1)]
_PATTERNS = {"1:5": _ONE_FIVE, "1:9": [*_ONE_FIVE, (1, 1, 1), (1, -1, 1), (-1, 1, 1), (-1, -1, 1)]}


@dataclass(frozen=True)
class Rosette:
    """Wall angles by the wall's bearing from the pit floor. Between two bearings the angle changes evenly."""

    azimuths: tuple[float, ...]
    degrees: tuple[float, ...]


Angle = Literal["1:5", "1:9"] | float | Rosette  # a pattern, or degrees from the horizontal


@dataclass(frozen=True)
class ZonedSlope:
    """An angle for each value of `Blocks.slope_zone`. A cell's own zone shapes the cone above it."""

    zones: tuple[Angle, ...]


Slope = Angle | ZonedSlope


@dataclass(frozen=True, eq=False)
class Wall:
    """A slope on a grid."""

    cones: tuple[Ints, ...]  # for each zone, rows of (dx, dy, dz) to the cells that a cell waits for
    set_back: Floats  # cells along x and y by which each bench stands back from the one above, at the flattest

    @property
    def most_offsets(self) -> int:
        return max(len(cone) for cone in self.cones)

    def overhead(self, cells: Cells) -> Iterator[Ints]:
        """For each offset in turn, the cell that each cell waits for, or -1."""
        if cells.slope_zone is None or len(self.cones) == 1:
            yield from (cells.at_or_above(dx, dy, dz) for dx, dy, dz in self.cones[0].tolist())
            return
        lengths = np.array([len(cone) for cone in self.cones])
        for number in range(self.most_offsets):
            offsets = np.array([cone[number % len(cone)] for cone in self.cones])
            dx, dy, dz = (steps[cells.slope_zone] for steps in offsets.T)
            yield np.where(number < lengths[cells.slope_zone], cells.at_or_above(dx, dy, dz), -1)


def wall_on(cells: Cells, slope: Slope) -> Wall:
    benches = int(cells.index[2].max()) + 1
    angles = slope.zones if isinstance(slope, ZonedSlope) else (slope,)
    in_use = angles[:1] if cells.slope_zone is None else [angles[zone] for zone in np.unique(cells.slope_zone)]
    cone_of = {angle: _cone(angle, cells.grid, benches) for angle in set(in_use)}
    flattest = np.max([set_back(angle, cells.grid.metres) for angle in in_use], axis=0)
    return Wall(tuple(cone_of.get(angle, cone_of[in_use[0]]) for angle in angles), flattest)


def graph_of(above: Indices) -> Neighbours:
    """`above` has a row for each node, of the nodes that it waits for, filled out with -1."""
    is_arc = above >= 0
    start = np.append(0, np.cumsum(is_arc.sum(axis=1))).astype(np.int32)
    return Neighbours(start, above[is_arc], np.zeros(0, np.int32))


def set_back(angle: Angle, size: Floats) -> Floats:
    if isinstance(angle, str):
        return np.ones(2)
    flattest = min(angle.degrees) if isinstance(angle, Rosette) else angle
    return np.asarray(size[2] / math.tan(math.radians(flattest)) / size[:2] + ROUNDING)


def _cone(angle: Angle, grid: Grid, benches: int) -> Ints:
    """The offsets within the cone that no chain of lower ones implies."""
    if isinstance(angle, str):
        return np.array(_PATTERNS[angle])
    reach = set_back(angle, grid.metres)
    height = min(max(CONE_BENCHES, math.ceil(CONE_CELLS / reach.max())), MAX_CONE_BENCHES, max(benches - 1, 1))
    rosette = angle if isinstance(angle, Rosette) else Rosette((0.0,), (angle,))
    widest = (reach * height).astype(np.int64)
    # Twice as wide as the cone, so that it holds the step between any two of its cells.
    rise = _rise(rosette, grid, 2 * widest)
    offsets = np.zeros((0, 3), np.int64)
    for level in range(1, height + 1):
        disc = np.argwhere(rise <= level) - 2 * widest
        for lower in offsets:
            disc = disc[rise[tuple((disc - lower[:2] + 2 * widest).T)] > level - lower[2]]
        offsets = np.vstack([offsets, np.column_stack([disc, np.full(len(disc), level)])])
    return offsets


def _rise(rosette: Rosette, grid: Grid, half_width: Ints) -> Floats:
    """A plan centred on a cell, of the benches that the wall has climbed when it is that far away."""
    x, y = np.mgrid[-half_width[0] : half_width[0] + 1, -half_width[1] : half_width[1] + 1]
    across, along, height = grid.metres
    bearing = np.degrees(np.arctan2(x * across, y * along)) + grid.azimuth
    degrees = np.interp(bearing, rosette.azimuths, rosette.degrees, period=360)
    return np.asarray(np.hypot(x * across, y * along) * np.tan(np.radians(degrees)) / height * (1 - ROUNDING))

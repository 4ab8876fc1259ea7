"""The lattice that blocks lie on. It is fitted once, in `files.deposit.lattice`, and travels in a Grid message."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pitplan.v1 import deposit_pb2

Floats = NDArray[np.float64]

# OMF 1 has no field for the order of a grid's values, so the models that pitplan writes have this as their description.
OMF_ORDER_NOTE = "Values run along z first, then y, then x."


def turned(x: Floats, y: Floats, azimuth: float) -> tuple[Floats, Floats]:
    """Coordinates along the axes of a grid whose y axis is `azimuth` degrees clockwise from north."""
    if azimuth == 0:
        return x, y
    cos, sin = math.cos(math.radians(azimuth)), math.sin(math.radians(azimuth))
    return x * cos - y * sin, x * sin + y * cos


@dataclass(frozen=True)
class Lattice:
    """In the file's own coordinates and unit of length."""

    size: tuple[float, ...]
    # A corner of a cell, along the grid's own axes.
    start: tuple[float, ...]
    # Of the grid's y axis, in degrees clockwise from north.
    azimuth: float

    @classmethod
    def through(cls, corner: tuple[float, ...], size: tuple[float, ...], azimuth: float) -> Self:
        """From a corner of a cell in the file's coordinates."""
        x, y = turned(np.array(corner[0]), np.array(corner[1]), azimuth)
        return cls(size, (float(x), float(y), corner[2]), azimuth)

    @classmethod
    def from_message(cls, grid: deposit_pb2.Grid, centre: tuple[float, ...]) -> Self:
        """`centre` is any block's. It places a grid that has no corner, whose blocks are centred on their cells."""
        size = (grid.size.x, grid.size.y, grid.size.z)
        if grid.HasField("corner"):
            return cls.through((grid.corner.x, grid.corner.y, grid.corner.z), size, grid.azimuth)
        middle = cls.through(centre, size, grid.azimuth).start
        return cls(size, tuple(at - step / 2 for at, step in zip(middle, size, strict=True)), grid.azimuth)

    @property
    def corner(self) -> tuple[float, ...]:
        """`start`, in the file's coordinates."""
        x, y = turned(np.array(self.start[0]), np.array(self.start[1]), -self.azimuth)
        return float(x), float(y), self.start[2]

    def cell_centres(self, points: Floats) -> Floats:
        """For rows of (x, y, z), the centre of the cell that each is in, along the grid's own axes."""
        places = np.column_stack([*turned(points[:, 0], points[:, 1], self.azimuth), points[:, 2]])
        start, size = np.array(self.start), np.array(self.size)
        return np.asarray(start + (np.floor((places - start) / size) + 0.5) * size)

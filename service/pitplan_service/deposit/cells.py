"""The grid cells that hold rock, and their neighbours. Sub-blocks that share a cell are one from here on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.blocks import Blocks, Grid

MAX_SPAN = 1_000_000  # cells along one axis, so that a cell's key fits 64 bits
MAX_OFFSET = 128  # how far sideways a neighbour may be looked for
PHASE_SAMPLE = 10_000


@dataclass(frozen=True, eq=False)
class Cells:
    """Sorted by x, then y, then upwards."""

    grid: Grid
    index: Ints  # three rows: each cell's steps along x, y and z from the lowest
    first_centre: Floats  # where index (0, 0, 0) lies on the lattice
    pushback: Ints
    of_row: Ints  # each block's cell; -1 for air
    slope_zone: Ints | None = None

    def __len__(self) -> int:
        return len(self.pushback)

    def total(self, by_row: Floats) -> Floats:
        return np.bincount(self.of_row + 1, by_row, len(self) + 1)[1:].astype(np.float64)

    def at_or_above(self, dx: int | Ints, dy: int | Ints, dz: int | Ints) -> Ints:
        """For each cell, the one at that offset or, across a gap, the next one up. -1 if there is none."""
        rows, levels = self._strides
        sideways = dx * rows + dy
        found = np.searchsorted(self._keys, self._keys + sideways * levels + dz).clip(max=len(self) - 1)
        is_there = (self._columns[found] == self._columns + sideways) & (self.index[2, found] >= self.index[2] + dz)
        return np.where(is_there, found, -1)

    def beside(self, dx: int, dy: int) -> Ints:
        """For each cell, the one at that offset on its bench, or -1."""
        found = self.at_or_above(dx, dy, 0)
        return np.where(self.index[2, found] == self.index[2], found, -1)

    @cached_property
    def next_along(self) -> tuple[Ints, Ints]:
        """Each cell's neighbour in its own pushback, one step along x and along y, or -1."""
        along_x, along_y = (
            np.where(self.pushback[found] == self.pushback, found, -1)
            for found in (self.beside(1, 0), self.beside(0, 1))
        )
        return along_x, along_y

    @cached_property
    def faces(self) -> tuple[Ints, Ints]:
        """Pairs of cells that touch on a bench within a pushback."""
        other = np.column_stack(self.next_along).ravel()
        touching = np.flatnonzero(other >= 0)
        return touching // 2, other[touching]

    def pieces(self, label: Ints) -> Ints:
        """Numbers, from 0, the connected groups of cells that share a label."""
        one, other = self.faces
        alike = label[one] == label[other]
        links = sparse.csr_array((np.ones(alike.sum()), (one[alike], other[alike])), shape=(len(self), len(self)))
        return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)

    @cached_property
    def _strides(self) -> tuple[int, int]:
        return _strides(self.index)

    @cached_property
    def _keys(self) -> Ints:
        return _keys(self.index)

    @cached_property
    def _columns(self) -> Ints:
        return self._keys // self._strides[1]


def cells_of(blocks: Blocks) -> Cells:
    rock = blocks.rock
    solid = np.flatnonzero(rock > 0)
    places = blocks.grid.to_lattice(blocks.centres[solid])
    phase = centre_phase(blocks.grid, places)
    steps = np.floor(places - phase + 0.5).T.astype(np.int64, order="C")
    lowest = steps.min(axis=1)
    steps -= lowest[:, None]
    _, first, cell = np.unique(_keys(steps), return_index=True, return_inverse=True)
    of_row = np.full(len(blocks), -1)
    of_row[solid] = cell
    pushback = heaviest(cell, blocks.pushback[solid], rock[solid])
    zone = None if blocks.slope_zone is None else heaviest(cell, blocks.slope_zone[solid], rock[solid])
    return Cells(blocks.grid, np.ascontiguousarray(steps[:, first]), lowest + phase, pushback, of_row, zone)


def centre_phase(grid: Grid, places: Floats) -> Floats:
    """Where cell centres fall between whole numbers of the lattice. A few stray rows do not move it."""
    if grid.corner is not None:
        return np.asarray((grid.to_lattice(np.array(grid.corner)) + 0.5) % 1.0)
    sample = places[:: max(1, len(places) // PHASE_SAMPLE)] % 1.0
    return np.asarray(np.angle(np.exp(2j * np.pi * sample).sum(axis=0)) / (2 * np.pi))


def heaviest(group: Ints, code: Ints, weight: Floats) -> Ints:
    """For each group, the code that carries the most weight. Ties go to the lowest."""
    weights = sparse.csr_array((weight, (group, code)))
    owner = np.repeat(np.arange(weights.shape[0]), np.diff(weights.indptr))
    return np.asarray(weights.indices[best_of_each(owner, weights.data)], dtype=np.int64)


def best_of_each(group: Ints, score: Floats) -> Ints:
    """The position of the first highest score in each group that occurs, in group order."""
    groups = int(group.max(initial=-1)) + 1
    best = np.full(groups, -np.inf)
    np.maximum.at(best, group, score)
    winners = np.flatnonzero(score == best[group])
    first = np.full(groups, len(group))
    np.minimum.at(first, group[winners], winners)
    return first[first < len(group)]


def _strides(index: Ints) -> tuple[int, int]:
    return int(index[1].max()) + 1 + MAX_OFFSET, int(index[2].max()) + 1


def _keys(index: Ints) -> Ints:
    rows, levels = _strides(index)
    return np.asarray((index[0] * rows + index[1]) * levels + index[2])

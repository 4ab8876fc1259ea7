"""How deep the pit is, stack by stack of the block model's cells."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pitplan.frames.messages import floats, integers
from pitplan.frames.view import ResultView
from pitplan.grid import Lattice, turned
from pitplan.v1 import result_pb2

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

# Less of a cut than this is a solver's rounding.
_TRACE = 1e-5


@dataclass(frozen=True, eq=False)
class Cells:
    """Rows of a block model, by their cell of a box on its lattice. Sub-blocks share their parent's."""

    # Its start is the box's first corner.
    lattice: Lattice
    shape: tuple[int, ...]
    # Rows of (i, j, k).
    of_row: Ints

    @classmethod
    def around(cls, blocks: result_pb2.BlockPlan, rows: Mask, rim: int = 0) -> Self:
        """The least box that holds these rows, and `rim` cells more on each side in plan."""
        centres = np.column_stack([floats(blocks.x), floats(blocks.y), floats(blocks.z)])[rows]
        lattice = Lattice.from_message(blocks.grid, tuple(centres[len(centres) // 2]))
        places, size, margin = lattice.cell_centres(centres), np.array(lattice.size), np.array([rim, rim, 0])
        start = places.min(axis=0) - (margin + 0.5) * size
        of_row = ((places - start) // size).astype(np.int64)
        shape = of_row.max(axis=0) + 1 + margin
        return cls(Lattice(lattice.size, tuple(start.tolist()), lattice.azimuth), tuple(shape.tolist()), of_row)

    def coordinates(self, places: Floats) -> Floats:
        """The file's (x, y, z) of places that are given as (i, j, k), in cells from the box's corner."""
        along = places * self.lattice.size + self.lattice.start
        return np.stack([*turned(along[..., 0], along[..., 1], -self.lattice.azimuth), along[..., 2]], axis=-1)


@dataclass(frozen=True, eq=False)
class Excavation:
    """The cells that hold the cuts' rock. Heights count benches from the bottom of the box."""

    cells: Cells
    # Of each of the cells' rows.
    cut: Ints
    rim: int

    @classmethod
    def of(cls, blocks: result_pb2.BlockPlan, rim: int = 1) -> Self:
        cut = integers(blocks.cut)
        return cls(Cells.around(blocks, cut >= 0, rim), cut[cut >= 0], rim)

    def sampled(self, step: int) -> Self:
        """One stack from each square of `step` x `step`, standing for the square. It keeps a rim of one."""
        cells, lattice = self.cells, self.cells.lattice
        plan = cells.of_row[:, :2] - self.rim
        square, within = plan // step, plan % step
        name, rank = square[:, 0] * cells.shape[1] + square[:, 1], within[:, 0] * step + within[:, 1]
        is_kept = rank == pd.Series(rank).groupby(name).transform("min").to_numpy()
        of_row = np.column_stack([square + 1, cells.of_row[:, 2]])[is_kept]
        size = np.array(lattice.size)
        start = lattice.start + size * [self.rim - step, self.rim - step, 0]
        coarse = Lattice(tuple(size * [step, step, 1]), tuple(start), lattice.azimuth)
        shape = (*(square.max(axis=0) + 3).tolist(), cells.shape[2])
        return type(self)(Cells(coarse, shape, of_row), self.cut[is_kept], 1)

    @cached_property
    def ground(self) -> Floats:
        """The top of each stack, or NaN. A result does not tell air from rock outside the pit, so the rim is level."""
        top = np.full(self.cells.shape[:2], np.nan)
        i, j, k = self.cells.of_row.T
        np.fmax.at(top, (i, j), k + 1.0)
        for _ in range(self.rim):
            top = np.where(np.isnan(top), highest_around(top), top)
        return top

    def surface(self, dug: Floats) -> Floats:
        """The ground once a share of each cut is dug. A cut that is part dug is lowered evenly."""
        (i, j, k), share = self._dug_cells(dug, _TRACE)
        heights = self.ground.copy()
        np.fmin.at(heights, (i, j), k + 1 - share)
        return heights

    def benches(self, dug: Floats) -> Iterator[tuple[int, Mask]]:
        """Each bench with any cell that is at least half dug, and those cells."""
        (i, j, k), _ = self._dug_cells(dug, 0.5)
        for bench in np.unique(k).tolist():
            is_dug = np.zeros(self.cells.shape[:2], dtype=bool)
            is_dug[i[k == bench], j[k == bench]] = True
            yield bench, is_dug

    @cached_property
    def _distinct(self) -> tuple[Ints, Ints, Ints]:
        """The cells that hold rock, each row's place among them, and how many rows each has."""
        code, distinct = pd.factorize(np.ravel_multi_index(tuple(self.cells.of_row.T), self.cells.shape))
        return np.array(np.unravel_index(distinct, self.cells.shape)), code, np.bincount(code)

    def _dug_cells(self, dug: Floats, least: float) -> tuple[Ints, Floats]:
        places, code, counts = self._distinct
        share = (np.bincount(code, dug[self.cut]) / counts).round(5)
        return places[:, share >= least], share[share >= least]


def dug_by_period(result: ResultView) -> Iterator[Floats]:
    """The share of each cut that is dug by the end of each period in turn."""
    cuts, rows = result.message.cuts, result.schedule.query("material == 'rock'")
    rock = np.sum([floats(tonnes) for tonnes in (cuts.ore, cuts.oi, cuts.waste) if tonnes], axis=0)
    cut, period = pd.Index(list(cuts.id)).get_indexer(pd.Index(rows.cut)), rows.period.to_numpy()
    dug = np.zeros(len(cuts.id))
    for now in range(1, result.message.periods + 1):
        dug += np.bincount(cut[period == now], rows.tonnes.to_numpy()[period == now], minlength=len(dug))
        share = dug / np.where(rock > 0, rock, np.inf)
        yield np.where(share > 1 - _TRACE, 1.0, share)


def highest_around(heights: Floats) -> Floats:
    """Of each stack and the eight beside it. NaN only where all nine are."""
    padded = np.pad(heights, 1, constant_values=np.nan)
    across = np.fmax(np.fmax(padded[:-2], padded[1:-1]), padded[2:])
    return np.asarray(np.fmax(np.fmax(across[:, :-2], across[:, 1:-1]), across[:, 2:]))

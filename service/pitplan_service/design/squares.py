"""The room that a shovel needs: a square of cells on one bench. Air and missing cells are room too."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from pitplan_service.arrays import Flags, Floats, Indices, Ints
from pitplan_service.design.cell_graph import CellGraph
from pitplan_service.design.rules import BadDesign

MOST_PLACES = 400_000_000  # in the box around the model

Box = NDArray[Any]  # by bench, x and y. A square is at the place of its lowest x and y


@dataclass(frozen=True, eq=False)
class Squares:
    """A ground's cells in a box, with a margin for the squares that overhang them."""

    sides: tuple[int, int]  # in cells
    is_air: Box
    place: Ints  # each cell's, in the flattened box

    def subset(self, kept: Flags) -> "Squares":
        """For `ground.subset(kept)`. The cells left out are no room."""
        places = np.unravel_index(self.place[kept], self.is_air.shape)
        margins = (0, self.sides[0] - 1, self.sides[1] - 1)
        window = [slice(at.min() - margin, at.max() + margin + 1) for at, margin in zip(places, margins, strict=True)]
        is_air = self.is_air[tuple(window)].copy()
        moved = tuple(at - part.start for at, part in zip(places, window, strict=True))
        return Squares(self.sides, is_air, np.asarray(np.ravel_multi_index(moved, is_air.shape)))

    def open_to_the_sky(self) -> "Squares":
        """Missing cells under rock are no longer room. In a model that was trimmed to a shell, they are its wall."""
        return replace(self, is_air=np.logical_and.accumulate(self.is_air[::-1])[::-1])

    def inside(self, chosen: Flags) -> Box:
        """Marks the squares that hold nothing but chosen cells and air."""
        return self._over_each_square(np.logical_and, self.is_air | self._boxed(chosen))

    def covered(self, squares: Box) -> Flags:
        """The cells that the marked squares hold."""
        return self._over_each_square(np.logical_or, self._padded(squares, False)).ravel()[self.place]

    def roomy(self, chosen: Flags) -> Flags:
        """The chosen cells that a shovel can reach without digging any other."""
        return self.covered(self.inside(chosen))

    def near(self, chosen: Flags) -> Flags:
        """The cells that share a square with a chosen one."""
        return self.covered(self._over_each_square(np.logical_or, self._boxed(chosen)))

    def totals(self, amounts: Floats) -> Box:
        box = self._boxed(amounts)
        for axis, side in enumerate(self.sides, start=1):
            box = box.swapaxes(0, axis)
            box = reduce(np.add, (box[start : len(box) - side + 1 + start] for start in range(side))).swapaxes(0, axis)
        return box

    def best(self, score: Box, chosen: Flags) -> Ints:
        """For each chosen cell, the number of the square with the highest score among those that hold it."""
        bench, x, y = np.unravel_index(self.place[chosen], self.is_air.shape)
        last = np.ravel_multi_index((bench, x, y), self._corners)  # the margin puts all of a cell's squares in the box
        scores, winner, top = score.ravel(), last.copy(), np.full(len(last), -np.inf)
        for back in np.add.outer(np.arange(self.sides[0]) * self._corners[2], np.arange(self.sides[1])).flat:
            own = scores[last - back]
            wins = own > top
            winner[wins], top[wins] = last[wins] - back, own[wins]
        return np.asarray(winner)

    def cells_in(self, squares: Ints) -> Flags:
        """Of the numbered squares."""
        marked = np.zeros(self._corners, np.bool_)
        marked.flat[squares] = True
        return self.covered(marked)

    def members(self, squares: Ints) -> Indices:
        """A row for each numbered square, of its cells, with -1 for air."""
        corners = np.unravel_index(squares, self._corners)
        steps = np.add.outer(np.arange(self.sides[0]) * self.is_air.shape[2], np.arange(self.sides[1])).ravel()
        cell_at = self._boxed(np.arange(1, len(self.place) + 1, dtype=np.int32)).ravel() - 1
        return np.asarray(cell_at[np.add.outer(np.ravel_multi_index(corners, self.is_air.shape), steps)])

    def pieces(self, chosen: Flags, gap: int) -> Ints:
        """Numbers, from 1, the groups of chosen cells that touch or are at most `gap` cells apart. Others get 0."""
        box = self._boxed(chosen)
        if gap:
            box = ndimage.maximum_filter(box, (1, gap + 1, gap + 1))
        return np.asarray(ndimage.label(box, np.ones((3, 3, 3)))[0].ravel()[self.place] * chosen, np.int64)

    def pinnacles(self, pit: Flags) -> Flags:
        """The cells that a pit leaves standing as spikes or ridges one cell thick."""
        small = replace(self, sides=(min(self.sides[0], 2), min(self.sides[1], 2)))
        return ~pit & ~small.covered(small._over_each_square(np.logical_and, ~self._boxed(pit)))

    @property
    def _corners(self) -> tuple[int, int, int]:
        """The shape of a box of squares."""
        benches, across, along = self.is_air.shape
        return benches, across - self.sides[0] + 1, along - self.sides[1] + 1

    def _boxed(self, by_cell: NDArray[Any]) -> Box:
        box = np.zeros(self.is_air.size, by_cell.dtype)
        box[self.place] = by_cell
        return box.reshape(self.is_air.shape)

    def _padded(self, squares: Box, fill: float) -> Box:
        """With a margin, so that going over each square of it gives, for each place, the squares that hold that."""
        across, along = (side - 1 for side in self.sides)
        benches, rows, columns = squares.shape
        padded = np.full((benches, rows + 2 * across, columns + 2 * along), fill, squares.dtype)
        padded[:, across : across + rows, along : along + columns] = squares
        return padded

    def _over_each_square(self, combine: Callable[[Box, Box], Box], box: Box) -> Box:
        """`combine` must not mind seeing an entry twice, which lets the width seen double at each step."""
        for axis, side in enumerate(self.sides, start=1):
            box, seen = box.swapaxes(0, axis), 1
            while step := min(seen, side - seen):
                box, seen = combine(box[:-step], box[step:]), seen + step
            box = box.swapaxes(0, axis)
        return box


def sides_of(width: float, metres: Floats) -> tuple[int, int]:
    across, along = (max(math.ceil(width / size - 1e-9), 1) for size in metres[:2])
    return across, along


def squares_of(graph: CellGraph, sides: tuple[int, int], gap: int) -> Squares:
    """`graph` is the whole model. Empty stretches shrink to a square and a `gap`, so a stray block costs little."""
    places, shape = [], []
    for steps, side in zip(graph.index[[2, 0, 1]], (1, *sides), strict=True):
        used = np.flatnonzero(np.bincount(steps))
        place_of = np.zeros(used[-1] + 1, np.int64)
        place_of[used] = side - 1 + np.append(0, np.cumsum(np.diff(used).clip(max=side + gap + 1)))
        places.append(place_of[steps])
        shape.append(int(place_of[-1]) + side)
    if math.prod(shape) > MOST_PLACES:
        cause = f"The box around the model has {math.prod(shape):,} cells, and the limit is {MOST_PLACES:,}."
        raise BadDesign("limit_exceeded", "min_width", cause, "Check the block size and the grid's azimuth.")
    place = np.asarray(np.ravel_multi_index(places, shape))
    is_air = np.ones(math.prod(shape), np.bool_)
    is_air[place] = False
    return Squares(sides, is_air.reshape(shape), place)

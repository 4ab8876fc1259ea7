"""Cells from the top bench down, with what each waits for, so that a set of them can be made to obey the slope."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from pitplan_service.arrays import Flags, Floats, Indices, Ints
from pitplan_service.deposit.cells import Cells
from pitplan_service.deposit.slopes import Wall


@dataclass(frozen=True, eq=False)
class CellGraph:
    """Arrays "by cell" in this package are in this order. A cell waits only for cells on higher benches."""

    cell: Ints  # each one's number in the model's `Cells`
    index: Ints  # three rows, as in `Cells`
    above: Indices  # a row for each cell, of those that it waits for, filled out with -1

    def __len__(self) -> int:
        return len(self.cell)

    @cached_property
    def benches(self) -> list[slice]:
        starts = np.flatnonzero(np.diff(self.index[2])) + 1
        return [slice(*ends) for ends in pairwise([0, *starts.tolist(), len(self)])]

    def subset(self, kept: Flags) -> "CellGraph":
        """The cells left out count as dug."""
        number = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1).astype(np.int32)
        return CellGraph(self.cell[kept], self.index[:, kept], number[self.above[kept]])

    def with_cones(self, chosen: Flags) -> Flags:
        """The smallest pit that holds the chosen cells."""
        return self.extended(np.zeros(len(self), np.bool_), chosen)

    def extended(self, pit: Flags, chosen: Flags) -> Flags:
        """The smallest pit that holds this one and the chosen cells."""
        larger = np.append(pit | chosen, False)  # -1 lands on the spare entry
        for bench in reversed(self.benches):
            larger[self.above[bench][larger[bench] > pit[bench]]] = True
        return larger[:-1]

    def uncovered(self, allowed: Flags) -> Flags:
        """The largest pit within the allowed cells."""
        pit = np.append(allowed, True)
        for bench in self.benches:
            candidates = bench.start + np.flatnonzero(pit[bench])
            pit[candidates] = pit[self.above[candidates]].all(axis=1)
        return pit[:-1]

    def daylit(self, group: Ints) -> Flags:
        """The cells that can be reached from the surface, going down through their own group alone."""
        lit, group = np.append((self.above < 0).all(axis=1), False), np.append(group, -1)
        for bench in self.benches:
            above = self.above[bench]
            lit[bench] |= (lit[above] & (group[above] == group[bench, None])).any(axis=1)
        return lit[:-1]

    def delayed(self, order: Floats) -> Floats:
        """Raises each cell's place in an order to that of the last cell it waits for."""
        place = np.append(order, -np.inf)
        for bench in self.benches:
            place[bench] = np.maximum(place[bench], place[self.above[bench]].max(axis=1))
        return place[:-1]

    def stripping(self, value: Floats) -> Floats:
        """Each cell's value less its share of the losses overhead: roughly, what its column costs to reach it."""
        net = np.append(value, 0.0)
        for bench in self.benches:
            net[bench] += net[self.above[bench]].clip(max=0.0).mean(axis=1)
        return net[:-1]


def cell_graph_of(cells: Cells, wall: Wall) -> CellGraph:
    order = np.argsort(-cells.index[2], kind="stable")
    number = np.full(len(cells) + 1, -1, np.int32)
    number[order] = np.arange(len(cells))
    by_offset = np.empty((wall.most_offsets, len(cells)), np.int32)
    for row, overhead in zip(by_offset, wall.overhead(cells), strict=True):
        row[:] = number[overhead][order]
    return CellGraph(order, cells.index[:, order], np.ascontiguousarray(by_offset.T))

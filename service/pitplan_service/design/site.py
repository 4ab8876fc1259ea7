"""A block model made ready for design: the ground that may be dug, and what each of its cells holds."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.deposit.blocks import Blocks
from pitplan_service.deposit.cells import Cells, cells_of
from pitplan_service.deposit.slopes import Slope, Wall, wall_on
from pitplan_service.design.cell_graph import CellGraph, cell_graph_of
from pitplan_service.design.pace import Content
from pitplan_service.design.rules import BadDesign, DesignRules
from pitplan_service.design.squares import Squares, sides_of, squares_of
from pitplan_service.design.values import BlockValues, dollar_values
from pitplan_service.model.case import BARRED, Case

MOST_ARCS = 500_000_000  # cells times the slope's offsets; each takes about 16 bytes at the peak
LEAST_SIDE = 2  # cells: with no width given, a pushback is still not drawn thinner than this


@dataclass(frozen=True, eq=False)
class Site:
    blocks: Blocks
    cells: Cells  # of the whole model
    slope: Slope
    wall: Wall
    min_width: float
    dollars: BlockValues
    graph: CellGraph  # those of the cells that are still in question
    squares: Squares
    gap: int  # cells in plan between a pushback's benches, where the wall steps back by more than a square

    def subset(self, kept: Flags) -> "Site":
        return replace(self, graph=self.graph.subset(kept), squares=self.squares.subset(kept))

    def coarsened(self, factor: int) -> "Site":
        """Much the same pit, on a grid of cells that are so many times as large each way."""
        grid = self.blocks.grid
        (x, y, z), corner = np.multiply(grid.size, factor), grid.to_world(self.cells.first_centre - 0.5)
        blocks = replace(self.blocks, grid=replace(grid, size=(x, y, z), corner=tuple(corner)))
        coarse = _whole_site(blocks, cells_of(blocks), self.slope, self.min_width, self.dollars)
        in_pit = coarse.total(blocks.rock * self.by_row(np.ones(len(self.graph), np.int64), 0))
        share = in_pit / coarse.total(blocks.rock)
        return coarse.subset(coarse.graph.with_cones(share >= share.max() / 2))

    def total(self, by_row: Floats) -> Floats:
        return self.cells.total(by_row)[self.graph.cell]

    def holds(self, rows: Flags) -> Flags:
        """The cells in which any of these rows lie."""
        return self.total(rows.astype(np.float64)) > 0

    def by_row(self, by_cell: Ints, elsewhere: int) -> Ints:
        of_cell = np.full(len(self.cells) + 1, elsewhere)  # air picks the spare entry
        of_cell[self.graph.cell] = by_cell
        return of_cell[self.cells.of_row]

    def content(self) -> Content:
        margin = self.dollars.margin
        amounts = (self.blocks.rock, self.blocks.ore * (margin > 0), margin, self.dollars.at(1.0) - margin)
        return Content(*map(self.total, amounts))


def site_of(blocks: Blocks, case: Case, rules: DesignRules, slope: Slope) -> Site:
    """Leaves out what is off limits, and all that could not be dug without undercutting it."""
    cells = cells_of(blocks)
    _check_width(cells, rules.min_width)
    site = _whole_site(blocks, cells, slope, rules.min_width, dollar_values(blocks, case))
    barred = site.dollars.at(1.0) < BARRED / 2
    for rows in rules.off_limits.values():
        barred |= rows
    if rules.within is not None:
        barred |= ~rules.within
    if not barred.any():
        return site
    may_be_dug = site.graph.uncovered(~site.holds(barred))
    if not may_be_dug.any():
        cause = "Every block is off limits, or holds up one that is."
        raise BadDesign("empty_pit", "off_limits", cause, "Check the outlines' coordinates, and which side is barred.")
    return site.subset(may_be_dug)


def _whole_site(blocks: Blocks, cells: Cells, slope: Slope, min_width: float, dollars: BlockValues) -> Site:
    wall = wall_on(cells, slope)
    if (arcs := len(cells) * wall.most_offsets) > MOST_ARCS:
        cause = f"Under this slope the blocks have up to {arcs:,} arcs, and the limit is {MOST_ARCS:,}."
        raise BadDesign("limit_exceeded", "pit_limit", cause, "Use wider blocks, or leave out distant ones.")
    graph = cell_graph_of(cells, wall)
    sides = sides_of(min_width, blocks.grid.metres) if min_width else (LEAST_SIDE, LEAST_SIDE)
    gap = max(math.ceil(wall.set_back.max() - 1e-6) - min(sides), 0)
    return Site(blocks, cells, slope, wall, min_width, dollars, graph, squares_of(graph, sides, gap), gap)


def _check_width(cells: Cells, min_width: float) -> None:
    narrowest = float(((cells.index[:2].max(axis=1) + 1) * cells.grid.metres[:2]).min())
    if min_width > narrowest * (1 + 1e-9):
        cause = f"{min_width:,g} m is wider than the deposit, which is {narrowest:,g} m across."
        raise BadDesign("too_wide", "min_width", cause, "Give the metres that a shovel and its trucks need.")

"""A shape is a plan of whole tiles. It keeps every arc, and misses each row by at most a few tiles."""

from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import Case
from pitplan_service.model.problem import Problem, RowName, TaskKind
from pitplan_service.model.schedule import Schedule
from pitplan_service.planning.tiles import Tiles
from pitplan_service.search.capacities import capacities
from pitplan_service.search.heuristics.first_plan import fill_periods


class Shape(NamedTuple):
    tiles: Tiles
    period: Ints  # by task of the tiles' problem
    prices: Floats  # by its row

    @property
    def cell_period(self) -> Ints:
        return np.where(self.tiles.task_of_cell >= 0, self.period[self.tiles.task_of_cell], self.tiles.held_period)

    @property
    def named_prices(self) -> dict[RowName, float]:
        return self.tiles.problem.rows.by_name(self.prices)

    def prices_for(self, problem: Problem) -> Floats:
        return problem.rows.from_names(self.named_prices)

    def periods_for(self, problem: Problem, task_of_cell: Ints) -> Ints:
        """In another drawing of the case. Its work, such as a dyke's lifts, is left as early as it can be."""
        free, period = task_of_cell >= 0, np.zeros(len(problem), np.int64)
        period[task_of_cell[free]] = self.cell_period[free]
        theirs, ours = self.tiles.problem.is_a(TaskKind.EVENT), problem.is_a(TaskKind.EVENT)
        if theirs.sum() == ours.sum():  # the rules add events in one order, whatever the cuts
            period[ours] = self.period[theirs]
        return period

    def on(self, tiles: Tiles) -> "Shape":
        if tiles.of_cell is self.tiles.of_cell:  # they differ in their windows at most
            return self._replace(tiles=tiles)
        return Shape(tiles, self.periods_for(tiles.problem, tiles.task_of_cell), self.prices_for(tiles.problem))


def first_shape(tiles: Tiles) -> Shape:
    problem = tiles.problem
    return Shape(tiles, fill_periods(problem, capacities(problem)), np.zeros(len(problem.rows)))


def shape_of(tiles: Tiles, case: Case, schedule: Schedule) -> Shape:
    """Follows a schedule of the case's cuts, which need not be feasible. All else is as early as it can be."""
    assert case.block_map is not None
    problem, dug = tiles.problem, schedule.take(schedule.material == Material.ROCK)
    tonnes = np.zeros((len(case.cuts), case.periods + 1))
    np.add.at(tonnes, (dug.cut, dug.period), dug.tonnes)
    tonnes[:, -1] = case.cuts.rock - tonnes.sum(axis=1)
    period, free = np.zeros(len(problem), np.int64), tiles.task_of_cell >= 0
    period[tiles.task_of_cell[free]] = tonnes.argmax(axis=1)[case.block_map.cut_of_cell[free]]
    return Shape(tiles, period, np.zeros(len(problem.rows)))

"""Draws cuts between the surfaces where a shaped plan's periods end."""

import math
from dataclasses import replace

import numpy as np

from pitplan_service.arrays import Ints
from pitplan_service.deposit.clustering.bricks import CELLS_PER_CUT, cluster
from pitplan_service.deposit.drawing import NamedCuts, draw_cuts
from pitplan_service.deposit.slopes import wall_on
from pitplan_service.deposit.workings import BlockMap
from pitplan_service.model.case import Case, on_blocks

SQUARES_PER_CUT = 2.0  # working squares, by area
MOST_CUTS = 2500  # unless more are asked for: the search's bound comes slowly beyond this


def cut_along(case: Case, cell_period: Ints) -> Case:
    """No cut crosses a period's end. Within a period they are the usual bricks, numbered in the order of digging."""
    assert case.block_map is not None
    workings = case.block_map.workings
    cells, rules, mining = workings.cells, workings.cut_rules, workings.mining
    assert rules is not None
    area = max(CELLS_PER_CUT, SQUARES_PER_CUT * math.prod(workings.square), len(cells) / MOST_CUTS)
    count = rules.count or math.ceil(len(cells) / area)
    rules = replace(rules, count=count, min_width=rules.min_width or (0.0 if rules.count else workings.rules.min_width))
    # Clustering keeps each cut within a pushback, so each period's part of one is passed off as a pushback.
    part = np.unique(cell_period * len(workings.pushback_names) + cells.pushback, return_inverse=True)[1]
    heading = None if mining.direction is None else cells.grid.heading(mining.direction)
    cut = cluster(workings.pit, replace(cells, pushback=part), rules, heading, wall_on(cells, mining.slope).set_back)
    drawing = draw_cuts(workings.pit, NamedCuts.numbered(cells, cut), mining.for_shaped_cuts())
    return on_blocks(case, drawing.cuts, BlockMap(workings, drawing.block_cut, case.block_map.grade_class))

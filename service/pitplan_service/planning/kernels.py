"""Compiles every kernel that a job may need, shaping's with the search's. Numba is imported only by these calls."""

import numpy as np

from pitplan_service.deposit.blocks import Blocks, Grid
from pitplan_service.deposit.clustering.bricks import CutRules
from pitplan_service.deposit.drawing import MiningRules, draw_cuts
from pitplan_service.deposit.workings import WorkingRules, Workings
from pitplan_service.model.case import Case
from pitplan_service.search import kernels


def are_cached() -> bool:
    from pitplan_service.planning import shaping  # noqa: F401 - so that its kernels are counted

    return kernels.are_cached()


def warm_up() -> None:
    """Shapes a mine of two blocks."""
    from pitplan_service.planning.shapes import first_shape
    from pitplan_service.planning.shaping import Shaping, shape
    from pitplan_service.planning.tiles import square_tiles

    ones, zeros, pushback = np.ones(2), np.zeros(2), np.zeros(2, np.int64)
    blocks = Blocks(np.array([[0.0, 0, 0], [0, 0, 1]]), Grid((1, 1, 1)), pushback, zeros, zeros, ones, zeros)
    workings = Workings(blocks, pushback, ("1",), WorkingRules(), MiningRules(), CutRules())
    case = Case("", 2, 0.1, draw_cuts(blocks, CutRules(), MiningRules()).cuts, ones, {}, (), ())
    tiles = square_tiles(case, workings, side=1)
    shape(first_shape(tiles), Shaping(sweeps=1), seconds=np.inf, seed=0, should_stop=lambda: False)
    kernels.warm_up()

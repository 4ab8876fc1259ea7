"""A rough idea of the pit in a resource model, to size a first case's goals before the true one is known."""

import numpy as np

from pitplan.files.deposit.blocks import BlockModel
from pitplan.files.packing import Floats, Mask
from pitplan.grid import turned


def upright_pit(model: BlockModel, value: Floats) -> Mask:
    """The best pit if walls could stand upright: each column of blocks is dug down to where it has earned most."""
    rows = np.flatnonzero(model.is_solid)
    lattice = model.grid.lattice
    x, y, z = (axis[rows] for axis in model.grid.centres)
    across, along = (
        np.floor((place - start) / size)
        for place, start, size in zip(turned(x, y, lattice.azimuth), lattice.start, lattice.size, strict=False)
    )
    order = np.lexsort((-z, along, across))
    rows, is_top = rows[order], np.append(True, (np.diff(across[order]) != 0) | (np.diff(along[order]) != 0))
    tops, column = np.flatnonzero(is_top), np.cumsum(is_top) - 1

    running = np.cumsum(value[rows])
    earned = running - (running - value[rows])[tops][column]
    is_floor = (earned == np.maximum.reduceat(earned, tops)[column]) & (earned > 0)
    floor = np.maximum.reduceat(np.where(is_floor, np.arange(len(rows)), -1), tops)
    in_pit = np.zeros(len(value), dtype=bool)
    in_pit[rows] = np.arange(len(rows)) <= floor[column]
    return in_pit

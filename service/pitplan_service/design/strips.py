"""Pushbacks one behind another along the mining direction. Their walls are straight, since dykes will follow them."""

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.design.site import Site

LEEWAY = 0.05  # of a strip's tonnes: a wall may move this far from even, to leave fewer slivers beside it
MOST_TRIED = 7  # places for one wall
UNEVENNESS_COST = 0.05  # a tonne of unevenness, against a tonne in a sliver


def strips(pit: Site, count: int, heading: Floats) -> Ints:
    """Each cell's pushback, from 0, with about equal tonnes. Fewer are drawn if no more are a square wide."""
    step = pit.blocks.grid.metres[:2] * heading
    row = np.unique(_rows_along(pit, step), return_inverse=True)[1]
    rock = pit.total(pit.blocks.rock)
    before = np.append(0.0, np.cumsum(np.bincount(row, rock)))  # the tonnes behind a wall at each row
    rows = len(before) - 1
    least = int(np.ceil(np.abs(step) @ pit.squares.sides / np.abs(step).max() - 1e-6))
    count = min(count, max(rows // least, 1))

    walls = [0]
    for still_to_draw in range(count, 1, -1):
        places = np.arange(walls[-1] + least, rows - (still_to_draw - 1) * least + 1)
        even = (before[-1] - before[walls[-1]]) / still_to_draw
        unevenness = np.abs(before[places] - before[walls[-1]] - even)
        nearest = np.argsort(unevenness, kind="stable")[:MOST_TRIED]
        tried = nearest[unevenness[nearest] <= max(LEEWAY * even, unevenness.min())]
        costs = [_sliver_tonnes(pit, rock, row, places[at]) + UNEVENNESS_COST * unevenness[at] for at in tried]
        walls.append(int(places[tried[np.argmin(costs)]]))
    return np.searchsorted(walls, row, side="right") - 1


def _rows_along(pit: Site, step: Floats) -> Floats:
    """How many blocks the face has advanced on the top bench when each cell can be dug."""
    lean = max(float((cone[:, :2] @ step / cone[:, 2]).max()) for cone in pit.wall.cones)
    x, y, z = pit.graph.index
    advance = x * step[0] + y * step[1] + (z.max() - z) * lean
    return pit.graph.delayed(np.floor(advance / np.abs(step).max() + 1e-6))


def _sliver_tonnes(pit: Site, rock: Floats, row: Ints, wall: int) -> float:
    behind = row < wall
    return float(rock[~(pit.squares.roomy(behind) | pit.squares.roomy(~behind))].sum())

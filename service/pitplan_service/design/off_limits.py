"""Which blocks an outline in plan puts off limits."""

from collections.abc import Sequence

import numpy as np

from pitplan_service.arrays import Flags, Floats
from pitplan_service.deposit.blocks import Blocks

ROUNDING = 1e-6  # of a block: one that only touches the line is free


def barred_by(blocks: Blocks, outlines: Sequence[Floats], outside: bool, setback: float) -> Flags:
    """The rows centred on the barred side of the outlines, or within `setback` metres and half a block of a line.

    An outline is rows of (x, y). The half block means that a river narrower than the blocks still bars them.
    """
    places, place_of_row = np.unique(blocks.centres[:, 0] + 1j * blocks.centres[:, 1], return_inverse=True)
    order = np.argsort(places.imag, kind="stable")
    points = places[order]
    reach = setback / blocks.grid.metres_per_unit + min(blocks.grid.size[:2]) * (0.5 - ROUNDING)
    inside, near = np.zeros((2, len(points)), np.bool_)
    for outline in outlines:
        corners = outline[:, 0] + 1j * outline[:, 1]
        in_this_one = np.zeros(len(points), np.bool_)
        for start, end in zip(corners, np.roll(corners, -1), strict=True):
            # Sorted by y, the points that an edge can matter to are one stretch.
            low, high = sorted((start.imag, end.imag))
            band = slice(*np.searchsorted(points.imag, [low - reach, high + reach]))
            in_this_one[band] ^= _is_west_of(points[band], start, end)
            near[band] |= _distance(points[band], start, end) < reach
        inside |= in_this_one
    barred = np.empty(len(points), np.bool_)
    barred[order] = near | (inside != outside)
    return barred[place_of_row]


def _is_west_of(points: np.ndarray, start: complex, end: complex) -> Flags:
    """A point is inside an outline if it is west of an odd number of its edges."""
    if start.imag == end.imag:
        return np.zeros(len(points), np.bool_)
    crossing = start.real + (points.imag - start.imag) / (end.imag - start.imag) * (end.real - start.real)
    return np.asarray(((start.imag > points.imag) != (end.imag > points.imag)) & (points.real < crossing))


def _distance(points: np.ndarray, start: complex, end: complex) -> Floats:
    share = ((points - start) / (end - start)).real.clip(0, 1) if abs(end - start) > 1e-9 else 0.0
    return np.asarray(np.abs(points - start - share * (end - start)))

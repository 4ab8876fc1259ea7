"""Which blocks an outline in plan puts off limits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pitplan_service.arrays import Flags, Floats
from pitplan_service.deposit.blocks import Blocks

ROUNDING = 1e-6  # of a block: one that only touches the line is free

Places = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Area:
    outlines: Sequence[Floats]  # each is rows of (x, y)
    outside: bool = False  # bars what is outside them all, and not what is inside any
    setback: float = 0.0  # metres


def barred_rows(blocks: Blocks, areas: Sequence[Area]) -> Iterator[Flags]:
    """For each area, the rows centred on its barred side, or within its setback and half a block of its lines.

    The half block means that a river narrower than the blocks still bars them.
    """
    # Places in plan are complex numbers. Sorted by y, those that an edge can matter to are one stretch.
    swapped, place_of_row = np.unique(blocks.centres[:, 1] + 1j * blocks.centres[:, 0], return_inverse=True)
    places = swapped.imag + 1j * swapped.real
    for area in areas:
        reach = area.setback / blocks.grid.metres_per_unit + min(blocks.grid.size[:2]) * (0.5 - ROUNDING)
        yield _barred_places(places, area, reach)[place_of_row]


def _barred_places(places: Places, area: Area, reach: float) -> Flags:
    inside, near = np.zeros((2, len(places)), np.bool_)
    north = places.imag.copy()
    for outline in area.outlines:
        corners = outline[:, 0] + 1j * outline[:, 1]
        in_this_one = np.zeros(len(places), np.bool_)
        for start, end in zip(corners, np.roll(corners, -1), strict=True):
            low, high = sorted((start.imag, end.imag))
            band = slice(*np.searchsorted(north, [low - reach, high + reach]))
            in_this_one[band] ^= _is_west_of(places[band], start, end)
            near[band] |= _distance(places[band], start, end) < reach
        inside |= in_this_one
    return np.asarray(near | (inside != area.outside))


def _is_west_of(points: Places, start: complex, end: complex) -> Flags:
    """A point is inside an outline if it is west of an odd number of its edges."""
    if start.imag == end.imag:
        return np.zeros(len(points), np.bool_)
    crossing = start.real + (points.imag - start.imag) / (end.imag - start.imag) * (end.real - start.real)
    return np.asarray(((start.imag > points.imag) != (end.imag > points.imag)) & (points.real < crossing))


def _distance(points: Places, start: complex, end: complex) -> Floats:
    share = ((points - start) / (end - start)).real.clip(0, 1) if abs(end - start) > 1e-9 else 0.0
    return np.asarray(np.abs(points - start - share * (end - start)))

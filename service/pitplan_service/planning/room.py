"""The tonnes that are cramped, kept up to date as single cells change their period.

A square is roomy if its periods are all one of two consecutive ones. Each square keeps the count, sum and sum of
squares of its periods. With one of them known to be v, they are all v or v + 1, or all v or v - 1, exactly when
sum (p - v)^2 = |sum (p - v)|. Each place keeps the number of roomy squares that hold it, and is cramped at 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from pitplan_service.arrays import Flags, Floats, Indices, Ints
from pitplan_service.deposit.workings import AIR, Workings
from pitplan_service.jit import step

COUNT, SUM, SQUARES, ROOMY = range(4)


class Room(NamedTuple):
    """By place in the workings's flattened box. A square goes by its lowest corner."""

    offsets: Ints  # from that corner to each place of the square
    undug: int  # the period given to ground that is never dug, which is next to no other
    period: Indices
    tonnes: Floats
    squares: NDArray[np.int32]  # place, then COUNT, SUM, SQUARES or ROOMY
    held_by: Indices


def survey_room(workings: Workings, cell_period: Ints, cell_tonnes: Floats, periods: int) -> Room:
    """`periods` itself means never."""
    (along_x, along_y), (_, rows, levels), undug = workings.square, workings.box.shape, periods + 1
    is_rock = workings.box != AIR
    period, tonnes = np.where(is_rock, undug, 0).astype(np.int32), np.zeros(workings.box.size)
    period.flat[workings.places], tonnes[workings.places] = (
        np.where(cell_period < periods, cell_period, undug),
        cell_tonnes,
    )
    count, total, squares = (_square_sums(part, workings.square, True) for part in (is_rock, period, period**2))
    lowest = total // np.maximum(count, 1)
    is_roomy = squares - 2 * lowest * total + count * lowest**2 == total - count * lowest
    return Room(
        offsets=((np.arange(along_x)[:, None] * rows + np.arange(along_y)) * levels).ravel(),
        undug=undug,
        period=period.ravel(),
        tonnes=tonnes,
        squares=np.stack([count, total, squares, is_roomy], axis=-1, dtype=np.int32).reshape(-1, 4),
        held_by=_square_sums(is_roomy, workings.square, False).ravel(),
    )


def _square_sums(amounts: Flags | Indices, square: tuple[int, int], from_lowest_corner: bool) -> Indices:
    sums = amounts.astype(np.int32)
    for axis, side in enumerate(square):
        origin = -(side // 2) if from_lowest_corner else (side - 1) // 2
        sums = ndimage.correlate1d(sums, np.ones(side), axis, mode="constant", origin=origin)
    return sums


@step
def set_period(room: Room, place: int, period: int) -> float:
    """Gives the rise in the tonnes that are cramped."""
    old, rise = room.period[place], 0.0
    room.period[place] = period
    if room.held_by[place] == 0:
        rise += room.tonnes[place] * ((old == room.undug) - (period == room.undug))
    for offset in room.offsets:
        corner = place - offset
        count = room.squares[corner, COUNT]
        total = room.squares[corner, SUM] + period - old
        squares = room.squares[corner, SQUARES] + period * period - old * old
        room.squares[corner, SUM], room.squares[corner, SQUARES] = total, squares
        is_roomy = squares - 2 * period * total + count * period * period == abs(total - count * period)
        if is_roomy != room.squares[corner, ROOMY]:
            room.squares[corner, ROOMY] = is_roomy
            rise += _hold(room, corner, 1 if is_roomy else -1)
    return rise


@step
def _hold(room: Room, corner: int, change: int) -> float:
    rise = 0.0
    for offset in room.offsets:
        place = corner + offset
        before = room.held_by[place]
        room.held_by[place] = before + change
        if 2 * before + change == 1 and room.period[place] != room.undug:  # from 0 to 1, or from 1 to 0
            rise -= change * room.tonnes[place]
    return rise

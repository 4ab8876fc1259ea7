"""Pushbacks one behind another along the mining direction, each a tailings cell once it is mined out."""

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.slopes import Wall
from pitplan_service.design.carving import Remainder


def strips(pit: Remainder, count: int, wall: Wall, metres: Floats, heading: Floats) -> Ints:
    """Each cell's pushback, from 0. Tonnes are as even as straight walls allow. Fewer are drawn if no more fit."""
    place = _place_along(pit, wall, metres, heading)
    pushback, left = np.zeros(len(place), np.int64), np.arange(len(place))
    for number in range(1, count):
        faces, face = np.unique(place[left], return_inverse=True)
        tonnes = np.cumsum(np.bincount(face, pit.rock))
        even = int(np.abs(tonnes - tonnes[-1] / (count - number + 1)).argmin())
        carvings = (pit.carve(face <= last, in_one_piece=False) for last in range(even, len(faces)))
        strip = next((strip for strip in carvings if strip.any()), None)
        if strip is None or strip.all():
            break
        pit, left = pit.without(strip), left[~strip]
        pushback[left] = number
    return pushback


def _place_along(pit: Remainder, wall: Wall, metres: Floats, heading: Floats) -> Floats:
    """How far the face has advanced on the top bench when each cell can be dug, in whole steps of a block."""
    step = metres[:2] * heading
    lean = max(float((cone[:, :2] @ step / cone[:, 2]).max()) for cone in wall.cones)
    x, y, z = pit.ground.index
    advance = x * step[0] + y * step[1] + (z.max() - z) * lean
    return pit.ground.delayed(np.floor(advance / np.abs(step).max() + 1e-6))

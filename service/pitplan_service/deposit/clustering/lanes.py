"""The first drawing of cuts: bricks laid end to end in lanes that run with the advance.

Each bench's joints stand back from those of the bench above by the slope's set-back, both along and across the
lanes. A face that follows joints is then as steep as the slope allows, so no more is stripped ahead of the ore than
the blocks themselves demand. Lanes are straight, so a brick waits for the one behind it and not for those beside it.
"""

import math
from dataclasses import dataclass

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.cells import Cells
from pitplan_service.deposit.clustering.shapes import Workable
from pitplan_service.deposit.precedence import faces_behind

OPENING_SHARE = 0.25  # of a pushback's width: the flank that is compared with the other


@dataclass(frozen=True, eq=False)
class Lanes:
    axis: int  # the grid axis that lanes run along
    along: Ints  # each cell's steps from its pushback's back, plus the set-back of its bench
    across: Ints  # likewise from the flank on which the pushback is best opened
    directed: bool

    def brick(self, area: float, workable: Workable) -> tuple[float, float]:
        """The mean width and length, in cells, of the narrowest workable bricks of `area` cells."""
        least_length, least_width = workable.pad[self.axis], workable.pad[1 - self.axis]
        aspect = workable.aspect if self.directed else 1.0
        length_per_width = aspect * workable.cell[1 - self.axis] / workable.cell[self.axis]
        narrow = max(least_width, math.floor(math.sqrt(area / length_per_width)))
        longest = max(least_length, math.floor(narrow * length_per_width + 1e-9))
        width = min(max(area / longest, narrow), narrow + 1)
        return width, max(area / width, least_length)

    def lay(self, width: float, length: float, phase: Floats) -> Ints:
        """A label for each cell, shared by those in one brick. A fractional size gives a mix of whole ones."""
        lane = np.floor((self.across + 0.5) / width + phase[0]).astype(np.int64)
        course = np.floor((self.along + 0.5) / length + phase[1]).astype(np.int64)
        return np.asarray(lane * (course.max() + 1) + course)


def lanes_of(cells: Cells, heading: Floats | None, set_back: Floats, ore: Floats, rock: Floats) -> Lanes:
    """Lanes follow the grid axis nearest the heading. `ore` and `rock` are each cell's tonnes."""
    axis = 1 if heading is None else int(abs(heading[1]) >= abs(heading[0]))
    behind = np.zeros(2, np.int64) if heading is None else faces_behind(heading)
    depth = _from_edge(cells, -cells.index[2])
    steps = []
    for way in (axis, 1 - axis):
        sense = -behind[way] if behind[way] else _richer_flank(cells, cells.index[way], ore, rock)[cells.pushback]
        steps.append(_from_edge(cells, sense * cells.index[way]) + np.floor(depth * set_back[way]).astype(np.int64))
    return Lanes(axis, steps[0], steps[1], directed=heading is not None)


def _from_edge(cells: Cells, steps: Ints) -> Ints:
    """Counts from 0 in each pushback."""
    edge = np.full(cells.pushback.max() + 1, steps.max())
    np.minimum.at(edge, cells.pushback, steps)
    return np.asarray(steps - edge[cells.pushback])


def _richer_flank(cells: Cells, steps: Ints, ore: Floats, rock: Floats) -> Ints:
    """For each pushback, 1 if its low flank holds more ore for its rock than its high flank, else -1."""
    from_low, from_high = _from_edge(cells, steps), _from_edge(cells, -steps)
    reach = OPENING_SHARE * (from_low + from_high)
    low, high = (
        np.bincount(cells.pushback, ore * flank) / np.maximum(np.bincount(cells.pushback, rock * flank), 1e-9)
        for flank in (from_low <= reach, from_high <= reach)
    )
    return np.where(low >= high, 1, -1)

"""Which cuts wait for which: under the slope, along the mining direction, and not across a pushback's wall."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.deposit.cells import Cells
from pitplan_service.deposit.slopes import Wall

FACING_BACK = math.sin(math.radians(22.5))  # within this of a grid axis a cell has one face behind it, else two


def vertical_arcs(cells: Cells, holds: sparse.csr_array, wall: Wall) -> Ints:
    """Rows of (cut, predecessor). `holds` has a row for each cell, marking the cuts that have rock in it."""
    return _arcs(holds, wall.overhead(cells))


def directional_arcs(cells: Cells, holds: sparse.csr_array, heading: Floats) -> Ints:
    """A cut waits for those that touch it from behind and are centred over half a block further back."""
    back_x, back_y = faces_behind(heading).tolist()
    arcs = _arcs(holds, (cells.beside(*step) for step in ((back_x, 0), (0, back_y)) if any(step)))
    advance = advance_of(cells, holds, heading)
    half_block = np.hypot(*(cells.grid.metres[:2] * heading)) / 2
    is_behind: Flags = advance[arcs[:, 0]] - advance[arcs[:, 1]] > half_block * (1 + 1e-9)
    return arcs[is_behind]


def nesting_arcs(cells: Cells, holds: sparse.csr_array, pushback: Ints) -> Ints:
    """A cut waits for those of earlier pushbacks that it touches on its bench."""
    arcs = _arcs(holds, (cells.beside(*step) for step in ((1, 0), (-1, 0), (0, 1), (0, -1))))
    is_earlier: Flags = pushback[arcs[:, 1]] < pushback[arcs[:, 0]]
    return arcs[is_earlier]


def advance_of(cells: Cells, holds: sparse.csr_array, heading: Floats) -> Floats:
    """How far each cut's centre lies along the mining direction, in metres."""
    return np.asarray(mean_index(cells, holds)[:, :2] * cells.grid.metres[:2] @ heading)


def lengths_of(cells: Cells, holds: sparse.csr_array, heading: Floats) -> Floats:
    """The metres along the mining direction from each cut's rearmost cell to its foremost."""
    cell, cut = holds.nonzero()
    advance = (cells.index[:2].T * cells.grid.metres[:2] @ heading)[cell]
    front, rear = np.full(holds.shape[1], -np.inf), np.full(holds.shape[1], np.inf)
    np.maximum.at(front, cut, advance)
    np.minimum.at(rear, cut, advance)
    return front - rear


def faces_behind(heading: Floats) -> Ints:
    """For x and for y, the step to the cell behind: -1, 1, or 0 if mining does not advance along that axis."""
    return np.where(np.abs(heading) > FACING_BACK, -np.sign(heading), 0).astype(np.int64)


def mean_index(cells: Cells, holds: sparse.csr_array) -> Floats:
    """The middle of each cut's cells, as rows of (x, y, z) steps."""
    return np.asarray(holds.T @ cells.index.T / holds.sum(axis=0)[:, None])


def into_later_pushback(arcs: Ints, pushback: Ints, order: Sequence[int]) -> Flags:
    """Marks the arcs whose predecessor is in a pushback that comes after the cut's own."""
    rank = np.full(max([int(pushback.max()), *order]) + 1, -1)
    rank[list(order)] = np.arange(len(order))
    own, other = rank[pushback[arcs]].T
    return np.asarray((own >= 0) & (other > own))


def _arcs(holds: sparse.csr_array, neighbours: Iterable[Ints]) -> Ints:
    cells_of_cut = holds.T.tocsr()
    nothing = sparse.csr_array((1, holds.shape[1]))
    holds_or_nothing = sparse.vstack([holds, nothing], format="csr")  # a neighbour of -1 picks the empty row
    waits = sparse.csr_array((holds.shape[1], holds.shape[1]))
    for neighbour in neighbours:
        waits += cells_of_cut @ holds_or_nothing[neighbour]
    waits.sort_indices()
    return np.column_stack(waits.nonzero()).astype(np.int64)

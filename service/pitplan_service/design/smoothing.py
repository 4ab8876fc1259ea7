"""A pit in which every cell lies in a shovel's square, at the least loss that can be found.

"Some square that holds this cell is dug" is not a closure rule, but "this square is dug" is. So each paying cell is
given one square, its value moves to that square, and a closure chooses among squares. The cone over a square is made
of squares, so the pit that comes out has room. Squares are then given out again to suit that pit, which cannot lose.
"""

import numpy as np

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.deposit.slopes import graph_of
from pitplan_service.design.cell_graph import CellGraph
from pitplan_service.design.squares import Squares
from pitplan_service.graph.adjacency import Neighbours
from pitplan_service.graph.closure import maximum_closure

MOST_ROUNDS = 6
LEAST_GAIN = 1e-4  # of the pit's value, for another round
MOST_CELLS_RETHOUGHT = 200_000  # in a larger pit only the skin may change
SKIN_BENCHES = 3
MOST_FOR_PINNACLES = 0.005  # of the pit's value, spent on digging away what would be left standing one cell thick


def smoothed(graph: CellGraph, squares: Squares, pit: Flags, value: Floats) -> Flags:
    """`graph` holds only what may be dug. The answer is empty if no pit with room pays."""
    if squares.sides == (1, 1):
        return pit
    in_reach = _in_reach(graph, squares, pit)
    answer = np.zeros(len(graph), np.bool_)
    if in_reach.any():
        answer[in_reach] = _improved(graph.subset(in_reach), squares.subset(in_reach), pit[in_reach], value[in_reach])
    return answer


def narrowed(graph: CellGraph, squares: Squares, pit: Flags, exempt: Flags | None = None) -> Flags:
    """The largest pit inside this one that has room everywhere, but at the exempt cells."""
    while True:
        roomy = squares.roomy(pit)
        kept = roomy if exempt is None else roomy | (pit & exempt)
        if (kept == pit).all():
            return pit
        pit = graph.uncovered(kept)


def _in_reach(graph: CellGraph, squares: Squares, pit: Flags) -> Flags:
    """A larger pit with room everywhere, which holds any that smoothing might end with."""
    can_be_dug = narrowed(graph, squares, np.ones(len(graph), np.bool_))
    reach, cramped = np.zeros(len(graph), np.bool_), pit
    while cramped.any():
        reach = graph.extended(reach, squares.near(cramped) & can_be_dug)
        cramped = reach & ~squares.roomy(reach)
    return reach


def _improved(graph: CellGraph, squares: Squares, exact: Flags, value: Floats) -> Flags:
    """From the inside, and from the exact pit too, since a thin vein has no inside."""
    best = inner = narrowed(graph, squares, exact)
    is_large = inner.sum() > MOST_CELLS_RETHOUGHT
    core = _core(graph, squares, inner, value) if is_large else np.zeros(len(graph), np.bool_)
    for pit in [inner] if is_large else [inner, exact]:
        worth = -np.inf
        for _ in range(MOST_ROUNDS):
            pit = _widened(graph, squares, _best_by_squares(graph, squares, core, pit, value), value)
            before, worth = worth, value[pit].sum()
            if worth > value[best].sum():
                best = pit
            if worth - before <= LEAST_GAIN * abs(worth):
                break
    level = _widened(graph, squares, graph.extended(best, squares.pinnacles(best)), value)
    if value[level].sum() >= (1 - MOST_FOR_PINNACLES) * value[best].sum():
        best = level
    return best if value[best].sum() > 0 else np.zeros(len(graph), np.bool_)


def _core(graph: CellGraph, squares: Squares, inner: Flags, value: Floats) -> Flags:
    """What is dug whatever happens."""
    core = inner
    for _ in range(SKIN_BENCHES):
        overhead = np.zeros(len(graph) + 1, np.bool_)
        overhead[graph.above[core]] = True
        core = overhead[:-1]
    return _widened(graph, squares, graph.with_cones(core & (value > 0)), value)


def _square_for_each(graph: CellGraph, squares: Squares, pit: Flags, value: Floats, chosen: Flags) -> Ints:
    """For each chosen cell, the richest square in the pit if there is one, or else the one that is cheapest to add."""
    to_add = squares.totals(graph.stripping(value * ~pit) * ~pit)
    richness = squares.totals(value)
    score = np.where(squares.inside(pit), to_add.max() + 1 + richness - richness.min(), to_add)
    score[~squares.inside(np.ones(len(graph), np.bool_))] = -np.inf
    return squares.best(score, chosen)


def _best_by_squares(graph: CellGraph, squares: Squares, core: Flags, pit: Flags, value: Floats) -> Flags:
    """The closure over cells, which carry the losses, and squares, which carry the gains."""
    skin = ~core
    pays = skin & (value > 0)
    used, owner = np.unique(_square_for_each(graph, squares, pit, value, pays), return_inverse=True)
    number = np.append(np.where(skin, np.cumsum(skin) - 1, -1), -1).astype(np.int32)
    slope, holds = graph_of(graph.subset(skin).above), graph_of(number[squares.members(used)])
    start = np.append(slope.start, slope.start[-1] + holds.start[1:])
    weight = np.append(value[skin].clip(max=0.0), np.bincount(owner, value[pays]))
    chosen = maximum_closure(Neighbours(start, np.append(slope.node, holds.node), slope.lag), weight)
    better = core.copy()
    better[skin] = chosen[: skin.sum()]
    return better


def _widened(graph: CellGraph, squares: Squares, pit: Flags, value: Floats) -> Flags:
    """Gives cramped cells their squares. Cones leave a few, at the model's edge and where the slope changes."""
    while (cramped := pit & ~squares.roomy(pit)).any():
        pit = graph.extended(pit, squares.cells_in(_square_for_each(graph, squares, pit, value, cramped)))
    return pit

"""A pit in which every cell lies in a shovel's square, at the least loss that can be found.

"Some square that holds this cell is dug" is not a closure rule, but "this square is dug" is. So each paying cell is
given one square, its value moves to that square, and a closure chooses among squares. The cone over a square is made
of squares, so the pit that comes out has room. Squares are then given out again to suit that pit, which cannot lose.
"""

import numpy as np

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.deposit.slopes import graph_of
from pitplan_service.design.ground import Ground
from pitplan_service.design.squares import Squares
from pitplan_service.graph.adjacency import Neighbours
from pitplan_service.graph.closure import maximum_closure

MOST_ROUNDS = 6
LEAST_GAIN = 1e-5  # of the pit's value, for another round
MOST_CELLS_RETHOUGHT = 200_000  # in a larger pit only the skin may change
SKIN_BENCHES = 3


def smoothed(ground: Ground, squares: Squares, pit: Flags, value: Floats) -> Flags:
    """`ground` holds only what may be dug. The answer is empty if no pit with room pays."""
    if not (pit & ~squares.roomy(pit)).any():
        return pit
    can_be_dug = narrowed(ground, squares, np.ones(len(ground), np.bool_))
    in_reach = ground.with_cones(squares.near(pit)) & can_be_dug
    answer = np.zeros(len(ground), np.bool_)
    if in_reach.any():
        answer[in_reach] = _improved(ground.subset(in_reach), squares.subset(in_reach), pit[in_reach], value[in_reach])
    return answer


def narrowed(ground: Ground, squares: Squares, pit: Flags, exempt: Flags | None = None) -> Flags:
    """The largest pit inside this one that has room everywhere, but at the exempt cells."""
    while True:
        roomy = squares.roomy(pit)
        kept = roomy if exempt is None else roomy | (pit & exempt)
        if (kept == pit).all():
            return pit
        pit = ground.uncovered(kept)


def _improved(ground: Ground, squares: Squares, pit: Flags, value: Floats) -> Flags:
    core = _core(ground, squares, pit, value)
    best = np.zeros(len(ground), np.bool_)
    for _ in range(MOST_ROUNDS):
        square = _square_for_each(ground, squares, pit, value)
        pit = _widened(ground, squares, _best_by_squares(ground, squares, core, square, value), square)
        gain = value[pit].sum() - value[best].sum()
        if gain > 0:
            best = pit
        if gain <= LEAST_GAIN * value[best].sum():
            break
    return best


def _core(ground: Ground, squares: Squares, pit: Flags, value: Floats) -> Flags:
    """What is dug whatever happens."""
    if pit.sum() <= MOST_CELLS_RETHOUGHT:
        return np.zeros(len(ground), np.bool_)
    core = narrowed(ground, squares, pit)
    for _ in range(SKIN_BENCHES):
        overhead = np.zeros(len(ground) + 1, np.bool_)
        overhead[ground.above[core]] = True
        core = overhead[:-1]
    return narrowed(ground, squares, ground.with_cones(core & (value > 0)))


def _square_for_each(ground: Ground, squares: Squares, pit: Flags, value: Floats) -> Ints:
    """The richest square in the pit if there is one, or else the one that is cheapest to add."""
    to_add = squares.totals(ground.stripping(value * ~pit) * ~pit)
    richness = squares.totals(value)
    score = np.where(squares.inside(pit), to_add.max() + 1 + richness - richness.min(), to_add)
    score[~squares.inside(np.ones(len(ground), np.bool_))] = score.min() - 1
    return squares.best(score)


def _best_by_squares(ground: Ground, squares: Squares, core: Flags, square: Ints, value: Floats) -> Flags:
    """The closure over cells, which carry the losses, and squares, which carry the gains."""
    skin = ~core
    pays = skin & (value > 0)
    used, owner = np.unique(square[pays], return_inverse=True)
    number = np.append(np.where(skin, np.cumsum(skin) - 1, -1), -1).astype(np.int32)
    slope, holds = graph_of(ground.subset(skin).above), graph_of(number[squares.members(used)])
    start = np.append(slope.start, slope.start[-1] + holds.start[1:])
    weight = np.append(value[skin].clip(max=0.0), np.bincount(owner, value[pays]))
    chosen = maximum_closure(Neighbours(start, np.append(slope.node, holds.node), slope.lag), weight)
    pit = core.copy()
    pit[skin] = chosen[: skin.sum()]
    return pit


def _widened(ground: Ground, squares: Squares, pit: Flags, square: Ints) -> Flags:
    """Gives cramped cells their squares. Cones leave a few, at the model's edge and where the slope changes."""
    while (cramped := pit & ~squares.roomy(pit)).any():
        wider = np.append(pit, False)
        wider[squares.members(np.unique(square[cramped]))] = True
        if (wider[:-1] == pit).all():
            return narrowed(ground, squares, pit)
        pit = ground.with_cones(wider[:-1])
    return pit

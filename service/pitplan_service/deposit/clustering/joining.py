"""Joining neighbouring cuts: to mend slivers at ragged edges, or to come down to a count."""

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.cells import Cells, best_of_each
from pitplan_service.deposit.clustering.shapes import Shapes, Workable, holds_pad, renumbered, shapes_of

SLIVER_SHARE = 0.25  # of a brick's area; twice this for a strip that is too long
MENDING_ROUNDS = 8
UNLIKENESS_WEIGHT = 0.1


def mend_slivers(cells: Cells, cut: Ints, traits: Floats, workable: Workable, brick_area: float) -> Ints:
    """Gives each piece that is too small or too narrow to the neighbour that it fits best."""
    for _ in range(MENDING_ROUNDS):
        shapes = shapes_of(cells, cut)
        least_area = SLIVER_SHARE * brick_area * np.where(workable.too_long(shapes.extent), 2, 1)
        is_sliver = (shapes.area < least_area) | ~holds_pad(cells, cut, workable.pad)
        piece, host = _neighbours(cells, cut)
        rank = shapes.area + np.random.default_rng(0).random(len(shapes.area))  # ties in a row would join slowly
        grows = (rank[host] > rank[piece]) & (shapes.area[piece] + shapes.area[host] <= 2 * brick_area)
        allowed = is_sliver[piece] & (~is_sliver[host] | grows)
        piece, host = piece[allowed], host[allowed]
        if not len(piece):
            break
        cost = _misfit(shapes, piece, host) / brick_area + _unlikeness(cut, traits, piece, host)
        best = best_of_each(piece, -cost)
        best = best[~np.isin(host[best], piece[best])]
        cut = _joined(cut, piece[best], host[best])
    return cut


def join_down_to(count: int, cells: Cells, cut: Ints, traits: Floats, workable: Workable) -> Ints:
    """Joins the smallest neighbours until `count` are left, or none touch."""
    mean_area = len(cells) / count
    while (excess := int(cut.max()) + 1 - count) > 0:
        one, other = _neighbours(cells, cut)
        if not len(one):
            break
        shapes = shapes_of(cells, cut)
        cost = (shapes.area[one] + shapes.area[other] + _misfit(shapes, one, other)) / mean_area
        cost += _unlikeness(cut, traits, one, other) + 2.0 * workable.too_long(_extent(shapes, one, other))
        cheapest = np.argsort(cost, kind="stable")
        pairs = _disjoint(one[cheapest], other[cheapest], (excess + 1) // 2 if excess > 16 else excess)
        cut = _joined(cut, pairs[:, 0], pairs[:, 1])
    return cut


def _neighbours(cells: Cells, cut: Ints) -> tuple[Ints, Ints]:
    """Each pair of cuts that touch, both ways round."""
    count = cut.max() + 1
    one, other = cut[cells.faces[0]], cut[cells.faces[1]]
    keys = np.sort((np.minimum(one, other) * count + np.maximum(one, other))[one != other])
    one, other = np.divmod(keys[np.diff(keys, prepend=-1) > 0], count)
    return np.concatenate([one, other]), np.concatenate([other, one])


def _extent(shapes: Shapes, one: Ints, other: Ints) -> Ints:
    high, low = (
        np.maximum(shapes.high[:, one], shapes.high[:, other]),
        np.minimum(shapes.low[:, one], shapes.low[:, other]),
    )
    return np.asarray(high - low + 1)


def _misfit(shapes: Shapes, piece: Ints, host: Ints) -> Ints:
    """The empty cells that a piece would add to the rectangle around its host."""
    return np.asarray(_extent(shapes, piece, host).prod(axis=0) - shapes.extent.prod(axis=0)[host] - shapes.area[piece])


def _unlikeness(cut: Ints, traits: Floats, one: Ints, other: Ints) -> Floats:
    means = np.array([np.bincount(cut, trait) for trait in traits]) / np.bincount(cut)
    return np.asarray(UNLIKENESS_WEIGHT * np.linalg.norm(means[:, one] - means[:, other], axis=0))


def _disjoint(one: Ints, other: Ints, most: int) -> Ints:
    """The first pairs that share no cut."""
    taken: set[int] = set()
    pairs: list[tuple[int, int]] = []
    for pair in zip(one.tolist(), other.tolist(), strict=True):
        if taken.isdisjoint(pair):
            taken.update(pair)
            pairs.append(pair)
            if len(pairs) == most:
                break
    return np.array(pairs)


def _joined(cut: Ints, piece: Ints, host: Ints) -> Ints:
    owner = np.arange(cut.max() + 1)
    owner[piece] = host
    return renumbered(owner[cut])

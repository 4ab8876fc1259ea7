"""Nested pushbacks: many designs are carved, and the one with the best estimated NPV is kept."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Flags, Ints
from pitplan_service.design.carving import Remainder
from pitplan_service.design.orders import orders_by_value
from pitplan_service.design.pace import Content, Pace
from pitplan_service.design.site import Site

MOST_CELLS_SEARCHED = 40_000
SIDES = 8  # from which a pushback may be taken
SIZES = (0.75, 0.5, 1.0, 1.3)  # of an even share of what is left. The first is the usual one
GROWTH = 1.3  # of a candidate that has no room
# Work is counted in arcs, not timed, so that a case always gets the same design.
MOST_WORK = 160_000_000
PLACE_COST = 4  # of each place in the box around a carving
FIXED_COST = 100_000  # of a carving
CUT_OFFS = (0.0, 0.25, 0.5, 0.75)  # the share of the ore that is dumped at first; it falls to 0 by the end
FLAW_COST = 0.5  # the share of the value lost if all the tonnes were cramped or in loose pieces
BURIED = 0.3  # how much of a flaw it is to lie wholly beneath earlier pushbacks: that is a slice, not a pushback
GRADE_CLASSES = 16


class Step(NamedTuple):
    """How one pushback is chosen."""

    order: int
    size: float
    stand_back: bool


Recipe = tuple[Step, ...]  # the last pushback needs no step: it is what is left


@dataclass(frozen=True, eq=False)
class _Design:
    pushback: Ints
    score: tuple[int, float]  # drawing all the pushbacks comes before any value


def nested_pushbacks(pit: Site, count: int, pace: Pace) -> Ints:
    """Each cell's pushback, from 0. Fewer than `count` are drawn if no more fit."""
    if len(pit.graph) > MOST_CELLS_SEARCHED:
        drawn = _traced_from_coarse(pit, count, pace)
        if drawn.max() + 1 == count:
            return drawn
    sides = SIDES if len(pit.graph) <= MOST_CELLS_SEARCHED else 0
    return _best_of_orders(
        pit, count, orders_by_value(pit.graph, pit.content(), pace, pit.blocks.grid.metres, sides), pace
    )


def _traced_from_coarse(pit: Site, count: int, pace: Pace) -> Ints:
    """Designs a large pit on larger cells, and carves the same pushbacks from its own."""
    factor = 2
    while len(pit.graph) / (factor**2 * min(factor, len(pit.graph.benches))) > MOST_CELLS_SEARCHED / 2:
        factor += 1
    coarse = pit.coarsened(factor)
    planned = pit.total(coarse.by_row(nested_pushbacks(coarse, count, pace), count - 1) * pit.blocks.rock)
    rest, left = Remainder.all_of(pit), np.arange(len(pit.graph))
    planned, pushback = (planned / rest.rock).round(), np.zeros(len(left), np.int64)
    for number in range(count - 1):
        carved = rest.carve(rest.graph.with_cones(planned[left] <= number), stand_back=False)
        if carved.all() or not carved.any():
            break
        rest, left = rest.without(carved), left[~carved]
        pushback[left] = number + 1
    return pushback


def _best_of_orders(pit: Site, count: int, orders: list[Ints], pace: Pace) -> Ints:
    """The first order starts in the middle, and any others go round the sides."""
    search = _Search(Remainder.all_of(pit), count, orders, pit.content(), pace)
    # From the middle outwards, then always from one side, then from opposite sides in turn.
    for stand_back in (True, False):
        search.consider((Step(0, SIZES[0], stand_back),) * (count - 1))
    sides = len(orders) - 1
    for turn in (sides // 2, 0):
        for side in range(sides):
            later = [Step(1 + (side + turn * step) % sides, SIZES[0], False) for step in range(count - 2)]
            search.consider((Step(0, SIZES[0], True), *later))
    improved = True
    while improved:
        before = search.recipe
        for recipe in search.variations():
            search.consider(recipe)
        improved = search.recipe != before
    assert search.best is not None
    return search.best.pushback


class _Search:
    def __init__(self, pit: Remainder, count: int, orders: list[Ints], content: Content, pace: Pace) -> None:
        self.pit, self.count, self.orders, self.content, self.pace = pit, count, orders, content, pace
        self.recipe: Recipe = ()
        self.best: _Design | None = None
        self.tried: set[Recipe] = set()
        self.work = 0
        self.bench = pit.graph.index[2].max() - pit.graph.index[2]
        self.grade_class = _grade_classes(content)

    def variations(self) -> Iterator[Recipe]:
        """The best recipe so far, with one step changed."""
        for at in range(self.count - 1):
            for size, stand_back in product(SIZES, (True, False)):
                yield self._changed(at, self.recipe[at]._replace(size=size, stand_back=stand_back))
            for order in range(len(self.orders)):
                yield self._changed(at, self.recipe[at]._replace(order=order))

    def _changed(self, at: int, step: Step) -> Recipe:
        return (*self.recipe[:at], step, *self.recipe[at + 1 :])

    def consider(self, recipe: Recipe) -> None:
        if recipe in self.tried or self.work > MOST_WORK:
            return
        self.tried.add(recipe)
        design = self._drawn(recipe)
        if self.best is None or design.score > self.best.score:
            self.recipe, self.best = recipe, design

    def _drawn(self, recipe: Recipe) -> _Design:
        pushback = np.zeros(len(self.bench), np.int64)
        shared = self._steps_shared_with_best(recipe)
        if self.best is not None:
            pushback = self.best.pushback.clip(max=shared)
        left = np.flatnonzero(pushback == shared)
        rest = self.pit.without(pushback < shared)
        for number in range(shared, len(recipe)):
            carved = self._carved(rest, left, recipe[number], self.count - number)
            if carved.all() or not carved.any():
                break
            rest, left = rest.without(carved), left[~carved]
            pushback[left] = number + 1
        value = self._npv(pushback)
        return _Design(pushback, (int(pushback.max()), value - abs(value) * FLAW_COST * self._flawed_share(pushback)))

    def _steps_shared_with_best(self, recipe: Recipe) -> int:
        """Those pushbacks need not be carved again."""
        if self.best is None:
            return 0
        differs = [own != other for own, other in zip(recipe, self.recipe, strict=True)]
        return min(differs.index(True), self.best.score[0])

    def _carved(self, rest: Remainder, left: Ints, step: Step, still_to_draw: int) -> Flags:
        order = np.argsort(self.orders[step.order][left])
        share_before = np.empty(len(left))
        share_before[order] = (np.cumsum(rest.rock[order]) - rest.rock[order]) / rest.rock.sum()
        pays = self.content.value[left] > 0
        share = target = step.size / still_to_draw
        while True:
            self.work += rest.graph.above.size + PLACE_COST * rest.squares.is_air.size + FIXED_COST
            wanted = share_before < share
            needed = rest.graph.with_cones(wanted & pays)  # no stripping that uncovers nothing
            carved = rest.carve(needed if pays.any() else wanted, step.stand_back)
            if share >= 1 or rest.rock[carved].sum() >= target * rest.rock.sum() / GROWTH**2:
                return carved
            share *= GROWTH

    def _npv(self, pushback: Ints) -> float:
        """With the best of a few falling cut-offs, since rich ore early is worth most when poor ore can be dumped."""
        benches = int(self.bench.max()) + 1
        panels = (int(pushback.max()) + 1) * benches
        parcels = self.content.by(
            (pushback * benches + self.bench) * GRADE_CLASSES + self.grade_class, panels * GRADE_CLASSES
        )
        rock, ore, margin, base = (amounts.reshape(panels, GRADE_CLASSES) for amounts in parcels)
        still_to_dig = 1 - np.cumsum(rock.sum(axis=1)) / rock.sum()
        values = []
        for cut_off in CUT_OFFS:
            kept = (np.arange(1, GRADE_CLASSES + 1) - GRADE_CLASSES * cut_off * still_to_dig[:, None]).clip(0, 1)
            values.append(
                self.pace.npv(Content(*(part.sum(axis=1) for part in (rock, ore * kept, margin * kept, base))))
            )
        return max(values)

    def _flawed_share(self, pushback: Ints) -> float:
        flawed = BURIED * self.pit.rock[~self.pit.graph.daylit(pushback)].sum()
        for number in range(pushback.max() + 1):
            own = pushback == number
            flawed += self.pit.rock[own & ~(self.pit.squares.roomy(own) & self.pit.largest_piece(own))].sum()
        return float(flawed / self.pit.rock.sum())


def _grade_classes(content: Content) -> Ints:
    """Classes of equal ore tonnes, from the lowest margin a tonne to the highest."""
    order = np.argsort(content.margin / np.where(content.ore > 0, content.ore, 1.0), kind="stable")
    share = np.empty(len(order))
    share[order] = np.cumsum(content.ore[order]) / (content.ore.sum() or 1.0)
    return (share * GRADE_CLASSES).astype(np.int64).clip(max=GRADE_CLASSES - 1)

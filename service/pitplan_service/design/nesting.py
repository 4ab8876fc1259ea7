"""Nested pushbacks: many designs are carved, and the one with the best estimated NPV is kept."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Flags, Ints
from pitplan_service.design.carving import Remainder
from pitplan_service.design.pace import Content, Pace

SIZES = (0.75, 0.5, 1.0, 1.3)  # of an even share of what is left. The first is the usual one
GROWTH = 1.3  # of a candidate that has no room
MOST_CELLS_CARVED = 6_000_000  # over all designs tried. Counted, not timed, so that a case always gets the same design
FIXED_COST = 4_000  # of a carving, in cells
CUT_OFFS = (0.0, 0.25, 0.5, 0.75)  # the share of the ore that is dumped at first; it falls to 0 by the end
FLAW_COST = 0.5  # the share of the value lost if all the tonnes were cramped or in loose pieces
GRADE_CLASSES = 16


class Step(NamedTuple):
    """How one pushback is chosen."""

    order: int
    size: float


Recipe = tuple[Step, ...]  # the last pushback needs no step: it is what is left


@dataclass(frozen=True, eq=False)
class _Design:
    pushback: Ints
    score: tuple[int, float]  # drawing all the pushbacks comes before any value


def nested_pushbacks(pit: Remainder, count: int, orders: list[Ints], content: Content, pace: Pace) -> Ints:
    """Each cell's pushback, from 0. Fewer than `count` are drawn if no more fit."""
    search = _Search(pit, count, orders, content, pace)
    for size in SIZES[:2]:
        for order in range(len(orders)):
            search.consider((Step(order, size),) * (count - 1))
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
        self.bench = pit.ground.index[2].max() - pit.ground.index[2]
        self.grade_class = _grade_classes(content)

    def variations(self) -> Iterator[Recipe]:
        """The best recipe so far, with one step changed."""
        for at in range(self.count - 1):
            for order in range(len(self.orders)):
                yield (*self.recipe[:at], self.recipe[at]._replace(order=order), *self.recipe[at + 1 :])
            for size in SIZES:
                yield (*self.recipe[:at], self.recipe[at]._replace(size=size), *self.recipe[at + 1 :])

    def consider(self, recipe: Recipe) -> None:
        if recipe in self.tried or self.work > MOST_CELLS_CARVED:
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
            self.work += len(left) + FIXED_COST
            wanted = share_before < share
            needed = rest.ground.with_cones(wanted & pays)  # no stripping that uncovers nothing
            carved = rest.carve(needed if pays.any() else wanted, in_one_piece=True)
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
        flawed = 0.0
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

"""Takes nested pushbacks from a pit one after another, leaving room to work on both sides of each wall."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitplan_service.arrays import Flags, Floats
from pitplan_service.design.cell_graph import CellGraph
from pitplan_service.design.site import Site
from pitplan_service.design.smoothing import narrowed
from pitplan_service.design.squares import Squares

# A crescent ends in thin tips. Taking in every last one would chase them right round the pit.
TIPS = 0.02  # of a pushback's tonnes
CRUMB = 0.25  # of a pushback's tonnes: a smaller piece that it would cut off is dug with it


@dataclass(frozen=True, eq=False)
class Remainder:
    """What earlier pushbacks have left of the pit."""

    graph: CellGraph
    squares: Squares
    rock: Floats
    gap: int  # cells in plan between benches that still count as one piece; above 0 only for very flat walls

    @classmethod
    def all_of(cls, pit: Site) -> "Remainder":
        return cls(pit.graph, pit.squares.open_to_the_sky(), pit.total(pit.blocks.rock), pit.gap)

    def without(self, pushback: Flags) -> "Remainder":
        return Remainder(self.graph.subset(~pushback), self.squares.subset(~pushback), self.rock[~pushback], self.gap)

    def carve(self, wanted: Flags, stand_back: bool) -> Flags:
        """A pushback near the wanted one. Both obey the slope. It may come out empty, or as all that is left.

        Where it comes too near the final wall, it either stands back or goes right up to it. Its own slivers and
        loose pieces are left for later. From then on it only grows, until neither it nor the rest has a sliver.
        """
        if stand_back:
            wanted = self.graph.uncovered(wanted & ~self._room_for(~wanted))
        pushback = narrowed(self.graph, self.squares, wanted, exempt=~self._has_room)
        if not pushback.any():
            return pushback
        pushback = self.graph.uncovered(self.largest_piece(pushback))
        while (more := self._must_go_with(pushback)).any():
            pushback = self.graph.extended(pushback, more)
        return pushback

    def largest_piece(self, chosen: Flags) -> Flags:
        piece = self.squares.pieces(chosen, self.gap)
        return np.asarray(piece == np.bincount(piece, self.rock * chosen).argmax())

    @cached_property
    def _everything(self) -> Flags:
        return np.ones(len(self.graph), np.bool_)

    @cached_property
    def _has_room(self) -> Flags:
        """The others are cramped whatever is done."""
        return self.squares.roomy(self._everything)

    def _cramped(self, part: Flags) -> Flags:
        return part & self._has_room & ~self.squares.roomy(part)

    def _must_go_with(self, pushback: Flags) -> Flags:
        tolerated = TIPS * min(self.rock[pushback].sum(), self.rock[~pushback].sum())
        if self.rock[slivers := self._cramped(~pushback)].sum() > tolerated:
            return slivers
        if self.rock[self._cramped(pushback)].sum() > tolerated:
            return self._room_for(pushback)
        return self._crumbs(pushback)

    def _room_for(self, part: Flags) -> Flags:
        """The cells that would give each of its cramped cells the square that it most nearly has."""
        if not (cramped := self._cramped(part)).any():
            return cramped
        score = np.where(self.squares.inside(self._everything), -self.squares.totals(self.rock * ~part), -np.inf)
        return self.squares.cells_in(self.squares.best(score, cramped)) & ~part

    def _crumbs(self, pushback: Flags) -> Flags:
        """Small pieces of the rest that adjoin this pushback."""
        piece = self.squares.pieces(~pushback, self.gap)
        tonnes = np.bincount(piece, self.rock * ~pushback)
        is_crumb = (tonnes > 0) & (tonnes < min(CRUMB * self.rock[pushback].sum(), tonnes.max()))
        if not is_crumb.any():
            return ~self._everything
        body = self.squares.pieces(self._everything, self.gap)
        return np.asarray(is_crumb[piece] & np.isin(body, np.unique(body[pushback])))

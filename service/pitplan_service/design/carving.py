"""Takes pushbacks from a pit one after another, leaving room to work on both sides of each wall."""

from dataclasses import dataclass

import numpy as np

from pitplan_service.arrays import Flags, Floats
from pitplan_service.design.ground import Ground
from pitplan_service.design.smoothing import narrowed
from pitplan_service.design.squares import Squares

MOST_ROUNDS = 4
CRUMB = 0.25  # of a pushback's tonnes: a smaller piece that it would cut off is dug with it


@dataclass(frozen=True, eq=False)
class Remainder:
    """What earlier pushbacks have left of the pit."""

    ground: Ground
    squares: Squares
    rock: Floats
    gap: int  # cells in plan between benches that still count as one piece; above 0 only for very flat walls

    def without(self, pushback: Flags) -> "Remainder":
        return Remainder(self.ground.subset(~pushback), self.squares.subset(~pushback), self.rock[~pushback], self.gap)

    def carve(self, wanted: Flags, in_one_piece: bool) -> Flags:
        """A pushback near the wanted one. Both obey the slope. It may come out empty, or as all that is left.

        Its own slivers wait for a later pushback. Slivers that it would leave against the final wall go with it.
        """
        had_room = self.squares.roomy(np.ones(len(self.ground), np.bool_))
        pushback = wanted
        for _ in range(MOST_ROUNDS):
            pushback = narrowed(self.ground, self.squares, pushback, exempt=~had_room)
            if in_one_piece and pushback.any():
                pushback = self.ground.uncovered(self.largest_piece(pushback))
            stranded = (~pushback & had_room & ~self.squares.roomy(~pushback)) | self._crumbs(pushback)
            if not stranded.any():
                break
            pushback = self._with_room_around(pushback, stranded)
        return pushback

    def largest_piece(self, chosen: Flags) -> Flags:
        piece = self.squares.pieces(chosen, self.gap)
        return np.asarray(piece == np.bincount(piece, self.rock * chosen).argmax())

    def _with_room_around(self, pushback: Flags, stranded: Flags) -> Flags:
        """Taking in one sliver can make another, so this goes on until what is left has room."""
        while stranded.any():
            had_room = self.squares.roomy(~pushback)
            pushback = self.ground.with_cones(pushback | stranded)
            stranded = ~pushback & had_room & ~self.squares.roomy(~pushback)
        return pushback

    def _crumbs(self, pushback: Flags) -> Flags:
        """Small pieces of the rest that adjoin this pushback."""
        piece = self.squares.pieces(~pushback, self.gap)
        tonnes = np.bincount(piece, self.rock * ~pushback)
        is_crumb = (tonnes > 0) & (tonnes < min(CRUMB * self.rock[pushback].sum(), tonnes.max()))
        if not is_crumb.any():
            return np.zeros(len(piece), np.bool_)
        body = self.squares.pieces(np.ones(len(piece), np.bool_), self.gap)
        return np.asarray(is_crumb[piece] & np.isin(body, np.unique(body[pushback])))

"""The pit limit: its shells, the exact pit that was asked for, and that pit smoothed."""

from dataclasses import dataclass, replace

import numpy as np

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.design.rules import BadDesign, PitLimit
from pitplan_service.design.shells import nested_shells
from pitplan_service.design.site import Site
from pitplan_service.design.smoothing import smoothed
from pitplan_service.design.values import rock_volume, tv_bip_values

COSTLY = 0.005  # of the pit's value
MOST_CRAMPED = 0.01  # of the pit's tonnes: half of what a workable plan may have


@dataclass(frozen=True, eq=False)
class Pit:
    """Arrays are by the site's cells."""

    factors: Floats  # each shell's revenue factor, rising
    shell: Ints  # the first that holds the cell; len(factors) if none does
    chosen: int  # the shell that is the exact pit
    final: Flags  # after smoothing
    value: Floats  # by the pit limit's own measure, at a factor of 1

    @property
    def exact(self) -> Flags:
        return self.shell <= self.chosen


def find_pit(site: Site, limit: PitLimit, smooth: bool) -> Pit:
    values = site.dollars if limit.tv_bip is None else tv_bip_values(site.blocks, site.cells, limit.tv_bip)
    factors = np.unique([*limit.shells, limit.revenue_factor])
    chosen = int(np.searchsorted(factors, limit.revenue_factor))

    # Only paying cells, and the cones over them, can be in any shell.
    could_pay = site.graph.with_cones(site.total(values.at(factors[-1])) > 0)
    shell = np.full(len(site.graph), len(factors))
    if could_pay.any():
        part = site.subset(could_pay)
        shell[could_pay] = nested_shells(
            part.graph, len(factors), lambda trial: part.total(values.at(factors[part.by_row(trial, 0)]))
        )
    final = shell <= chosen
    if not final.any():
        raise _empty_pit(limit, factors, shell)
    if smooth:
        worth = site.total(values.at(limit.revenue_factor))
        if limit.tv_bip is not None:
            worth = np.where(final, np.maximum(worth, _paid_for_volume(site)), worth)
        final = _with_room(site, final, worth)
    if not final.any():
        cause = "No pit pays once every bench of it is this wide."
        raise BadDesign("too_wide", "min_width", cause, "Lower it, or check the prices and costs.")
    return Pit(factors, shell, chosen, final, site.total(values.at(1.0)))


def _with_room(site: Site, exact: Flags, worth: Floats) -> Flags:
    """Smoothed to the full width, unless that is costly and a little of the floor can be a cell narrower.

    The last ore on a pit's floor is commonly dug from a narrower cut than a working bench needs.
    """
    pit = smoothed(site.graph, site.squares, exact, worth)
    across, along = (max(side - 1, (side + 1) // 2) for side in site.squares.sides)
    if worth[pit].sum() >= (1 - COSTLY) * worth[exact].sum() or (across, along) == site.squares.sides:
        return pit
    narrower = smoothed(site.graph, replace(site.squares, sides=(across, along)), exact, worth)
    rock = site.total(site.blocks.rock)
    is_workable = rock[narrower & ~site.squares.roomy(narrower)].sum() <= MOST_CRAMPED * rock[narrower].sum()
    return narrower if is_workable and worth[narrower].sum() > worth[pit].sum() else pit


def _paid_for_volume(site: Site) -> Floats:
    """Each cell's dollars, as the cubic metres of mining that they would pay for.

    TV:BIP says what ore must not be left behind. So to keep ore that is inside the limit, smoothing strips for as
    long as that pays, even beyond the ratio.
    """
    content = site.content()
    cost = -content.base.sum() / site.total(rock_volume(site.blocks, site.cells)).sum()
    return content.value / cost if cost > 0 else np.full(len(site.graph), -np.inf)


def _empty_pit(limit: PitLimit, factors: Floats, shell: Ints) -> BadDesign:
    first = factors[shell.min()] if shell.min() < len(factors) else None
    if limit.tv_bip is not None:
        cause = f"The pit is empty: none has a TV:BIP under {limit.tv_bip * limit.revenue_factor:g}."
        found = f"The first pit is at {limit.tv_bip * first:g}. " if first else ""
        return BadDesign("empty_pit", "pit_limit", cause, f"{found}Check the ratio, and the rule for ore.")
    found = f"The first pit is at a revenue factor of {first:g}. " if first else ""
    cause = "The pit is empty: no ore pays for its own mining and the rock above it."
    return BadDesign("empty_pit", "pit_limit", cause, f"{found}Check the prices, costs, recoveries and grade units.")

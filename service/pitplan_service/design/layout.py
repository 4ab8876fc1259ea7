"""A block model laid out as a pit and its pushbacks."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pitplan_service.accounts.tables.table import Table
from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.blocks import Blocks
from pitplan_service.deposit.slopes import Slope
from pitplan_service.design.carving import Remainder
from pitplan_service.design.nesting import nested_pushbacks
from pitplan_service.design.pace import Pace, pace_of
from pitplan_service.design.pit import find_pit
from pitplan_service.design.rules import BadDesign, DesignRules
from pitplan_service.design.site import Site, site_of
from pitplan_service.design.strips import strips
from pitplan_service.design.tables import pit_by_pit, pit_table, pushback_table
from pitplan_service.model.case import Case


@dataclass(frozen=True, eq=False)
class Layout:
    whole: Blocks  # as they were given
    pushback: Ints  # by row, from 0; -1 outside the pit and for air
    pushback_names: tuple[str, ...]
    nested: bool  # the pushbacks were drawn as nested pits, which overlap in time
    tables: dict[str, Table]
    idle_areas: tuple[str, ...]  # off-limits areas that hold no rock
    pit: Site

    @cached_property
    def blocks(self) -> Blocks:
        """The same rows, with air in place of the rock outside the pit."""
        inside = self.whole.only(self.pushback >= 0)
        return replace(inside, pushback=self.pushback.clip(min=0), pushback_names=self.pushback_names)

    def narrowest_place(self, pushback: int) -> Floats:
        """The centre of a block in the heaviest patch of this pushback that has no room for a shovel."""
        own = self.pit.holds(self.pushback == pushback)
        patch = Remainder.all_of(self.pit).largest_piece(own & ~self.pit.squares.roomy(own))
        centres = self.whole.centres[self.pit.by_row(patch.astype(np.int64), 0) > 0]
        return np.asarray(centres[np.square(centres - centres.mean(axis=0)).sum(axis=1).argmin()])

    def benches_at_the_edge(self) -> int:
        """The height of the tallest wall that the pit leaves against a side of the model, where no slope holds it."""
        x, y, _ = self.pit.graph.index
        last_x, last_y, _ = self.pit.cells.index.max(axis=1)
        at_edge = (x == 0) | (x == last_x) | (y == 0) | (y == last_y)
        return int(np.unique((x * (last_y + 1) + y)[at_edge], return_counts=True)[1].max(initial=0))


def lay_out(blocks: Blocks, case: Case, rules: DesignRules, slope: Slope, direction: float | None) -> Layout:
    """The case gives the prices, costs and capacities; its cuts are not read. Raises BadDesign."""
    site, pace, tables = site_of(blocks, case, rules, slope), pace_of(case), {}
    if rules.pit_limit is not None:
        pit = find_pit(site, rules.pit_limit, smooth=rules.min_width > 0)
        tables = {
            "pit": pit_table(site, pit, rules.pit_limit),
            "pit_by_pit": pit_by_pit(site, pit, rules.pit_limit, pace),
        }
        site = site.subset(pit.final)
    pace = pace.for_pit(site.total(blocks.rock).sum())
    if rules.pushbacks:
        names = tuple(str(number + 1) for number in range(rules.pushbacks))
        of_cell = _draw_pushbacks(site, rules, pace, direction)
    else:
        names, of_cell = blocks.pushback_names, site.cells.pushback[site.graph.cell]
    tables["pushback_design"] = pushback_table(site, of_cell, names)
    nested = rules.pushbacks > 1 and direction is None
    idle = tuple(name for name, rows in rules.off_limits.items() if not blocks.rock[rows].any())
    return Layout(blocks, site.by_row(of_cell, -1), names, nested, tables, idle, site)


def _draw_pushbacks(pit: Site, rules: DesignRules, pace: Pace, direction: float | None) -> Ints:
    count, grid = rules.pushbacks, pit.blocks.grid
    if count == 1:
        return np.zeros(len(pit.graph), np.int64)
    pushback = nested_pushbacks(pit, count, pace) if direction is None else strips(pit, count, grid.heading(direction))
    if (drawn := int(pushback.max()) + 1) < count:
        width = f"{rules.min_width:,g} m" if rules.min_width else "two blocks"
        cause = f"{count:,} pushbacks do not fit in this pit if each is {width} wide: there was room for {drawn:,}."
        raise BadDesign("too_many_pushbacks", "pushbacks", cause, "Ask for fewer, or for a smaller min_width.")
    return pushback

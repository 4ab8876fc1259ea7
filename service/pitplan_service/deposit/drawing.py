"""From blocks to cuts with their tonnes, grades and precedence."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit import precedence
from pitplan_service.deposit.blocks import Blocks
from pitplan_service.deposit.cells import Cells, cells_of
from pitplan_service.deposit.clustering.bricks import CutRules, cluster
from pitplan_service.deposit.cuts import Cuts
from pitplan_service.deposit.lead import LEAD_ALLOWANCE, lead_arcs, lead_for
from pitplan_service.deposit.slopes import Slope, wall_on
from pitplan_service.deposit.totals import grades_by, total_by


@dataclass(frozen=True)
class MiningRules:
    slope: Slope = "1:5"
    direction: float | None = None  # the azimuth of the advance
    pushback_order: tuple[int, ...] = ()
    max_lead: float | None = None  # metres; applies only with a direction
    nested: bool = False  # on each bench, a pushback is opened from the one before it
    shortens_lead: bool = False  # where cuts are so long that their blocks would pass the allowance

    def for_shaped_cuts(self) -> "MiningRules":
        """Shaping holds single blocks to their allowance, and the centres of cuts drawn on its plan to no less."""
        return replace(self, max_lead=self.max_lead and LEAD_ALLOWANCE * self.max_lead)


@dataclass(frozen=True, eq=False)
class NamedCuts:
    """Cuts that the planner or an earlier plan drew."""

    names: Sequence[str]
    of_row: Ints  # ignored for air

    @staticmethod
    def numbered(cells: Cells, of_cell: Ints) -> "NamedCuts":
        return NamedCuts([str(number + 1) for number in range(of_cell.max() + 1)], of_cell[cells.of_row])


@dataclass(frozen=True, eq=False)
class Drawing:
    cuts: Cuts
    block_cut: Ints  # -1 for air
    cells: Cells
    dropped_arcs: int  # those into a later pushback


def draw_cuts(blocks: Blocks, rules: CutRules | NamedCuts, mining: MiningRules) -> Drawing:
    cells = cells_of(blocks)
    wall = wall_on(cells, mining.slope)
    heading = None if mining.direction is None else blocks.grid.heading(mining.direction)
    solid = np.flatnonzero(cells.of_row >= 0)
    cell = cells.of_row[solid]
    if isinstance(rules, NamedCuts):
        ids, cut, pushback = _on_one_bench(rules, blocks, cells, solid)
    else:
        cut = cluster(blocks, cells, rules, heading, wall.set_back)[cell]
        ids, pushback = tuple(str(number + 1) for number in range(cut.max() + 1)), np.zeros(cut.max() + 1, np.int64)
        pushback[cut] = cells.pushback[cell]

    holds = sparse.csr_array((np.ones(len(cut)), (cell, cut)))
    holds.data[:] = 1.0
    arcs = precedence.vertical_arcs(cells, holds, wall)
    if heading is not None:
        arcs = np.vstack([arcs, _arcs_on_benches(cells, holds, pushback, heading, mining)])
    elif mining.nested:
        arcs = np.vstack([arcs, precedence.nesting_arcs(cells, holds, pushback)])
    dropped = precedence.into_later_pushback(arcs, pushback, mining.pushback_order)
    block_cut = np.full(len(blocks), -1)
    block_cut[solid] = cut
    cuts = Cuts(
        ids=ids,
        pushback_names=blocks.pushback_names,
        pushback=pushback,
        ore=total_by(block_cut, blocks.ore),
        oi=total_by(block_cut, blocks.oi),
        waste=total_by(block_cut, blocks.waste),
        tcs=total_by(block_cut, blocks.tcs),
        arcs=arcs[~dropped],
        grades=grades_by(blocks, block_cut),
        quantities={name: total_by(block_cut, amounts) for name, amounts in blocks.quantities.items()},
        centres=blocks.grid.to_world(precedence.mean_index(cells, holds) + cells.first_centre).round(6),
        bench_height=blocks.grid.size[2],
    )
    return Drawing(cuts, block_cut, cells, int(dropped.sum()))


def _arcs_on_benches(
    cells: Cells, holds: sparse.csr_array, pushback: Ints, heading: Floats, mining: MiningRules
) -> Ints:
    directional = precedence.directional_arcs(cells, holds, heading)
    if (max_lead := mining.max_lead) is None:
        return directional
    if mining.shortens_lead:
        max_lead = lead_for(precedence.lengths_of(cells, holds, heading), max_lead)
    bench = precedence.mean_index(cells, holds)[:, 2].round().astype(np.int64)
    face = bench * (pushback.max() + 1) + pushback
    advance = precedence.advance_of(cells, holds, heading)
    return np.vstack([directional, lead_arcs(face, advance, directional, max_lead)])


def _on_one_bench(named: NamedCuts, blocks: Blocks, cells: Cells, solid: Ints) -> tuple[tuple[str, ...], Ints, Ints]:
    """Ids, each solid row's cut and each cut's pushback. A name used on several benches or pushbacks gives several."""
    depth = cells.index[2].max() - cells.index[2]
    place = (named.of_row[solid], blocks.pushback[solid], depth[cells.of_row[solid]])
    sizes = tuple(int(part.max()) + 1 for part in place)
    keys, cut = np.unique(np.ravel_multi_index(place, sizes), return_inverse=True)
    name, pushback, _ = np.unravel_index(keys, sizes)
    return _distinct([named.names[index] for index in name]), cut, pushback.astype(np.int64)


def _distinct(names: list[str]) -> tuple[str, ...]:
    """Numbers each repeated name: A/1, A/2."""
    uses, numbered = Counter(names), Counter[str]()
    ids = []
    for name in names:
        own = name
        while uses[name] > 1 and own in uses:
            numbered[name] += 1
            own = f"{name}/{numbered[name]}"
        ids.append(own)
    return tuple(ids)

"""From blocks to cuts with their tonnes, grades and precedence."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit import precedence
from pitplan_service.deposit.blocks import Blocks, material_of
from pitplan_service.deposit.cells import Cells, cells_of
from pitplan_service.deposit.clustering.bricks import CutRules, cluster
from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.deposit.lead import lead_arcs
from pitplan_service.deposit.slopes import Slope, wall_on


@dataclass(frozen=True)
class MiningRules:
    slope: Slope = "1:5"
    direction: float | None = None  # the azimuth of the advance
    pushback_order: tuple[int, ...] = ()
    max_lead: float | None = None  # metres; applies only with a direction


@dataclass(frozen=True, eq=False)
class NamedCuts:
    """Cuts that the planner or an earlier plan drew."""

    names: Sequence[str]
    of_row: Ints  # ignored for air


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
        arcs = np.vstack([arcs, _arcs_on_benches(cells, holds, pushback, heading, mining.max_lead)])
    dropped = precedence.into_later_pushback(arcs, pushback, mining.pushback_order)
    block_cut = np.full(len(blocks), -1)
    block_cut[solid] = cut
    cuts = Cuts(
        ids=ids,
        pushback_names=blocks.pushback_names,
        pushback=pushback,
        ore=_total(block_cut, blocks.ore),
        oi=_total(block_cut, blocks.oi),
        waste=_total(block_cut, blocks.waste),
        tcs=_total(block_cut, blocks.tcs),
        arcs=arcs[~dropped],
        grades=_grades(blocks, block_cut),
        quantities={name: _total(block_cut, amounts) for name, amounts in blocks.quantities.items()},
        centres=blocks.grid.to_world(precedence.mean_index(cells, holds) + cells.first_centre).round(6),
        bench_height=blocks.grid.size[2],
    )
    return Drawing(cuts, block_cut, cells, int(dropped.sum()))


def _arcs_on_benches(
    cells: Cells, holds: sparse.csr_array, pushback: Ints, heading: Floats, max_lead: float | None
) -> Ints:
    directional = precedence.directional_arcs(cells, holds, heading)
    if max_lead is None:
        return directional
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


def _total(block_cut: Ints, amounts: Floats) -> Floats:
    return np.bincount(block_cut + 1, amounts)[1:].astype(np.float64)


def _grades(blocks: Blocks, block_cut: Ints) -> dict[str, Floats]:
    """A column that serves every material gives one for each, since a cut's ore and OI are different blocks."""
    tonnes = {material: blocks.tonnes(material) for material in Material} | {Material.WASTE: blocks.waste}
    grades = {}
    for name, grade in blocks.grades.items():
        owner = material_of(name)
        grades[name] = _mean(block_cut, grade, tonnes[owner or Material.ROCK], 0.0)
        for material in (Material.ORE, Material.OI, Material.TCS, Material.WASTE):
            own_name = f"{material.name.lower()}_{name}"
            if owner is None and own_name not in blocks.grades and tonnes[material].any():
                without = grades[name] if material is Material.WASTE else 0.0  # a cut with no waste can be dumped
                grades[own_name] = _mean(block_cut, grade, tonnes[material], without)
    return grades


def _mean(block_cut: Ints, grade: Floats, tonnes: Floats, without: Floats | float) -> Floats:
    weight = np.where(np.isnan(grade), 0.0, tonnes)
    known = _total(block_cut, weight)
    return np.where(
        known > 0, _total(block_cut, weight * np.nan_to_num(grade)) / np.where(known > 0, known, 1), without
    )

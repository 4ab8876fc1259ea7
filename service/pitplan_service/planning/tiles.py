"""The pit as tiles, which are what shaping moves: single cells, or small squares of them in a large pit."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pitplan_service.arrays import Ints
from pitplan_service.deposit.clustering.lanes import lanes_of
from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.deposit.drawing import NamedCuts, draw_cuts
from pitplan_service.deposit.lead import LEAD_ALLOWANCE
from pitplan_service.deposit.slopes import wall_on
from pitplan_service.deposit.workings import BlockMap, Workings
from pitplan_service.graph.adjacency import Neighbours, neighbours
from pitplan_service.model.case import Case
from pitplan_service.model.problem import Problem
from pitplan_service.rules.reduction import Reduction
from pitplan_service.search.elastic import Elastic, make_elastic
from pitplan_service.search.presolve.windows import tighten

MOST_TILES = 60_000
COARSE_TILES = 10_000  # for the first rounds

_BESIDE = ((1, 0, 0), (0, 1, 0))
_TOUCHING = tuple(step for step in itertools.product((-1, 0, 1), repeat=3) if step > (0, 0, 0))


@dataclass(frozen=True, eq=False)
class Tiles:
    """The case with each tile as a cut, and how the tasks of its problem lie."""

    case: Case
    workings: Workings
    elastic: Elastic
    of_cell: Ints  # each cell's cut in `case`
    task_of_cell: Ints  # -1 where fixed periods have dug it
    held_period: Ints  # by cell: the period in which they did
    beside: Neighbours  # `lag` is the length of the shared face, in cells
    touching: Neighbours

    @property
    def problem(self) -> Problem:
        return self.elastic.problem

    @property
    def tile_count(self) -> int:
        return int(self.of_cell.max()) + 1

    @property
    def tile_name(self) -> str:
        if self.workings.cut_rules is None:
            return "given cuts"
        return "blocks" if self.tile_count == len(self.of_cell) else "tiles of blocks"


def tile_side(workings: Workings, most_tiles: int = MOST_TILES) -> int:
    return math.ceil(math.sqrt(len(workings.cells) / most_tiles))


def tile_sides(workings: Workings) -> list[int]:
    """From the coarsest tiles that shaping starts on to the finest that it can afford. Two fit in the lead."""
    sides, mining, grid = [tile_side(workings, COARSE_TILES), tile_side(workings)], workings.mining, workings.cells.grid
    if mining.direction is not None and mining.max_lead:
        step = np.abs(grid.metres[:2] * grid.heading(mining.direction)).sum()
        sides = [min(side, 1 + int(LEAD_ALLOWANCE * mining.max_lead / 2 / step)) for side in sides]
    return list(dict.fromkeys(sides))


def square_tiles(case: Case, workings: Workings, side: int) -> Tiles:
    label = square_labels(workings, side)
    drawing = draw_cuts(
        workings.pit, NamedCuts.numbered(workings.cells, label), replace(workings.mining, max_lead=None)
    )
    block_map = BlockMap(workings, drawing.block_cut)
    cuts = _with_lead_gates(drawing.cuts, block_map) if workings.mining.max_lead else drawing.cuts
    return cuts_as_tiles(replace(case, cuts=cuts), block_map)


def cuts_as_tiles(case: Case, block_map: BlockMap) -> Tiles:
    workings, reduction = block_map.workings, Reduction(case, for_search=True)
    problem = tighten(reduction.problem)
    task, held = tasks_of_cuts(case, reduction)[block_map.cut_of_cell], np.zeros(len(case.cuts), np.int64)
    if case.fixed is not None:
        dug = case.fixed.take(np.argsort(case.fixed.tonnes * (case.fixed.material == Material.ROCK)))
        held[dug.cut] = dug.period  # the heaviest row of each cut comes last
    beside, touching = (_links(workings, task, len(problem), steps) for steps in (_BESIDE, _TOUCHING))
    elastic = make_elastic(problem, case.preemptive)
    return Tiles(case, workings, elastic, block_map.cut_of_cell, task, held[block_map.cut_of_cell], beside, touching)


def tasks_of_cuts(case: Case, reduction: Reduction) -> Ints:
    """-1 for a cut that fixed periods have dug."""
    task, is_cut = np.full(len(case.cuts), -1), reduction.problem.is_cut
    task[reduction.cut_numbers()[is_cut]] = np.flatnonzero(is_cut)
    return task


def square_labels(workings: Workings, side: int) -> Ints:
    """Each bench's joints are staggered against those above, so that walls which follow them stay steep."""
    cells, mining = workings.cells, workings.mining
    if side == 1:
        return np.arange(len(cells))
    if mining.direction is None:
        x, y = (cells.index[:2] + cells.index[2] * (side // 2)) // side
        return cells.pieces(x * (y.max() + 1) + y)
    heading, set_back = cells.grid.heading(mining.direction), wall_on(cells, mining.slope).set_back
    lanes = lanes_of(cells, heading, set_back, cells.total(workings.pit.ore), workings.tonnes)
    return cells.pieces(lanes.lay(side, side, np.zeros(2)))


def _with_lead_gates(cuts: Cuts, block_map: BlockMap) -> Cuts:
    """Holds `max_lead` through cuts of no tonnes, each standing for all of a face up to a line across it.

    Arcs between the tiles themselves would number one for each tile and lane.
    """
    workings, tile = block_map.workings, block_map.cut_of_cell
    assert workings.advance is not None and cuts.centres is not None
    advance, lead = workings.advance - workings.advance.min(), LEAD_ALLOWANCE * workings.lead
    front, rear, bench = np.zeros(len(cuts)), np.full(len(cuts), np.inf), np.zeros(len(cuts), np.int64)
    np.maximum.at(front, tile, advance)
    np.minimum.at(rear, tile, advance)
    bench[tile] = workings.cells.index[2]
    lead = max(lead, 2 * (front - rear).max())  # or two tiles abreast could wait for each other
    spacing = min(workings.cells.grid.metres[:2].min(), lead / 4) / 2
    line = np.floor(rear / spacing + 1e-6).astype(np.int64)
    last_awaited = np.floor((front - lead) / spacing - 1e-6).astype(np.int64)
    face, lines = bench * len(cuts.pushback_names) + cuts.pushback, int(line.max()) + 1
    keys, member, own_gate = np.unique(face * lines + line, return_index=True, return_inverse=True)
    awaited = np.searchsorted(keys, face * lines + last_awaited, side="right") - 1
    waits = np.flatnonzero((awaited >= 0) & (face[member][awaited] == face))
    follows = np.flatnonzero(np.diff(face[member]) == 0)
    gate = len(cuts) + np.arange(len(keys))
    pairs = (gate[own_gate], np.arange(len(cuts))), (waits, gate[awaited[waits]]), (gate[follows + 1], gate[follows])
    nothing = np.zeros(len(keys))
    return replace(
        cuts,
        ids=(*cuts.ids, *(f"line {number}" for number in range(len(keys)))),
        pushback=np.append(cuts.pushback, cuts.pushback[member]),
        ore=np.append(cuts.ore, nothing),
        oi=np.append(cuts.oi, nothing),
        waste=np.append(cuts.waste, nothing),
        tcs=np.append(cuts.tcs, nothing),
        arcs=np.vstack([cuts.arcs, *map(np.column_stack, pairs)]),
        grades={name: np.append(grade, grade[member]) for name, grade in cuts.grades.items()},
        quantities={name: np.append(amounts, nothing) for name, amounts in cuts.quantities.items()},
        centres=np.vstack([cuts.centres, cuts.centres[member]]),
    )


def _links(workings: Workings, task: Ints, tasks: int, steps: tuple[tuple[int, ...], ...]) -> Neighbours:
    """Between the tasks that have cells one of these steps apart, either way, with the number of such pairs."""
    pairs = sparse.csr_array((tasks, tasks), dtype=np.int64)
    for step in steps:
        cell = workings.neighbours(*step)
        other = np.where(cell >= 0, task[cell], -1)
        linked = (other != task) & (other >= 0) & (task >= 0)
        pairs += sparse.csr_array((np.ones(linked.sum(), np.int64), (task[linked], other[linked])), (tasks, tasks))
    both_ways = (pairs + pairs.T).tocoo()
    return neighbours(tasks, both_ways.row, both_ways.col, both_ways.data)

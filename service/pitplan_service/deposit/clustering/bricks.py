"""Cells into cuts: lay bricks, mend the slivers, then spend what is left of the count where the rock varies."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.blocks import Blocks
from pitplan_service.deposit.cells import MAX_SPAN, Cells
from pitplan_service.deposit.clustering.geology import traits_of
from pitplan_service.deposit.clustering.joining import join_down_to, mend_slivers
from pitplan_service.deposit.clustering.lanes import Lanes, lanes_of
from pitplan_service.deposit.clustering.parting import part_up_to
from pitplan_service.deposit.clustering.shapes import Workable, shapes_of

CELLS_PER_CUT = 16
DEFAULT_WIDTH = 2  # blocks
GEOLOGY_SHARE = 0.04  # of the count, kept for parting bricks where grade or material changes
ROCK_TYPE_SHARE = 0.25  # the same, when the blocks have rock types
LOOSE_BELOW = 0.5  # of a cut's mean area: a smaller piece of a bench is loose
LOOSE_SHARE = 0.05  # of the count, which loose pieces may take from it
SIZING_ROUNDS = 6
SIZING_TOLERANCE = 0.02


@dataclass(frozen=True)
class CutRules:
    count: int = 0  # 0 means one for every CELLS_PER_CUT
    min_width: float = 0.0  # metres; 0 means DEFAULT_WIDTH, where the count leaves room
    max_aspect: float = 3.0
    seed: int = 0
    grade_columns: frozenset[str] = frozenset()  # those that cuts should be even in


def cluster(blocks: Blocks, cells: Cells, rules: CutRules, heading: Floats | None, set_back: Floats) -> Ints:
    """Each cell's cut, numbered by pushback, then down the benches, then along the lanes."""
    count = min(count_to_draw(cells, rules), len(cells))
    workable = _workable(cells, rules, count)
    traits = traits_of(blocks, cells, rules.grade_columns)
    lanes = lanes_of(cells, heading, set_back, cells.total(blocks.ore), cells.total(blocks.rock))
    phase = np.random.default_rng(rules.seed).random(2) if rules.seed else np.zeros(2)
    bricks = count * (1 - (GEOLOGY_SHARE if blocks.rock_type is None else ROCK_TYPE_SHARE))

    cut, area = _lay_about(bricks, cells, lanes, traits, workable, phase)
    width, length = lanes.brick(area, workable)
    brick = np.array([width, length] if lanes.axis else [length, width])
    cut = join_down_to(count, cells, cut, traits, workable)
    cut = part_up_to(count, cells, cut, traits, workable, brick)
    if not rules.min_width:
        cut = part_up_to(count, cells, cut, traits, replace(workable, pad=(1, 1)), brick)
    return _in_mining_order(cells, cut, lanes)


def count_to_draw(cells: Cells, rules: CutRules) -> int:
    """Each loose piece takes a cut, so those beyond a few come on top of the count, and the rest keep their share."""
    count = rules.count or math.ceil(len(cells) / CELLS_PER_CUT)
    area = np.bincount(cells.pieces(np.zeros(len(cells), np.int64))) * (count / len(cells))  # in cuts
    excess = (1 - area[area < LOOSE_BELOW]).sum()
    return count + round(excess) if excess > max(LOOSE_SHARE * count, 1) else count


def _workable(cells: Cells, rules: CutRules, count: int) -> Workable:
    cell = cells.grid.metres[:2]
    width = rules.min_width or DEFAULT_WIDTH * cell.min()
    along_x, along_y = np.ceil(width / cell - 1e-6).clip(1, MAX_SPAN).astype(np.int64).tolist()
    if not rules.min_width and along_x * along_y * count > len(cells):
        along_x = along_y = 1
    return Workable(cell, (along_x, along_y), rules.max_aspect)


def _lay_about(
    bricks: float, cells: Cells, lanes: Lanes, traits: Floats, workable: Workable, phase: Floats
) -> tuple[Ints, float]:
    """The drawing whose count is nearest `bricks`, and their area. Edges make the count hard to foresee."""
    area = len(cells) / bricks
    best: tuple[float, Ints, float] | None = None
    for _ in range(SIZING_ROUNDS):
        width, length = lanes.brick(area, workable)
        cut = mend_slivers(cells, cells.pieces(lanes.lay(width, length, phase)), traits, workable, width * length)
        drawn = int(workable.lengths(shapes_of(cells, cut).extent).sum())  # once the long ones are parted
        miss = abs(drawn / bricks - 1) * (3.0 if drawn > bricks else 1.0)  # parting spoils less than joining
        if best is None or miss < best[0]:
            best = miss, cut, area
        if miss <= SIZING_TOLERANCE:
            break
        area = min(area * drawn / bricks, len(cells))
    assert best is not None
    return best[1], best[2]


def _in_mining_order(cells: Cells, cut: Ints, lanes: Lanes) -> Ints:
    area = np.bincount(cut)
    keys = [np.bincount(cut, key) / area for key in (lanes.across, lanes.along, -cells.index[2], cells.pushback)]
    return np.argsort(np.lexsort(keys))[cut]

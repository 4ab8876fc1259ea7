"""What makes cells alike, so that cuts are joined where they agree and parted where they differ."""

from collections.abc import Collection

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.deposit.blocks import Blocks, material_of
from pitplan_service.deposit.cells import Cells
from pitplan_service.deposit.cuts import Material

MOST_ROCK_TYPES = 8  # rarer ones count as one
MOST_GRADES = 6
ROCK_TYPE_WEIGHT = 2.0
GRADE_WEIGHT = 0.5  # for one standard deviation, where all ore against no ore weighs 1


def traits_of(blocks: Blocks, cells: Cells, grade_columns: Collection[str]) -> Floats:
    """A row for each trait and a column for each cell. The distance between columns is how unlike they are."""
    rock = blocks.rock
    by_row = [blocks.ore, blocks.oi]
    for name in sorted(grade_columns)[:MOST_GRADES]:
        tonnes = blocks.tonnes(material_of(name) or Material.ROCK)
        by_row.append(GRADE_WEIGHT * tonnes * _standard_score(blocks.grades[name], tonnes))
    if blocks.rock_type is not None:
        kind = np.unique(blocks.rock_type, return_inverse=True)[1]
        commonest = np.argsort(-np.bincount(kind, rock), kind="stable")[:MOST_ROCK_TYPES]
        by_row += [ROCK_TYPE_WEIGHT * rock * (kind == one) for one in commonest]
    return np.array([cells.total(trait) for trait in by_row]) / cells.total(rock)


def _standard_score(grade: Floats, tonnes: Floats) -> Floats:
    known = ~np.isnan(grade) & (tonnes > 0)
    spread = grade[known].std() if known.any() else 0.0
    if spread < 1e-12:
        return np.zeros(len(grade))
    return np.where(known, (grade - grade[known].mean()) / spread, 0.0)

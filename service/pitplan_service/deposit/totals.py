"""The tonnes and grades of groups of blocks, such as cuts and parcels. A group of -1 is none."""

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.blocks import Blocks, material_of
from pitplan_service.deposit.cuts import Material


def total_by(group: Ints, amounts: Floats) -> Floats:
    return np.bincount(group + 1, amounts)[1:].astype(np.float64)


def grades_by(blocks: Blocks, group: Ints) -> dict[str, Floats]:
    """A column that serves every material gives one for each, since a cut's ore and OI are different blocks."""
    tonnes = {material: blocks.tonnes(material) for material in Material} | {Material.WASTE: blocks.waste}
    grades = {}
    for name, grade in blocks.grades.items():
        owner = material_of(name)
        grades[name] = _mean(group, grade, tonnes[owner or Material.ROCK], 0.0)
        for material in (Material.ORE, Material.OI, Material.TCS, Material.WASTE):
            own_name = f"{material.name.lower()}_{name}"
            if owner is None and own_name not in blocks.grades and tonnes[material].any():
                without = grades[name] if material is Material.WASTE else 0.0  # a cut with no waste can be dumped
                grades[own_name] = _mean(group, grade, tonnes[material], without)
    return grades


def _mean(group: Ints, grade: Floats, tonnes: Floats, without: Floats | float) -> Floats:
    weight = np.where(np.isnan(grade), 0.0, tonnes)
    known = total_by(group, weight)
    return np.where(known > 0, total_by(group, weight * np.nan_to_num(grade)) / np.where(known > 0, known, 1), without)

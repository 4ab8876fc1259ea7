"""The cut-off that a plan with grade parcels chooses in each period."""

import numpy as np

from pitplan_service.accounts.rows import totals
from pitplan_service.accounts.tables.table import GradeUnits, Table, grade_unit, period_numbers, ratio
from pitplan_service.deposit.blocks import grade_column
from pitplan_service.deposit.cuts import Material
from pitplan_service.deposit.parcels import CLASSES
from pitplan_service.model.case import Case
from pitplan_service.model.schedule import Schedule

MOSTLY = 0.5


def cut_offs(case: Case, schedule: Schedule, units: GradeUnits) -> Table:
    """The cut-off is the poorest class of which a period sends most to a plant.

    Its grades are that class's, over the whole pit: the least where one element pays, and the mean where several do,
    since a block may then be poor in one and rich in another.
    """
    block_map, parcels = case.block_map, case.cuts.parcels
    if block_map is None or block_map.parcels is None or parcels is None:
        return {}
    index, pit = block_map.parcels, block_map.workings.pit
    intakes = [(at, intake) for at, place in enumerate(case.destinations) if not place.pile for intake in place.intakes]
    plants = {at: intake for at, intake in intakes if intake.material == Material.ORE}
    dug = schedule.take(schedule.material == Material.ROCK)
    sent = schedule.take((schedule.material == Material.ORE) & np.isin(schedule.destination, list(plants)))
    in_class = np.zeros((len(case.cuts), CLASSES + 1))
    in_class[index.cut, index.grade_class] = parcels.ore
    mined, processed = np.zeros((2, case.periods, CLASSES + 1))
    np.add.at(mined, dug.period, in_class[dug.cut] * (dug.tonnes / case.cuts.rock[dug.cut])[:, None])
    np.add.at(processed, (sent.period, index.grade_class[sent.parcel]), sent.tonnes)
    is_taken = processed > MOSTLY * mined
    poorest = np.where(is_taken.any(axis=1), is_taken.argmax(axis=1), 0)

    table: Table = {
        "period": period_numbers(case.periods),
        "ore_dug": mined.sum(axis=1),
        "processed": processed.sum(axis=1),
        "poorest_parcel": np.where(poorest > 0, poorest, np.nan),
    }
    rows = np.flatnonzero(index.of_row >= 0)
    row_class = index.grade_class[index.of_row[rows]]
    elements = dict.fromkeys(element for intake in plants.values() for element in intake.recovery)
    for element in elements:
        grade = pit.grades[grade_column(pit.grades, Material.ORE, element) or element][rows]
        if len(elements) == 1:
            of_class = np.full(CLASSES + 1, np.nan)
            np.fmin.at(of_class, row_class, grade)
        else:
            ore = pit.ore[rows] * ~np.isnan(grade)
            of_class = ratio(*(totals(row_class, part, CLASSES + 1) for part in (ore * np.nan_to_num(grade), ore)))
        unit, size = grade_unit(units, element)
        table[f"{element} ({unit})"] = of_class[poorest] / size
    return table

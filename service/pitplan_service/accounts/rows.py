"""Picks rows from a schedule, and looks up what they hold."""

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import Case
from pitplan_service.model.schedule import Schedule

_IN_PARCELS = Material.ORE, Material.TCS


def rows_of(schedule: Schedule, material: Material, destinations: tuple[int, ...] = ()) -> Ints:
    """The rows that move some of a material to any of these destinations, or anywhere if none is given."""
    chosen = (schedule.material == int(material)) & (schedule.tonnes > 0)
    if destinations and material != Material.ROCK:
        chosen &= np.logical_or.reduce([schedule.destination == index for index in destinations])
    return np.flatnonzero(chosen)


def grade_of(case: Case, schedule: Schedule, rows: Ints, material: Material, element: str) -> Floats:
    """That of each row's parcel, or else of its cut."""
    parcels, grade = case.cuts.parcels, case.cuts.grade(material, element)[schedule.cut[rows]]
    if parcels is not None and material in _IN_PARCELS and (own := schedule.parcel[rows] >= 0).any():
        grade[own] = parcels.grade(material, element)[schedule.parcel[rows[own]]]
    return grade


def quantity_of(case: Case, schedule: Schedule, rows: Ints, material: Material, column: str) -> tuple[Floats, Floats]:
    """A column's amount in each row's parcel, or else in its cut, and the tonnes that it is spread over."""
    cuts, cut = case.cuts, schedule.cut[rows]
    amount, tonnes = cuts.quantities[column][cut], cuts.tonnes(material)[cut]
    if cuts.parcels is not None and material in _IN_PARCELS and (own := schedule.parcel[rows] >= 0).any():
        parcel = schedule.parcel[rows[own]]
        amount[own], tonnes[own] = cuts.parcels.quantities[column][parcel], cuts.parcels.tonnes(material)[parcel]
    return amount, tonnes


def totals(group: Ints, amount: Floats, groups: int) -> Floats:
    """The sum of the amounts in each group. Unlike bincount's, it is of floats even when there are none."""
    return np.bincount(group, amount, groups).astype(np.float64, copy=False)


def pro_rata(case: Case, schedule: Schedule, rows: Ints, material: Material, column: str) -> Floats:
    amount, whole = quantity_of(case, schedule, rows, material, column)
    share = np.divide(schedule.tonnes[rows], whole, out=np.zeros(len(rows)), where=whole > 0)
    return np.asarray(share * amount)

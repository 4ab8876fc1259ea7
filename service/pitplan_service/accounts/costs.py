"""Haulage, rehandling and investments, as a schedule incurs them. Each array is by period, unless it says by row."""

import numpy as np

from pitplan_service.accounts.rows import totals
from pitplan_service.arrays import Floats
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import Case, haul_column
from pitplan_service.model.schedule import Schedule


def tonne_km_by_row(case: Case, schedule: Schedule) -> Floats:
    hauled, cuts, source = np.zeros(len(schedule.cut)), case.cuts, schedule.source
    for index, place in enumerate(case.destinations):
        if case.haulage is None or place.location is None:
            continue
        for material, in_cut in ((Material.ORE, cuts.ore), (Material.OI, cuts.oi), (Material.WASTE, cuts.waste)):
            rows = np.flatnonzero((schedule.destination == index) & (source == material))
            if not len(rows):
                continue
            column, cut, parcel = haul_column(material, place.name), schedule.cut[rows], schedule.parcel[rows]
            whole_haul, tonnes = cuts.quantities[column][cut], in_cut[cut]
            if cuts.parcels is not None:
                whole_haul = np.where(parcel < 0, whole_haul, cuts.parcels.quantities[column][parcel])
                tonnes = np.where(parcel < 0, tonnes, cuts.parcels.ore[parcel])
            hauled[rows] = schedule.tonnes[rows] * whole_haul / np.where(tonnes > 0, tonnes, np.inf)
    return hauled


def tonne_km(case: Case, schedule: Schedule) -> Floats:
    hauled = totals(schedule.period, tonne_km_by_row(case, schedule), case.periods)
    for (pile, destination, material), tonnes in schedule.reclaims.items():
        hauled += tonnes * case.kilometres_between(pile, destination) * (material != Material.TCS)
    return hauled


def haulage_cost(case: Case, schedule: Schedule) -> Floats:
    return np.zeros(case.periods) if case.haulage is None else tonne_km(case, schedule) * case.haulage.cost


def rehandling_cost(case: Case, schedule: Schedule) -> Floats:
    cost = np.zeros(case.periods)
    for (pile, _, material), tonnes in schedule.reclaims.items():
        cost += tonnes * case.piles[pile].rehandle * (material != Material.TCS)
    return cost


def investment_cost(case: Case, schedule: Schedule) -> Floats:
    cost = np.zeros(case.periods)
    for investment in case.investments:
        if (paid := schedule.period_paid(investment.name)) is not None:
            cost[paid] += investment.cost[paid]
    return cost


def raised_maximum(case: Case, schedule: Schedule, limit: str, maximum: Floats) -> Floats:
    """A limit's maximum with what the investments add: by period or, for a total, by the last."""
    added = np.zeros(case.periods)
    for investment in case.investments:
        if (paid := schedule.period_paid(investment.name)) is not None:
            added[paid + investment.lead :] += investment.adds.get(limit, 0.0)
    return maximum + added[-len(maximum) :]

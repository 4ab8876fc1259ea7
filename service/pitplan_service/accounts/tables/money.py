"""Dollars, by period and by pushback (Table 6)."""

import numpy as np

from pitplan_service.accounts.dykes import DYKE_MATERIALS
from pitplan_service.accounts.tables.table import Table, period_numbers
from pitplan_service.accounts.valuation import attainment, cash, charges, rows_of, tailings_penalty, totals
from pitplan_service.arrays import Floats
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import Case
from pitplan_service.model.schedule import Schedule

_COSTS = {
    "mining_cost": (Material.ROCK,),
    "processing_cost": (Material.ORE,),
    "dyke_cost": DYKE_MATERIALS,
    "dumping_cost": (Material.WASTE,),
}


def cash_flow(case: Case, schedule: Schedule) -> Table:
    def by_period(dollars: Floats) -> Floats:
        return totals(schedule.period, dollars, case.periods)

    flows = cash(case, schedule)
    charged = {name: dollars for name, dollars in charges(case, schedule).items() if dollars.any()}
    net = by_period(flows.revenue - flows.cost) - sum(charged.values())
    penalties = tailings_penalty(case, schedule)
    for goal in case.goals:
        met = attainment(case, schedule, goal)
        penalties[met.period] += met.penalty
    return {
        "period": period_numbers(case.periods),
        "revenue": by_period(flows.revenue),
        **{name: by_period(flows.cost * np.isin(schedule.material, kinds)) for name, kinds in _COSTS.items()},
        **charged,
        "cash_flow": net,
        "discounted": net * case.discount,
        "npv_to_date": (net * case.discount).cumsum(),
        "penalties": penalties,
    }


def pushback_values(case: Case, schedule: Schedule) -> Table:
    names, pushback = case.cuts.pushback_names, case.cuts.pushback[schedule.cut]
    flows, discount = cash(case, schedule), case.discount[schedule.period]
    dug = rows_of(schedule, Material.ROCK)
    first, last = np.full(len(names), np.nan), np.full(len(names), np.nan)
    np.fmin.at(first, pushback[dug], schedule.period[dug] + 1.0)
    np.fmax.at(last, pushback[dug], schedule.period[dug] + 1.0)
    return {
        "pushback": list(names),
        "npv": totals(pushback, (flows.revenue - flows.cost) * discount, len(names)),
        "dyke_cost": totals(pushback, flows.cost * discount * np.isin(schedule.material, DYKE_MATERIALS), len(names)),
        "first_period": first,
        "last_period": last,
    }

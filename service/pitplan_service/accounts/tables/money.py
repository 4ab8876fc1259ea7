"""Dollars, by period and by pushback (Table 6)."""

import numpy as np

from pitplan_service.accounts.costs import haulage_cost, rehandling_cost, tonne_km_by_row
from pitplan_service.accounts.piles import delivered
from pitplan_service.accounts.rows import rows_of, totals
from pitplan_service.accounts.tables.table import Table, period_numbers
from pitplan_service.accounts.valuation import attainment, cash, charges, fluid_penalty, tailings_penalty
from pitplan_service.arrays import Floats
from pitplan_service.deposit.cuts import DYKE_MATERIALS, Material
from pitplan_service.model.case import Case
from pitplan_service.model.schedule import Schedule

_COSTS = {
    "mining_cost": (Material.ROCK,),
    "processing_cost": (Material.ORE,),
    "dyke_cost": DYKE_MATERIALS,
    "dumping_cost": (Material.WASTE,),
}


def cash_flow(case: Case, schedule: Schedule) -> Table:
    charged = {name: dollars for name, dollars in charges(case, schedule).items() if dollars.any()}
    case, schedule = delivered(case, schedule)

    def by_period(dollars: Floats) -> Floats:
        return totals(schedule.period, dollars, case.periods)

    flows = cash(case, schedule)
    net = by_period(flows.revenue - flows.cost) - sum(charged.values())
    penalties = tailings_penalty(case, schedule) + fluid_penalty(case, schedule)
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
    """What is reclaimed has a row of its own. Investments are in no row."""
    hauling = tonne_km_by_row(case, schedule) * (case.haulage.cost[schedule.period] if case.haulage else 0.0)
    charged = totals(
        case.cuts.pushback[schedule.cut], hauling * case.discount[schedule.period], len(case.cuts.pushback_names)
    )
    if case.piles:
        in_all = (haulage_cost(case, schedule) + rehandling_cost(case, schedule)) @ case.discount
        charged = np.append(charged, in_all - charged.sum())
    case, schedule = delivered(case, schedule)
    names, pushback = case.cuts.pushback_names, case.cuts.pushback[schedule.cut]
    flows, discount = cash(case, schedule), case.discount[schedule.period]
    dug = rows_of(schedule, Material.ROCK)
    first, last = np.full(len(names), np.nan), np.full(len(names), np.nan)
    np.fmin.at(first, pushback[dug], schedule.period[dug] + 1.0)
    np.fmax.at(last, pushback[dug], schedule.period[dug] + 1.0)
    return {
        "pushback": list(names),
        "npv": totals(pushback, (flows.revenue - flows.cost) * discount, len(names)) - charged,
        "dyke_cost": totals(pushback, flows.cost * discount * np.isin(schedule.material, DYKE_MATERIALS), len(names)),
        "first_period": first,
        "last_period": last,
    }

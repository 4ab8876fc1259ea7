"""What a schedule is worth, worked out from its rows. Nothing here is shared with the formulation.

But for `value` and `charges`, these functions take a case and schedule as `piles.delivered` gives them.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from pitplan_service.accounts import costs
from pitplan_service.accounts.dykes import tailings_and_room
from pitplan_service.accounts.piles import delivered
from pitplan_service.accounts.rows import grade_of, pro_rata, rows_of, totals
from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.deposit.cuts import DYKE_MATERIALS, Material
from pitplan_service.model.case import Case, Goal, Intake, Limit, Measure
from pitplan_service.model.schedule import Figures, Schedule

ROUNDING = 1e-8  # of a target and a cut together: a smaller deviation is a solver's noise
# Costs that belong to no row of the schedule, by name. Each gives undiscounted dollars by period.
CHARGES: dict[str, Callable[[Case, Schedule], Floats]] = {
    "haulage_cost": costs.haulage_cost,
    "rehandling_cost": costs.rehandling_cost,
    "investment_cost": costs.investment_cost,
}


@dataclass(frozen=True, eq=False)
class Cash:
    """Undiscounted dollars for each row of a schedule."""

    revenue: Floats  # sales, and whatever the value columns give or take
    cost: Floats


@dataclass(frozen=True, eq=False)
class Attainment:
    """How a goal fares in each period in which it is judged."""

    period: Ints
    achieved: Floats
    target: Floats
    forbidden: Flags  # whether the side it falls on may not be missed
    penalty: Floats  # dollars, after priority and any discount


def value(case: Case, schedule: Schedule) -> Figures:
    """NPV and penalties. Missing a forbidden side costs nothing here: the verifier rejects it."""
    charged = sum(float(dollars @ case.discount) for dollars in charges(case, schedule).values())
    case, schedule = delivered(case, schedule)
    flows, discount = cash(case, schedule), case.discount[schedule.period]
    penalties: defaultdict[float, float] = defaultdict(float)
    ranges: defaultdict[float, Floats] = defaultdict(lambda: np.zeros(2))
    for goal in case.goals:
        met, cuts = attainment(case, schedule, goal), case.cuts
        by_cut = cuts.quantities[goal.measure.column] if goal.measure.column else cuts.tonnes(goal.measure.material)
        size = np.abs(met.target) + np.abs(by_cut).max(initial=0)
        penalties[goal.priority] += float(met.penalty.sum())
        ranges[goal.priority] += _range_of(met.penalty, met.achieved - met.target, size)
    if case.tailings is not None:
        penalty, (made, room) = tailings_penalty(case, schedule), tailings_and_room(case, schedule)
        size = room + case.cuts.ore.max(initial=0) * case.tailings.volume_per_tonne
        penalties[case.tailings.priority] += float(penalty.sum())
        ranges[case.tailings.priority] += _range_of(penalty, made - room, size)
    if case.fluid is not None:
        penalty, held = fluid_penalty(case, schedule), fluid_held(case, schedule)
        penalties[case.fluid.priority] += float(penalty.sum())
        ranges[case.fluid.priority] += _range_of(penalty, held - case.fluid.profile, held + case.fluid.treatment)
    return Figures(
        npv=float(((flows.revenue - flows.cost) * discount).sum()) - charged,
        dyke_cost=float((flows.cost * discount)[np.isin(schedule.material, DYKE_MATERIALS)].sum()),
        penalties=float(sum(penalties.values())),
        levels=tuple(penalties[priority] for priority in case.priorities),
        level_ranges=tuple((float(ranges[priority][0]), float(ranges[priority][1])) for priority in case.priorities),
    )


def charges(case: Case, schedule: Schedule) -> dict[str, Floats]:
    return {name: charge(case, schedule) for name, charge in CHARGES.items()}


def cash(case: Case, schedule: Schedule) -> Cash:
    """Eq. 2-7, row by row."""
    revenue, cost = np.zeros(len(schedule.tonnes)), np.zeros(len(schedule.tonnes))
    rows = rows_of(schedule, Material.ROCK)
    cost[rows] = schedule.tonnes[rows] * case.mining_cost[schedule.period[rows]]
    if case.mining_value_column:
        revenue[rows] = pro_rata(case, schedule, rows, Material.ROCK, case.mining_value_column)
    for index, destination in enumerate(case.destinations):
        for intake in destination.intakes:
            rows = rows_of(schedule, intake.material, (index,))
            cost[rows] = schedule.tonnes[rows] * intake.cost[schedule.period[rows]]
            revenue[rows] = _revenue(case, schedule, rows, intake)
    return Cash(revenue, cost)


def attainment(case: Case, schedule: Schedule, goal: Goal) -> Attainment:
    """Eq. 11-14 and 33, with the price of each deviation."""
    achieved, period = measured(case, schedule, goal.measure), np.arange(case.periods)
    if goal.by_period:
        achieved, period = achieved[: goal.by_period].sum(keepdims=True), period[[goal.by_period - 1]]
    target = goal.target[period]
    price = np.where(achieved > target, goal.over[period], goal.under[period])
    penalty = _charge(case, period, goal.priority, price, np.abs(achieved - target))
    return Attainment(period, achieved, target, np.isinf(price), penalty)


def tailings_penalty(case: Case, schedule: Schedule) -> Floats:
    """Dollars charged in each period on tailings that have no room."""
    if case.tailings is None:
        return np.zeros(case.periods)
    made, room = tailings_and_room(case, schedule)
    excess = np.maximum(made - room, 0.0)
    return _charge(case, np.arange(case.periods), case.tailings.priority, case.tailings.over, excess)


def fluid_made(case: Case, schedule: Schedule) -> Floats:
    assert case.fluid is not None
    rows = rows_of(schedule, Material.ORE)
    fines = schedule.tonnes[rows] * grade_of(case, schedule, rows, Material.ORE, "fines") / 100
    return totals(schedule.period[rows], fines, case.periods) * case.fluid.volume_per_tonne_of_fines


def fluid_held(case: Case, schedule: Schedule) -> Floats:
    """Cubic metres at each period's end."""
    assert case.fluid is not None
    changes = fluid_made(case, schedule) - case.fluid.treatment
    held = accumulate(changes, lambda before, change: max(before + change, 0.0), initial=case.fluid.opening)
    return np.array(list(held))[1:]


def fluid_penalty(case: Case, schedule: Schedule) -> Floats:
    if case.fluid is None:
        return np.zeros(case.periods)
    excess = np.maximum(fluid_held(case, schedule) - case.fluid.profile, 0.0)
    return _charge(case, np.arange(case.periods), case.fluid.priority, case.fluid.over, excess)


def limit_use(case: Case, schedule: Schedule, limit: Limit) -> tuple[Floats, Floats]:
    """The sum of a limit's terms, and the sum of their sizes: by period, or a single total."""
    net, gross = np.zeros(case.periods), np.zeros(case.periods)
    for term in limit.terms:
        period, amount = _contributions(case, schedule, term.measure)
        if term.period is not None:
            amount = amount * (period == term.period)
        net += totals(period, amount, case.periods)
        gross += totals(period, np.abs(amount), case.periods)
    return (net.sum(keepdims=True), gross.sum(keepdims=True)) if limit.total else (net, gross)


def measured(case: Case, schedule: Schedule, measure: Measure) -> Floats:
    """A measure's total in each period."""
    period, amount = _contributions(case, schedule, measure)
    return totals(period, amount, case.periods)


def _contributions(case: Case, schedule: Schedule, measure: Measure) -> tuple[Ints, Floats]:
    """The period and the amount of each row that a measure counts."""
    rows = rows_of(schedule, measure.material, measure.destinations)
    if measure.column:
        return schedule.period[rows], pro_rata(case, schedule, rows, measure.material, measure.column)
    return schedule.period[rows], schedule.tonnes[rows]


def _revenue(case: Case, schedule: Schedule, rows: Ints, intake: Intake) -> Floats:
    revenue = np.zeros(len(rows))
    for element, name, recovery in intake.products():
        grade = grade_of(case, schedule, rows, intake.material, name)
        revenue += schedule.tonnes[rows] * grade / 100 * recovery * case.net_prices[element][schedule.period[rows]]
    if intake.value_column:
        revenue += pro_rata(case, schedule, rows, intake.material, intake.value_column)
    return revenue


def _charge(case: Case, period: Ints, priority: float, price: Floats, deviation: Floats) -> Floats:
    discount = case.discount[period] if case.discount_penalties else 1.0
    return priority * np.where(np.isinf(price), 0.0, price) * deviation * discount


def _range_of(penalty: Floats, deviation: Floats, size: Floats) -> Floats:
    """The least and the most of a total penalty. A deviation that is all noise counts for nothing, however dear."""
    is_real = np.abs(deviation) > ROUNDING * size
    noise = ROUNDING * size[is_real] / np.abs(deviation[is_real])
    return np.array([penalty[is_real] @ (1 - noise), penalty[is_real] @ (1 + noise)])

"""What a schedule is worth, worked out from its rows. Nothing here is shared with the formulation."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pitplan_service.accounts.dykes import DYKE_MATERIALS, tailings_and_room
from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import Case, Goal, Intake, Limit, Measure
from pitplan_service.model.schedule import Figures, Schedule

ROUNDING = 1e-8  # of a target and a cut together: a smaller deviation is a solver's noise
# Costs that belong to no row of the schedule, by name. Each gives undiscounted dollars by period.
CHARGES: dict[str, Callable[[Case, Schedule], Floats]] = {}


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
    charged = sum(float(dollars @ case.discount) for dollars in charges(case, schedule).values())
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
        revenue[rows] = _pro_rata(case, schedule, rows, Material.ROCK, case.mining_value_column)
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


def rows_of(schedule: Schedule, material: Material, destinations: tuple[int, ...] = ()) -> Ints:
    """The rows that move some of a material to any of these destinations, or anywhere if none is given."""
    chosen = (schedule.material == int(material)) & (schedule.tonnes > 0)
    if destinations and material != Material.ROCK:
        chosen &= np.logical_or.reduce([schedule.destination == index for index in destinations])
    return np.flatnonzero(chosen)


def grade_of(case: Case, schedule: Schedule, rows: Ints, material: Material, element: str) -> Floats:
    """That of each row's parcel, or else of its cut."""
    parcels, grade = case.cuts.parcels, case.cuts.grade(material, element)[schedule.cut[rows]]
    if parcels is not None and (own := schedule.parcel[rows] >= 0).any():
        grade[own] = parcels.grade(material, element)[schedule.parcel[rows[own]]]
    return grade


def quantity_of(case: Case, schedule: Schedule, rows: Ints, material: Material, column: str) -> tuple[Floats, Floats]:
    """A column's amount in each row's parcel, or else in its cut, and the tonnes that it is spread over."""
    cuts, cut = case.cuts, schedule.cut[rows]
    amount, tonnes = cuts.quantities[column][cut], cuts.tonnes(material)[cut]
    if cuts.parcels is not None and (own := schedule.parcel[rows] >= 0).any():
        parcel = schedule.parcel[rows[own]]
        amount[own], tonnes[own] = cuts.parcels.quantities[column][parcel], cuts.parcels.tonnes(material)[parcel]
    return amount, tonnes


def totals(group: Ints, amount: Floats, groups: int) -> Floats:
    """The sum of the amounts in each group. Unlike bincount's, it is of floats even when there are none."""
    return np.bincount(group, amount, groups).astype(np.float64, copy=False)


def _contributions(case: Case, schedule: Schedule, measure: Measure) -> tuple[Ints, Floats]:
    """The period and the amount of each row that a measure counts."""
    rows = rows_of(schedule, measure.material, measure.destinations)
    if measure.column:
        return schedule.period[rows], _pro_rata(case, schedule, rows, measure.material, measure.column)
    return schedule.period[rows], schedule.tonnes[rows]


def _revenue(case: Case, schedule: Schedule, rows: Ints, intake: Intake) -> Floats:
    revenue = np.zeros(len(rows))
    for element, recovery in intake.recovery.items():
        grade = grade_of(case, schedule, rows, intake.material, element)
        revenue += schedule.tonnes[rows] * grade / 100 * recovery * case.net_prices[element][schedule.period[rows]]
    if intake.value_column:
        revenue += _pro_rata(case, schedule, rows, intake.material, intake.value_column)
    return revenue


def _pro_rata(case: Case, schedule: Schedule, rows: Ints, material: Material, column: str) -> Floats:
    amount, whole = quantity_of(case, schedule, rows, material, column)
    share = np.divide(schedule.tonnes[rows], whole, out=np.zeros(len(rows)), where=whole > 0)
    return np.asarray(share * amount)


def _charge(case: Case, period: Ints, priority: float, price: Floats, deviation: Floats) -> Floats:
    discount = case.discount[period] if case.discount_penalties else 1.0
    return priority * np.where(np.isinf(price), 0.0, price) * deviation * discount


def _range_of(penalty: Floats, deviation: Floats, size: Floats) -> Floats:
    """The least and the most of a total penalty. A deviation that is all noise counts for nothing, however dear."""
    is_real = np.abs(deviation) > ROUNDING * size
    noise = ROUNDING * size[is_real] / np.abs(deviation[is_real])
    return np.array([penalty[is_real] @ (1 - noise), penalty[is_real] @ (1 + noise)])

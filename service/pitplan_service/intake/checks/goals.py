"""Rules on goals and hard limits."""

import math

from pitplan.v1 import case_pb2
from pitplan_service.deposit.cuts import Material
from pitplan_service.intake.checks.economics import DOLLARS, check_quantity_column
from pitplan_service.intake.checks.names import check_known, check_names
from pitplan_service.intake.checks.numbers import (
    ANY,
    BOUND,
    NOT_NEGATIVE,
    PRIORITY,
    Range,
    check_by_period,
    check_given,
    check_min_below_max,
    check_number,
)
from pitplan_service.intake.columns import Columns
from pitplan_service.intake.deposit import DESTINED
from pitplan_service.intake.findings import Findings, finding, listed, quoted
from pitplan_service.intake.places import materials_at

PENALTY = Range(0.0, DOLLARS.high, "To rule a side out, forbid it.")
CHANGE = Range(low=0.0, also=(math.inf,))

Takes = dict[str, set[int] | None]  # destination -> its materials; None for a stockpile


def check_goals(case: case_pb2.Case, columns: Columns) -> Findings:
    yield from check_names("goals[{}].name", [goal.name for goal in case.goals], "goal")
    takes = _takes(case)
    for at, goal in enumerate(case.goals):
        field = f"goals[{at}]"
        yield from _check_measure(f"{field}.measure", goal.measure, takes, columns)
        yield from check_given(f"{field}.target", bool(goal.target), "this goal's target")
        yield from check_by_period(
            f"{field}.target", goal.target, case.periods, ANY if goal.measure.column else NOT_NEGATIVE
        )
        yield from check_penalty(f"{field}.under", goal.under, case.periods)
        yield from check_penalty(f"{field}.over", goal.over, case.periods)
        yield from check_number(f"{field}.priority", goal.priority, PRIORITY)
        yield from check_period(f"{field}.by_period", goal.by_period, case.periods)
        yield from check_by_period(f"{field}.max_change", goal.max_change, case.periods, CHANGE)


def check_limits(case: case_pb2.Case, columns: Columns) -> Findings:
    yield from check_names("limits[{}].name", [limit.name for limit in case.limits], "limit")
    takes = _takes(case)
    for index, limit in enumerate(case.limits):
        field = f"limits[{index}]"
        for side, values in (("min", limit.min), ("max", limit.max)):
            if limit.total and len(values) > 1:
                cause = f"There are {len(values):,} values for a limit on the total."
                yield finding("wrong_length", f"{field}.{side}", cause, "Give one.")
            else:
                yield from check_by_period(f"{field}.{side}", values, case.periods, BOUND)
        yield from check_min_below_max(field, limit.min, limit.max)
        for at, term in enumerate(limit.terms):
            yield from _check_measure(f"{field}.terms[{at}].measure", term.measure, takes, columns)
            yield from check_period(f"{field}.terms[{at}].period", term.period, case.periods)


def check_penalty(field: str, penalty: case_pb2.Penalty, periods: int) -> Findings:
    yield from check_by_period(f"{field}.per_unit", penalty.per_unit, periods, PENALTY)
    if penalty.forbidden and penalty.per_unit:
        yield finding("conflict", field, "This side is forbidden, and also has a price.", "Give one or the other.")


def check_period(field: str, period: int, periods: int) -> Findings:
    if 0 < periods < period:
        yield finding("unknown_period", field, f"There is no period {period}.", f"Give one from 1 to {periods}.")


def _takes(case: case_pb2.Case) -> Takes:
    piles: Takes = {pile.name: None for pile in case.stockpiles}
    return piles | {place.name: materials_at(place) for place in case.destinations}


def _check_measure(field: str, measure: case_pb2.Measure, takes: Takes, columns: Columns) -> Findings:
    yield from check_quantity_column(f"{field}.column", measure.column, columns)
    yield from check_known(f"{field}.destinations[{{}}]", measure.destinations, takes, "destination")
    if measure.material in DESTINED:
        yield from _check_taken(field, measure, takes)
    elif measure.material != Material.ROCK.value:
        remedy = "Use rock, ore, OI, TCS or waste."
        yield finding("bad_choice", f"{field}.material", "This does not say what to count.", remedy)
    elif measure.destinations:
        cause = "Rock is counted as it is dug, not at a destination."
        yield finding("conflict", f"{field}.destinations", cause, "Count ore, OI, TCS or waste, or leave these out.")


def _check_taken(field: str, measure: case_pb2.Measure, takes: Takes) -> Findings:
    material = Material(measure.material).name.lower()
    takers = [name for name, materials in takes.items() if materials and measure.material in materials]
    if not takers:
        cause = f"This counts the {material} sent to destinations, but none takes {material}."
        yield finding("material_not_taken", f"{field}.material", cause, "Add one that does, or leave this out.")
        return
    for at, name in enumerate(measure.destinations):
        if name in takes and measure.material not in (takes[name] or ()):
            cause, remedy = f"{quoted(name)} takes no {material}.", f"Use those that do: {listed(takers)}."
            if takes[name] is None:
                cause = f"{quoted(name)} is a stockpile, and {material} counts only when it reaches a destination."
                remedy = f"Use {listed(takers)}. To limit the pile, give it a capacity."
            yield finding("material_not_taken", f"{field}.destinations[{at}]", cause, remedy)

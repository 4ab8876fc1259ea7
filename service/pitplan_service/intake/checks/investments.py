"""Rules on investments, and on the limits that they raise."""

import math
from collections.abc import Sequence

from pitplan.contract import MOST_PERIODS
from pitplan.v1 import case_pb2
from pitplan_service.intake.checks.economics import DOLLARS
from pitplan_service.intake.checks.names import check_names
from pitplan_service.intake.checks.numbers import Range, check_by_period, check_given, check_number
from pitplan_service.intake.columns import Columns
from pitplan_service.intake.findings import Findings, finding, quoted, unknown_name

HAULAGE = "haulage"
COST = Range(0.0, DOLLARS.high, "It is in dollars.")
LEAD = Range(0, MOST_PERIODS, "It is in periods.")
ADDED = Range(low=0.0, hint="It is in the limit's own unit.")


def check_investments(case: case_pb2.Case, _: Columns) -> Findings:
    yield from check_names("investments[{}].name", [one.name for one in case.investments], "investment")
    for at, limit in enumerate(case.limits):
        if limit.name == HAULAGE and case.HasField("haulage"):
            cause = "This name stands for the limit on tonne-km in a case with haulage."
            yield finding("duplicate_name", f"limits[{at}]", cause, "Rename this limit.")
    maxima = maxima_of(case)
    for at, investment in enumerate(case.investments):
        field = f"investments[{at}]"
        yield from check_given(f"{field}.cost", bool(investment.cost), "this investment's cost")
        yield from check_by_period(f"{field}.cost", investment.cost, case.periods, COST)
        yield from check_number(f"{field}.lead", investment.lead, LEAD)
        yield from check_given(f"{field}.adds", bool(investment.adds), "a limit for this investment to raise")
        for name, added in sorted(investment.adds.items()):
            place = f"{field}.adds[{quoted(name)}]"
            yield from check_number(place, added, ADDED)
            yield from _check_raised(place, name, maxima, case)


def maxima_of(case: case_pb2.Case) -> dict[str, Sequence[float]]:
    """What an investment may name."""
    maxima: dict[str, Sequence[float]] = {limit.name: limit.max for limit in case.limits}
    return maxima | ({HAULAGE: case.haulage.max} if case.HasField("haulage") else {})


def _check_raised(field: str, name: str, maxima: dict[str, Sequence[float]], case: case_pb2.Case) -> Findings:
    if name not in maxima:
        unknown = unknown_name("limit", field, name, list(maxima))
        if any(goal.name == name for goal in case.goals):
            unknown.remedy = "That is a goal, and only a limit can be raised. Put the capacity in a limit's max."
        yield unknown
    elif all(map(math.isinf, maxima[name])):
        cause = f"{quoted(name)} has no max to raise."
        yield finding("limit_without_max", field, cause, "Give it the max that holds without this investment.")

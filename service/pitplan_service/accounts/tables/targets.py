"""What was achieved beside what was asked: goals, limits and grades (Fig. 5 and 9-11)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from pitplan_service.accounts.costs import raised_maximum
from pitplan_service.accounts.rows import grade_of, rows_of, totals
from pitplan_service.accounts.tables.table import GradeUnits, Table, grade_unit, period_numbers, ratio, stack
from pitplan_service.accounts.valuation import attainment, limit_use
from pitplan_service.model.case import Case, Goal, Intake, Limit
from pitplan_service.model.schedule import Schedule

NOTICEABLE = 1e-5  # a smaller share of a target is the solver's rounding, not a miss


def goals(case: Case, schedule: Schedule) -> Table:
    return stack(_goal_rows(case, schedule, goal) for goal in case.goals)


def limits(case: Case, schedule: Schedule) -> Table:
    return stack(_limit_rows(case, schedule, limit) for limit in case.limits)


def grades(case: Case, schedule: Schedule, units: GradeUnits) -> Table:
    """The blend of each element that a destination limits or recovers."""
    return stack(
        part
        for index, destination in enumerate(case.destinations)
        for intake in destination.intakes
        for part in _grade_rows(case, schedule, index, intake, units)
    )


def _goal_rows(case: Case, schedule: Schedule, goal: Goal) -> dict[str, ArrayLike]:
    met = attainment(case, schedule, goal)
    under, over = np.maximum(met.target - met.achieved, 0.0), np.maximum(met.achieved - met.target, 0.0)
    priced = under * (goal.under[met.period] > 0) + over * (goal.over[met.period] > 0)
    return {
        "goal": goal.name,
        "period": met.period + 1,
        "span": "to date" if goal.by_period else "period",
        "material": goal.measure.material.name.lower(),
        "unit": goal.measure.column or "t",
        "target": met.target,
        "achieved": met.achieved,
        "under": under,
        "over": over,
        "missed": ~met.forbidden & (priced > NOTICEABLE * np.maximum(np.abs(met.target), 1.0)),
        "priority": goal.priority,
        "penalty": met.penalty,
    }


def _limit_rows(case: Case, schedule: Schedule, limit: Limit) -> dict[str, ArrayLike]:
    return {
        "limit": limit.name,
        "period": np.nan if limit.total else period_numbers(case.periods),
        "used": limit_use(case, schedule, limit)[0],
        "min": limit.low,
        "max": raised_maximum(case, schedule, limit.name, limit.high),
    }


def _grade_rows(
    case: Case, schedule: Schedule, index: int, intake: Intake, units: GradeUnits
) -> Iterator[dict[str, ArrayLike]]:
    rows = rows_of(schedule, intake.material, (index,))
    period, tonnes = schedule.period[rows], schedule.tonnes[rows]
    limit_on = {limit.element: limit for limit in intake.grades}
    for element in dict.fromkeys([*intake.recovery, *limit_on]):
        content = tonnes * grade_of(case, schedule, rows, intake.material, element)
        limit = limit_on.get(element)
        unit, size = grade_unit(units, element)
        yield {
            "destination": case.destinations[index].name,
            "material": intake.material.name.lower(),
            "element": element,
            "unit": unit,
            "period": period_numbers(case.periods),
            "grade": ratio(totals(period, content, case.periods), totals(period, tonnes, case.periods)) / size,
            "min": limit.low / size if limit else np.nan,
            "max": limit.high / size if limit else np.nan,
        }

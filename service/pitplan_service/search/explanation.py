"""Why a large case has no schedule, from the search's own prices and its nearest plan."""

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.diagnosis.conflicts import describe_breaches, explain_order, listed
from pitplan_service.model.case import Case
from pitplan_service.rules.reduction import Reduction
from pitplan_service.search.context import Crew
from pitplan_service.search.elastic import Plan, make_elastic
from pitplan_service.search.heuristics import seeding
from pitplan_service.search.heuristics.annealing import Cooling, anneal
from pitplan_service.search.heuristics.polishing import polish
from pitplan_service.search.presolve.capacities import capacities
from pitplan_service.search.presolve.windows import tighten

_INVOLVED = 0.01  # of the highest price


def explain_from_prices(case: Case, nearest: Plan, prices: Floats | None) -> tuple[str, ...]:
    """`prices` are those that prove the hard rows inconsistent; the rows that carry one are in conflict."""
    rows, lines = nearest.elastic.problem.rows, []
    if prices is not None:
        weight, periods = np.abs(prices) * rows.step, dict[str, list[str]]()
        for row in np.flatnonzero(weight > _INVOLVED * weight.max()):
            periods.setdefault(rows.names[row].rule, []).append(str(rows.names[row].period + 1))
        rules = [f"{rule} (period {listed(numbers)})" for rule, numbers in periods.items()]
        rules += ["mine_everything"] * case.mine_everything + ["the order in which cuts can be reached"]
        lines.append(f"No schedule exists. These conflict: {'; '.join(rules)}.")
    if breaches := describe_breaches(rows, nearest.breaches):
        lines += ["The nearest plan found would need these changes:", *breaches]
    return tuple(lines)


def explain_empty_windows(case: Case, reduction: Reduction, crew: Crew) -> tuple[str, ...]:
    """Some cut cannot be both reached and followed by all that waits for it."""
    problem, tight = reduction.problem, tighten(reduction.problem)
    names = [case.cuts.ids[cut] for cut in reduction.cut_numbers()[(tight.first > tight.last) & tight.is_cut]]
    lines = [f"No schedule exists: no period is both early and late enough for cuts {listed(names)}."] * bool(names)
    elastic = make_elastic(problem)
    loose = elastic.on(tighten(elastic.problem))
    if (loose.problem.first > loose.problem.last).any():
        return *lines, explain_order(case)
    stake, start = loose.stake, seeding.sweep(loose.problem, capacities(problem))
    patient = crew.until_interrupted()
    cooling = Cooling(1000, stake, 0.01 * stake, 0.1 * stake, rate=0.1)
    nearest = polish(
        anneal(loose, start, np.zeros(len(problem.rows)), cooling, patient.seed(), patient.should_stop),
        patient,
        rounds=3,
    )
    return *lines, *explain_from_prices(case, nearest, None)

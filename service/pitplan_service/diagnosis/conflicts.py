"""Says in a planner's words which hard rules conflict, and by how much one must give."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pitplan_service.arrays import Flags, Floats
from pitplan_service.model.case import Case
from pitplan_service.model.formulation import Formulation
from pitplan_service.model.problem import DO, Problem, Rows
from pitplan_service.rules.reduction import Reduction
from pitplan_service.solvers.protocol import Controls, Solver

_NOTICEABLE = 1e-6  # in typical cuts
_MOST_PERIODS_NAMED = 6


def explain_by_elastic_solves(
    reduction: Reduction, solver: Solver, case: Case, seconds: float, should_stop: Callable[[], bool]
) -> tuple[str, ...]:
    """Lets each hard rule give in turn. Those that are enough alone are the ones in conflict."""
    problem, rows = reduction.problem, reduction.problem.rows
    rules = np.array([name.rule for name in rows.names])
    hard = (np.isinf(rows.under) & np.isfinite(rows.low)) | (np.isinf(rows.over) & np.isfinite(rows.high))
    candidates = list(dict.fromkeys(rules[hard]))
    free = replace(problem, value=np.zeros_like(problem.value))
    deadline, ways = time.monotonic() + seconds, []
    for tried, rule in enumerate(candidates):
        share = (deadline - time.monotonic()) / (len(candidates) + 2 - tried)
        breaches = _least_breaches(free, rules == rule, solver, Controls(share, should_stop=should_stop))
        ways += [] if breaches is None else describe_breaches(rows, breaches)
    controls = Controls((deadline - time.monotonic()) / 2, should_stop=should_stop)
    if case.mine_everything and (left := _least_left_unmined(free, reduction.rock(), solver, controls)):
        ways.append(f"mine_everything must leave {quantity(left, 't')} in the ground.")
    if ways:
        return "No schedule meets every hard goal and limit. Any one of these changes would allow one:", *ways
    if (breaches := _least_breaches(free, hard, solver, controls)) is not None:
        together = describe_breaches(rows, breaches)
        return "No schedule meets every hard goal and limit. These changes together would allow one:", *together
    return (explain_order(case),)


def explain_order(case: Case) -> str:
    rules = ["mine_everything"] * case.mine_everything + ["the fixed periods"] * bool(case.fixed_periods)
    rules += ["max_vertical_advance"] * bool(case.max_vertical_advance)
    return (
        f"Whatever the goals, {' and '.join(rules) or 'the precedence'} cannot be met in {case.periods} periods, "
        "or a cut that must be dug has no destination that takes it."
    )


def describe_breaches(rows: Rows, breaches: Floats) -> list[str]:
    """A sentence for each rule. A breach is positive when its row is over its limit."""
    by_rule: dict[str, list[str]] = {}
    for row in np.flatnonzero(np.abs(breaches) > _NOTICEABLE * rows.step):
        name = rows.names[row]
        side = "" if name.family != "goal" and name.family != "limit" else " over" if breaches[row] > 0 else " under"
        by_rule.setdefault(name.rule, []).append(
            f"{quantity(abs(breaches[row]), name.unit)}{side} in period {name.period + 1}"
        )
    return [f"{rule} must give by {listed(amounts)}." for rule, amounts in by_rule.items()]


def listed(items: Sequence[str]) -> str:
    more = len(items) - _MOST_PERIODS_NAMED
    return ", ".join(items[:_MOST_PERIODS_NAMED]) + (f" and {more} more" if more > 0 else "")


def quantity(amount: float, unit: str) -> str:
    if amount >= 1e6 and unit.partition(" ")[0] in ("t", "m3"):
        amount, unit = amount / 1e6, f"M{unit}"
    return f"{amount:,.0f} {unit}" if amount >= 100 else f"{amount:.3g} {unit}"


def _with_prices(problem: Problem, giving: Flags) -> Problem:
    rows = problem.rows
    price = np.where(giving, 1 / rows.step, np.inf)
    under, over = (np.where(np.isinf(side), price, 0) for side in (rows.under, rows.over))
    return replace(problem, rows=replace(rows, under=under, over=over))


def _least_breaches(problem: Problem, giving: Flags, solver: Solver, controls: Controls) -> Floats | None:
    model = Formulation(_with_prices(problem, giving))
    solution = solver.solve(model.program, controls)
    if solution.columns is None:
        return None
    rows = problem.rows
    short, beyond = rows.misses(model.parts(solution.columns).totals(problem)[1])
    return beyond * np.isinf(rows.over) - short * np.isinf(rows.under)


def _least_left_unmined(problem: Problem, rock: Floats, solver: Solver, controls: Controls) -> float:
    value = np.zeros_like(problem.value)
    value[:, :, DO] = rock[:, None]
    optional = replace(problem, last=np.full(len(problem), problem.periods), value=value, constant=0.0)
    solution = solver.solve(Formulation(_with_prices(optional, np.zeros(len(problem.rows), bool))).program, controls)
    return 0.0 if solution.columns is None else float(rock.sum() - solution.objective)

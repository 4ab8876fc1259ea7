"""The first periods of an earlier plan, held as they are."""

from dataclasses import replace

import numpy as np

from pitplan_service.model.case import Case
from pitplan_service.model.parts import never
from pitplan_service.model.problem import Problem, Rows
from pitplan_service.model.remainder import Remainder, hold
from pitplan_service.rules.routes import FROM_FIXED_PERIODS, Routes
from pitplan_service.rules.schedules import from_schedule

_FIXED_DONE = 1e-6  # the same for a schedule that has been through a file


def hold_fixed_periods(case: Case, routes: Routes, problem: Problem) -> Remainder:
    if case.fixed is None:
        nothing = never(problem, np.empty(0, np.int64))
        return Remainder(problem, np.arange(len(problem)), np.ones(len(problem)), nothing)
    first = problem.first.copy()
    first[np.flatnonzero(case.cuts.rock > 0)] = case.fixed_periods
    left = hold(replace(problem, first=first), from_schedule(routes, case.fixed, problem.flow_count), _FIXED_DONE)
    allowed = left.problem.allowed.copy()
    allowed[:, [flow for flow, route in enumerate(routes.routes) if route.policy == FROM_FIXED_PERIODS]] = False
    rows = _forgive_rounding(left.problem, problem)
    return replace(left, problem=replace(left.problem, rows=rows, allowed=allowed))


def _forgive_rounding(left: Problem, whole: Problem) -> Rows:
    """A fixed period that sits on a hard limit may be a hair over it."""
    rows = left.rows
    limit = np.fmax(*(np.where(np.isfinite(side), np.abs(side), 0) for side in (whole.rows.low, whole.rows.high)))
    hair = _FIXED_DONE * np.maximum(limit, rows.step)
    low = np.where((rows.low > 0) & (rows.low <= hair), 0, rows.low)
    return replace(rows, low=low, high=np.where((rows.high < 0) & (rows.high >= -hair), 0, rows.high))

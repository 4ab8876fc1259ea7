"""Betters the shares that each period reclaims, by successive LPs about a schedule."""

from dataclasses import replace

import numpy as np

from pitplan_service.model.case import Case
from pitplan_service.model.parts import never
from pitplan_service.model.remainder import hold
from pitplan_service.model.schedule import Schedule
from pitplan_service.rules.reclaiming import reclaiming_as
from pitplan_service.rules.reduction import Reduction
from pitplan_service.search.context import Context
from pitplan_service.search.elastic import make_elastic
from pitplan_service.search.heuristics.first_plan import with_other_tasks
from pitplan_service.search.heuristics.polishing import solve_within, widen
from pitplan_service.search.plan import Plan
from pitplan_service.search.presolve.windows import settle_windows

FIRST_STEP, LAST_STEP = 0.2, 2e-3  # by which a share may change
_SHRINK = 3  # after a step that gains nothing
_WORTHWHILE = 1e-5  # of the objective


def tune_reclaiming(context: Context, most_steps: int, step: float = FIRST_STEP) -> None:
    """Offers each schedule that it finds. Cuts stay in their periods, but every route may change."""
    progress = context.progress
    for _ in range(most_steps):
        best, figures = progress.schedule, progress.figures
        if best is None or figures is None or step < LAST_STEP or context.should_stop():
            return
        case = reclaiming_as(progress.case, best)
        estimate = rerouted(replace(case, reclaiming=replace(case.reclaiming, around=best, step=step)), best, context)
        if estimate is not None and (exact := rerouted(reclaiming_as(case, estimate), estimate, context)) is not None:
            progress.offer(exact)
        assert progress.figures is not None
        if progress.figures is figures or abs(progress.figures.objective / (figures.objective or 1) - 1) < _WORTHWHILE:
            step /= _SHRINK


def rerouted(case: Case, schedule: Schedule, context: Context) -> Schedule | None:
    """The best routes for a schedule's digging, under this case's reclaiming. None if they must break a hard row."""
    reduction = Reduction(case, for_search=True)
    undug = np.flatnonzero(reduction.problem.is_cut & (reduction.parts(schedule).undone(len(reduction.problem)) == 1))
    reduction.narrow(lambda problem: hold(problem, never(problem, undug)))
    problem = reduction.problem
    elastic = make_elastic(settle_windows(problem), case.preemptive)
    parts = with_other_tasks(elastic.problem, reduction.parts(schedule), context)
    if parts is None:
        return None
    plan = Plan(elastic, parts, np.zeros(len(problem.rows)))
    (first, last), (start, finish) = widen(plan, context.rng), parts.start_and_finish(problem)
    first, last = np.where(problem.is_cut, start, first), np.where(problem.is_cut, finish, last)
    plan = solve_within(plan, first, last, len(problem), context)
    return reduction.schedule(plan.parts) if plan.is_valid else None

"""Plans a case. Cuts are searched as they are; blocks also get a bound, and those of a designed case are shaped."""

import time
from dataclasses import replace

from pitplan_service.mixing.solve import solve
from pitplan_service.model.case import Case
from pitplan_service.model.schedule import Schedule
from pitplan_service.planning.listener import PlanListener
from pitplan_service.search.run import Options, Outcome

BOUND_SHARE = 0.1  # of the time limit, kept back for the block bound of a case that is not designed
LEAST_BOUND_SECONDS = 2.0  # after a search that ends early, it gets as long as that took, and no less than this


def plan(case: Case, options: Options, listener: PlanListener, start: Schedule | None = None) -> Outcome:
    """The outcome's schedule digs the cuts that the listener was last told of, or else the case's own."""
    if case.block_map is None:
        return solve(case, options, listener, start)
    if not case.block_map.workings.rules.is_designed:
        return _solve_then_bound(case, options, listener, start)
    from pitplan_service.planning.planner import Planner  # Numba is slow to import

    return Planner(case, options, listener).run(start)


def _solve_then_bound(case: Case, options: Options, listener: PlanListener, start: Schedule | None) -> Outcome:
    from pitplan_service.planning.block_bound import block_bound, seconds_needed

    if _has_each_block_as_a_cut(case):
        outcome = solve(case, options, listener, start)
        if outcome.bound is not None:
            listener.block_bound(outcome.bound)
        return outcome
    began, needed, kept_back = time.monotonic(), seconds_needed(case), BOUND_SHARE * options.time_limit
    search_seconds = options.time_limit - (kept_back if needed <= kept_back else 0.0)
    outcome = solve(case, replace(options, time_limit=search_seconds), listener, start)
    used = time.monotonic() - began
    seconds = min(max(min(used, kept_back), LEAST_BOUND_SECONDS, 2 * needed), 0.9 * (options.time_limit - used))
    if outcome.schedule is not None and (bound := block_bound(case, seconds, options.work_limit, listener)) is not None:
        listener.block_bound(bound)
    return outcome


def _has_each_block_as_a_cut(case: Case) -> bool:
    """And no rule that the block bound leaves out, so that the search's own bound is one."""
    assert case.block_map is not None
    is_free = case.block_map.workings.mining.direction is None and not case.preemptive and not case.fixed_periods
    return is_free and len(case.cuts) == (case.block_map.cut >= 0).sum()

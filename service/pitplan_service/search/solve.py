"""Solves a case: whole if it is small, and otherwise by decomposition."""

from collections.abc import Callable

import numpy as np

from pitplan_service.diagnosis.arithmetic import by_arithmetic
from pitplan_service.diagnosis.conflicts import explain_by_elastic_solves
from pitplan_service.model.case import Case
from pitplan_service.model.formulation import Formulation
from pitplan_service.model.parts import Parts
from pitplan_service.model.schedule import Schedule
from pitplan_service.rules.reduction import Reduction
from pitplan_service.search.full_mip import FullMip
from pitplan_service.search.progress import Progress
from pitplan_service.search.run import Listener, Options, Outcome
from pitplan_service.solvers.choice import choose
from pitplan_service.solvers.highs import Highs
from pitplan_service.solvers.licence import COMMUNITY_LIMIT
from pitplan_service.solvers.protocol import LicenceLimit, Solver, SolverFailure

_WHOLE_SLOTS = 300  # cuts times periods, up to which any solver does best on the whole model
Method = Callable[[Solver, Progress, Schedule | None], Outcome]  # solves from a start, once a solver is chosen


def needs_kernels(case: Case) -> bool:
    return len(case.cuts) * case.periods > _WHOLE_SLOTS and max(whole_model_size(case)) > COMMUNITY_LIMIT


def solve(
    case: Case,
    options: Options,
    listener: Listener,
    start: Schedule | None = None,
    announce_start: bool = True,
    method: Method | None = None,
) -> Outcome:
    """Raises LicenceLimit or SolverFailure when CPLEX is asked for by name, and cannot take the case or fails on it."""
    progress, method = Progress(case, options, listener), method or solve_on
    solver, why = choose(options.solver, *whole_model_size(case))
    listener.solver_chosen(solver.name, why)
    if start is not None:
        is_valid = progress.start_from(start)
        if announce_start:
            progress.note("Starting from the earlier schedule." if is_valid else "Repairing the earlier schedule.")
    if progress.schedule is None and (proofs := by_arithmetic(case)):
        progress.prove_infeasible()
        return progress.outcome(solver.name, tuple(proofs))
    try:
        return method(solver, progress, start)
    except (SolverFailure, LicenceLimit) as failure:
        if options.solver != "auto" or solver.name == Highs.name:
            raise
        listener.solver_chosen(Highs.name, f"{failure} HiGHS takes over.")
        progress.resume()
        return method(Highs(), progress, progress.schedule or start)


def solve_on(solver: Solver, progress: Progress, start: Schedule | None) -> Outcome:
    if not needs_kernels(progress.case):
        return progress.outcome(solver.name, _solve_small(solver, progress))
    from pitplan_service.search.decomposition import Decomposition  # Numba is slow to import

    search = Decomposition(solver, progress)
    search.run(start)
    return progress.outcome(solver.name, search.explanation)


def whole_model_size(case: Case) -> tuple[int, int]:
    """The whole model's rows and columns, or a floor on them when that alone is past any limit."""
    periods = case.periods - case.fixed_periods
    if len(case.cuts) * periods > 4 * COMMUNITY_LIMIT and not case.fixed_periods:
        return len(case.cuts) * (periods - 1), len(case.cuts) * periods
    left = Reduction(case).problem
    if len(left) * periods > 4 * COMMUNITY_LIMIT:
        return len(left) * (periods - 1), len(left) * periods
    program = Formulation(left).program
    # DOcplex writes a row with two limits as two, and each pre-emptive level adds one.
    ranges = np.isfinite(program.row_low) & np.isfinite(program.row_high) & (program.row_low < program.row_high)
    levels = len(np.unique(left.rows.priority)) * case.preemptive
    return len(ranges) + int(ranges.sum()) + levels, len(program.gain)


def _solve_small(solver: Solver, progress: Progress) -> tuple[str, ...]:
    reduction = Reduction(progress.case)
    problem, start = reduction.problem, None if progress.schedule is None else reduction.parts(progress.schedule)

    def publish(parts: Parts) -> bool:
        return progress.offer(reduction.schedule(parts))

    if problem.has_empty_window:
        progress.prove_infeasible()
    else:
        with progress.statistics.timing("whole model"):
            FullMip(Formulation(problem), solver, progress, publish, max(progress.options.threads, 1)).solve(start)
    return explain_infeasible(progress.case, solver, progress) if progress.infeasible else ()


def explain_infeasible(case: Case, solver: Solver, progress: Progress) -> tuple[str, ...]:
    reduction = Reduction(case)
    try:
        return explain_by_elastic_solves(reduction, solver, case, progress.seconds_left, progress.interrupted)
    except LicenceLimit:  # an elastic model has more columns than the case's own
        return explain_by_elastic_solves(reduction, Highs(), case, progress.seconds_left, progress.interrupted)

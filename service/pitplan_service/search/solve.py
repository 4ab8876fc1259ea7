"""Solves a case: whole if it is small, and otherwise by decomposition."""

import numpy as np

from pitplan_service.diagnosis.arithmetic import by_arithmetic
from pitplan_service.diagnosis.conflicts import explain_by_elastic_solves
from pitplan_service.model.case import Case
from pitplan_service.model.formulation import Formulation
from pitplan_service.model.parts import Parts
from pitplan_service.model.schedule import Schedule
from pitplan_service.rules.reduction import Reduction
from pitplan_service.search.full_mip import solve_whole
from pitplan_service.search.progress import Board
from pitplan_service.search.run import Listener, Options, Outcome
from pitplan_service.solvers.choice import choose
from pitplan_service.solvers.highs import Highs
from pitplan_service.solvers.licence import COMMUNITY_LIMIT
from pitplan_service.solvers.protocol import LicenceLimit, Solver

_WHOLE_SLOTS = 300  # cuts times periods, up to which any solver does best on the whole model


def needs_kernels(case: Case) -> bool:
    return len(case.cuts) * case.periods > _WHOLE_SLOTS and max(_size(case)) > COMMUNITY_LIMIT


def solve(case: Case, options: Options, listener: Listener, start: Schedule | None = None) -> Outcome:
    """Raises LicenceLimit when CPLEX is asked for and cannot take the case."""
    board = Board(case, options, listener)
    solver, why = choose(options.solver, *_size(case))
    listener.solver_chosen(solver.name, why)
    if proofs := by_arithmetic(case):
        board.infeasible = True
        return board.outcome(solver.name, tuple(proofs))
    if start is not None:
        board.note("Starting from the earlier schedule." if board.offer(start) else "Repairing the earlier schedule.")
    if not needs_kernels(case):
        explanation = _solve_small(solver, board)
        return board.outcome(solver.name, explanation)
    from pitplan_service.search.decomposition import Decomposition  # Numba is slow to import

    search = Decomposition(solver, board)
    search.run(start)
    return board.outcome(solver.name, search.explanation)


def _size(case: Case) -> tuple[int, int]:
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


def _solve_small(solver: Solver, board: Board) -> tuple[str, ...]:
    reduction = Reduction(board.case)
    problem, start = reduction.problem, None if board.schedule is None else reduction.parts(board.schedule)

    def publish(parts: Parts) -> None:
        board.offer(reduction.schedule(parts))

    if (problem.first > problem.last).any():
        board.infeasible = True
    else:
        solve_whole(Formulation(problem), solver, board, publish, start, max(board.options.threads, 1))
    if not board.infeasible:
        return ()
    try:
        return explain_by_elastic_solves(reduction, solver, board.case, board.seconds_left, board.interrupted)
    except LicenceLimit:  # an elastic model has more columns than the case's own
        return explain_by_elastic_solves(reduction, Highs(), board.case, board.seconds_left, board.interrupted)

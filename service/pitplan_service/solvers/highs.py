"""HiGHS behind the solver protocol."""

from typing import Any

import highspy
import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.program import Program
from pitplan_service.solvers.protocol import Controls, Ending, Solution, is_short_of_memory, money_unit, solve_empty

_Status = highspy.HighsModelStatus
_PRIMAL_SIMPLEX = 4
_QUICK = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
}


class Highs:
    name = "highs"

    def __init__(self, threads: int = 1) -> None:
        """HiGHS fixes its thread count at the first solve, and the search runs a solve on each core itself."""
        self._threads = threads

    def solve(self, program: Program, controls: Controls) -> Solution:
        if not len(program.gain):
            return solve_empty(program)
        unit, mixed = money_unit(program), bool(program.integer.any())
        highs = _load(program, unit, self._threads)
        _set(highs, time_limit=max(controls.seconds, 1e-3), random_seed=controls.seed % 2**31)
        if mixed:
            _set(highs, mip_rel_gap=controls.gap, mip_abs_gap=max(controls.absolute_gap / unit, 1e-10))
            _set(highs, mip_feasibility_tolerance=1e-7)
            if controls.quick:
                _set(highs, **_QUICK)
            if controls.nodes is not None:
                _set(highs, mip_max_nodes=controls.nodes)
            if controls.start is not None:
                highs.setSolution(len(controls.start), np.arange(len(controls.start), dtype=np.int32), controls.start)
            _subscribe(highs, controls, unit)
        highs.run()
        return _solution(highs, unit, mixed)

    def growing_lp(self, program: Program) -> "_GrowingLp":
        return _GrowingLp(program, self._threads)


class _GrowingLp:
    def __init__(self, program: Program, threads: int) -> None:
        self._highs = _load(program, 1.0, threads)
        _set(self._highs, presolve="off", simplex_strategy=_PRIMAL_SIMPLEX)

    def add_column(self, gain: float, entries: Floats) -> None:
        rows = np.flatnonzero(entries).astype(np.int32)
        self._highs.addCol(-gain, 0.0, np.inf, len(rows), rows, entries[rows])

    def drop_columns(self, columns: list[int]) -> None:
        self._highs.deleteCols(len(columns), np.array(columns, np.int32))

    def solve(self) -> Solution:
        self._highs.run()
        if self._highs.getModelStatus() != _Status.kOptimal:
            self._highs.clearSolver()  # a basis that has gone ill-conditioned
            self._highs.run()
        return _solution(self._highs, 1.0, mixed=False)


def version() -> str:
    return str(highspy.Highs().version())


def _set(highs: highspy.Highs, **options: Any) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise RuntimeError(f"HiGHS refused {name} = {value}")


def _load(program: Program, unit: float, threads: int) -> highspy.Highs:
    """As a minimisation, for which every figure that HiGHS reports has one sign convention."""
    highs, matrix = highspy.Highs(), program.matrix
    _set(highs, output_flag=False, threads=threads)
    status = highs.passModel(
        *(matrix.shape[1], matrix.shape[0], matrix.nnz),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), -program.constant / unit),
        *(-program.gain / unit, program.low, program.high, program.row_low, program.row_high),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        program.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model: a number in the case is too large for it")
    return highs


def _subscribe(highs: highspy.Highs, controls: Controls, unit: float) -> None:
    def improved(event: Any) -> None:
        if controls.on_incumbent:
            controls.on_incumbent(np.array(event.data_out.mip_solution))

    def polled(event: Any) -> None:
        if controls.on_bound and np.isfinite(event.data_out.mip_dual_bound):
            controls.on_bound(-event.data_out.mip_dual_bound * unit)
        if (controls.should_stop and controls.should_stop()) or is_short_of_memory(controls):
            event.interrupt()

    if controls.on_incumbent:
        highs.cbMipImprovingSolution.subscribe(improved)
    if controls.on_bound or controls.should_stop:
        highs.cbMipInterrupt.subscribe(polled)


def _solution(highs: highspy.Highs, unit: float, mixed: bool) -> Solution:
    status, info = highs.getModelStatus(), highs.getInfo()
    # Every share is bounded and every deviation costs, so "unbounded or infeasible" can only be the second.
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return Solution(Ending.INFEASIBLE)
    solved = status == _Status.kOptimal
    ending, objective = Ending.SOLVED if solved else Ending.CUT_SHORT, -info.objective_function_value * unit
    bound = objective if solved else np.inf
    if mixed and (solved or status in (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)):
        bound = -info.mip_dual_bound * unit
    if not solved and info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Solution(ending, bound=bound)
    found = highs.getSolution()
    duals = np.array(found.row_dual) * -unit if solved and not mixed else None
    return Solution(ending, np.array(found.col_value), objective, bound, duals)

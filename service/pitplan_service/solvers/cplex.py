"""DOcplex on CPLEX behind the solver protocol."""

import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import cplex
import numpy as np
from docplex.mp.advmodel import AdvModel
from docplex.mp.utils import DOcplexException
from scipy import sparse

from pitplan_service.arrays import Floats
from pitplan_service.program import Program
from pitplan_service.solvers.licence import failure_from, is_past_the_limit, past_the_licence
from pitplan_service.solvers.protocol import (
    Controls,
    Ending,
    Solution,
    SolverFailure,
    is_short_of_memory,
    money_unit,
    solve_empty,
)

_Event = cplex.callbacks.Context.id
_Info = cplex.callbacks.Context.info
_UNKNOWN = 1e19  # CPLEX reports a figure that it lacks as 1e20 or 1e75
_WATCH_SECONDS = 0.05
_BUILD_STEP = 20_000  # columns or rows, between looks at the limits


class Cplex:
    name = "cplex"

    def solve(self, program: Program, controls: Controls) -> Solution:
        if not len(program.gain):
            return solve_empty(program)
        unit, mixed = money_unit(program), bool(program.integer.any())
        limits = _Limits(controls)
        try:
            with _reporting_failures(program):
                model, order = build_model(program, unit, between_steps=limits.check)
                with model:
                    _configure(model, replace(controls, seconds=limits.seconds_left), unit)
                    engine, relay = model.get_cplex(), _Relay(controls, unit, len(program.gain))
                    if mixed:
                        if controls.start is not None:
                            start = [list(range(len(controls.start))), controls.start.tolist()]
                            engine.MIP_starts.add(start, engine.MIP_starts.effort_level.repair)
                        engine.set_callback(relay, _Event.global_progress)
                    with limits.aborting(engine):
                        engine.solve()  # DOcplex's own solve would swallow the engine's errors
                    if relay.error:
                        raise relay.error
                    return _solution(engine, order, unit, mixed)
        except _LimitReached:
            return Solution(Ending.CUT_SHORT)

    def growing_lp(self, program: Program) -> "_GrowingLp":
        return _GrowingLp(program)


class _GrowingLp:
    """Works on the engine under the DOcplex model, as DOcplex cannot remove a column."""

    def __init__(self, program: Program) -> None:
        self._program = program
        with _reporting_failures(program):
            self._model, self._order = build_model(program, 1.0)
        self._engine = self._model.get_cplex()
        self._engine.parameters.threads.set(1)

    def add_column(self, gain: float, entries: Floats) -> None:
        entries = entries[self._order]
        rows = np.flatnonzero(entries)
        self._engine.variables.add(obj=[float(gain)], columns=[[rows.tolist(), entries[rows].tolist()]])

    def drop_columns(self, columns: list[int]) -> None:
        self._engine.variables.delete(columns)

    def solve(self) -> Solution:
        with _reporting_failures(self._program):
            self._engine.solve()
            return _solution(self._engine, self._order, 1.0, mixed=False)


class _LimitReached(Exception):
    """The time, the memory or a stop ended the solve while its model was being built."""


class _Limits:
    """Keeps both the building and the solving of a model to its time, its memory and a stop."""

    def __init__(self, controls: Controls) -> None:
        self._controls, self._deadline = controls, time.monotonic() + controls.seconds

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def check(self) -> None:
        if self.seconds_left <= 0 or self._must_end():
            raise _LimitReached

    @contextmanager
    def aborting(self, engine: Any) -> Iterator[None]:
        """No callback fires in a long root LP, so a thread watches instead."""
        aborter, solved = engine.use_aborter(cplex.Aborter()), threading.Event()

        def watch() -> None:
            while not solved.wait(_WATCH_SECONDS):
                if self._must_end():
                    aborter.abort()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            solved.set()
            watcher.join()

    def _must_end(self) -> bool:
        controls = self._controls
        return bool(controls.should_stop and controls.should_stop()) or is_short_of_memory(controls)


@contextmanager
def _reporting_failures(program: Program) -> Iterator[None]:
    try:
        yield
    except (cplex.exceptions.CplexError, DOcplexException) as error:
        if is_past_the_limit(error):
            raise past_the_licence(*program.matrix.shape) from None
        raise failure_from(error) from error


class _Relay:
    """CPLEX's generic callback: DOcplex's own listeners miss incumbents."""

    def __init__(self, controls: Controls, unit: float, width: int) -> None:
        self._controls, self._unit, self._width = controls, unit, width
        self._best = -_UNKNOWN
        self._lock = threading.Lock()
        self.error: Exception | None = None

    def invoke(self, context: Any) -> None:
        with self._lock:
            try:
                self._relay(context)
            except Exception as error:  # raised again once the solve has returned
                self.error = error
                context.abort()

    def _relay(self, context: Any) -> None:
        controls = self._controls
        if controls.on_incumbent and context.get_int_info(_Info.feasible):
            objective = context.get_incumbent_objective()
            if objective > self._best:
                self._best = objective
                controls.on_incumbent(np.array(context.get_incumbent())[: self._width])
        bound = context.get_double_info(_Info.best_bound)
        if controls.on_bound and abs(bound) < _UNKNOWN:
            controls.on_bound(bound * self._unit)
        if controls.should_stop and controls.should_stop():
            context.abort()


def build_model(
    program: Program, unit: float, named: bool = False, between_steps: Callable[[], None] = lambda: None
) -> tuple[Any, Any]:
    """The DOcplex model, and the program's row behind each of its rows."""
    model = AdvModel(name="pitplan", checker="off", ignore_names=not named)
    column_names = [name for family in program.column_families for name in family.names()] if named else None
    row_names = [name for family in program.row_families for name in family.names()] if named else None
    columns: list[Any] = []
    breaks = np.union1d(np.flatnonzero(np.diff(program.integer)) + 1, np.arange(0, len(program.gain), _BUILD_STEP))
    for run in np.split(np.arange(len(program.gain)), breaks):
        between_steps()
        if len(run):
            kind = model.integer_vartype if program.integer[run[0]] else model.continuous_vartype
            names = column_names[run[0] : run[-1] + 1] if column_names else None
            high = np.minimum(program.high[run], model.infinity)
            columns += model.var_list(len(run), kind, program.low[run].tolist(), high.tolist(), names)
    low, high, equal = program.row_low, program.row_high, program.row_low == program.row_high
    order = []
    for sense, limit, chosen in (("eq", low, equal), ("ge", low, ~equal), ("le", high, ~equal)):
        order.append(np.flatnonzero(chosen & np.isfinite(limit)))
        for first in range(0, len(order[-1]), _BUILD_STEP):
            between_steps()
            rows = order[-1][first : first + _BUILD_STEP]
            block = sparse.csr_matrix(program.matrix[rows])
            # A row limited on both sides becomes two.
            suffixes = np.where(np.isfinite(low[rows]) & (sense == "le"), "_max", "")
            names = [row_names[row] + end for row, end in zip(rows, suffixes, strict=True)] if row_names else None
            model.add_constraints(model.matrix_constraints(block, columns, limit[rows].tolist(), sense), names)
    model.maximize(model.scal_prod(columns, (program.gain / unit).tolist()) + program.constant / unit)
    return model, np.concatenate(order)


def export(program: Program, suffix: str) -> bytes:
    model, _ = build_model(program, 1.0, named=True)
    with model, tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"pitplan.{suffix}"
        model.get_cplex().write(str(path))
        return path.read_bytes()


def _configure(model: Any, controls: Controls, unit: float) -> None:
    parameters = model.parameters
    parameters.timelimit = min(max(controls.seconds, 1e-3), 1e9)
    parameters.threads = controls.threads
    parameters.randomseed = controls.seed % 2_000_000_000
    parameters.mip.tolerances.mipgap = min(controls.gap, 1.0)
    parameters.mip.tolerances.absmipgap = max(controls.absolute_gap / unit, 1e-10)
    parameters.mip.tolerances.integrality = 1e-8
    parameters.simplex.tolerances.feasibility = 1e-8
    if controls.quick:
        parameters.mip.strategy.heuristicfreq = -1
    if controls.nodes is not None:
        parameters.mip.limits.nodes = controls.nodes
    model.apply_parameters()


def _solution(engine: Any, order: Any, unit: float, mixed: bool) -> Solution:
    found, codes = engine.solution, engine.solution.status
    status = found.get_status()
    if status in (
        codes.infeasible,
        codes.infeasible_or_unbounded,
        codes.MIP_infeasible,
        codes.MIP_infeasible_or_unbounded,
    ):
        return Solution(Ending.INFEASIBLE)
    if status in (
        codes.fail_feasible,
        codes.fail_infeasible,
        codes.fail_feasible_no_tree,
        codes.fail_infeasible_no_tree,
    ):
        raise SolverFailure(f"CPLEX failed: {found.get_status_string()}.")
    solved = status in (codes.optimal, codes.MIP_optimal, codes.optimal_tolerance)
    ending = Ending.SOLVED if solved else Ending.CUT_SHORT
    bound = found.MIP.get_best_objective() if mixed else found.get_objective_value() if solved else np.inf
    bound = bound * unit if abs(bound) < _UNKNOWN else np.inf
    if not found.is_primal_feasible():
        return Solution(ending, bound=bound)
    duals = np.bincount(order, found.get_dual_values()).astype(float) * unit if solved and not mixed else None
    return Solution(ending, np.array(found.get_values()), found.get_objective_value() * unit, bound, duals)

"""What the search asks of a solver."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

import numpy as np
import psutil

from pitplan_service.arrays import Floats
from pitplan_service.program import Program

_LARGEST_GAIN = 1e7
_MEMORY_SHARE = 0.9


class LicenceLimit(Exception):
    """The model is larger than the solver's licence allows. The message is for the user."""


class SolverFailure(Exception):
    """The solver could not run, or broke down while it ran. The message is for the user."""


class Ending(Enum):
    SOLVED = auto()  # to the gap asked for
    INFEASIBLE = auto()
    CUT_SHORT = auto()  # by a limit, a stop or numerical trouble


@dataclass(frozen=True, eq=False)
class Controls:
    seconds: float = np.inf
    gap: float = 0.0
    absolute_gap: float = 0.0
    nodes: int | None = None
    quick: bool = False  # one of many small solves from a good start: spend little on heuristics and restarts
    threads: int = 1
    seed: int = 0
    memory_limit: int = 0  # bytes that the process may hold; 0 means no limit
    start: Floats | None = None
    on_incumbent: Callable[[Floats], None] | None = None
    on_bound: Callable[[float], None] | None = None
    should_stop: Callable[[], bool] | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    ending: Ending
    columns: Floats | None = None
    objective: float = -np.inf
    bound: float = np.inf
    duals: Floats | None = None  # of a solved LP: the gain from raising each row's limit by one


class GrowingLp(Protocol):
    """An LP that keeps its basis while columns come and go. Columns run from 0 up."""

    def add_column(self, gain: float, entries: Floats) -> None: ...

    def drop_columns(self, columns: list[int]) -> None: ...

    def solve(self) -> Solution: ...


class Solver(Protocol):
    name: str

    def solve(self, program: Program, controls: Controls) -> Solution: ...

    def growing_lp(self, program: Program) -> GrowingLp:
        """The program must already be scaled, gains included."""


def money_unit(program: Program) -> float:
    """A power of two that brings typical gains near 1, as solvers' tolerances assume, and none far above it."""
    gains = np.abs(program.gain[program.gain != 0])
    if not len(gains):
        return 1.0
    return float(2.0 ** np.round(np.log2(max(np.median(gains), gains.max() / _LARGEST_GAIN))))


def solve_empty(program: Program) -> Solution:
    """Solvers refuse a program with no columns."""
    if (program.row_low > 1e-7).any() or (program.row_high < -1e-7).any():
        return Solution(Ending.INFEASIBLE)
    return Solution(Ending.SOLVED, np.empty(0), program.constant, program.constant, np.zeros(len(program.row_low)))


def is_short_of_memory(controls: Controls) -> bool:
    """In time to end the solve and keep its schedule, before the job is ended for passing its limit."""
    return bool(controls.memory_limit) and psutil.Process().memory_info().rss > _MEMORY_SHARE * controls.memory_limit

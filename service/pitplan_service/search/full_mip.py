"""The whole model on one solver, with weighted or pre-emptive priorities (Eq. 34)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.model.formulation import Formulation
from pitplan_service.model.parts import Parts
from pitplan_service.program import Program
from pitplan_service.search.progress import Board
from pitplan_service.solvers.protocol import Controls, Ending, Solution, Solver

NODES_PER_ROUND = 1000  # what a round of the work limit buys
_HOLD_SLACK = 1e-9


def solve_whole(
    model: Formulation,
    solver: Solver,
    board: Board,
    publish: Callable[[Parts], None],
    start: Parts | None = None,
    threads: int = 1,
) -> None:
    options, program = board.options, model.program
    controls = Controls(
        nodes=min(options.work_limit * NODES_PER_ROUND, 2**31 - 1) or None,
        threads=threads,
        seed=options.seed,
        start=None if start is None else model.columns(start),
        on_incumbent=lambda columns: publish(model.parts(columns)),
        should_stop=board.finished if start is not None and not options.work_limit else board.interrupted,
    )

    def run(stage: Program, controls: Controls) -> Solution:
        solution = solver.solve(stage, controls)
        if solution.columns is not None:
            publish(model.parts(solution.columns))  # callbacks are silent when presolve does it all
        return solution

    levels, proven = _levels(model) if board.case.preemptive else [], True
    for number, (priority, penalty) in enumerate(levels):
        board.note(f"Minimising the deviations of priority {priority:g}.")
        share = board.seconds_left / (len(levels) + 1 - number)
        solution = run(replace(program, gain=-penalty, constant=0.0), replace(controls, seconds=share))
        if solution.ending == Ending.INFEASIBLE and not number:
            board.infeasible = True
            return
        proven &= solution.ending == Ending.SOLVED
        if solution.columns is not None:
            unit = penalty.max()
            program = program.with_ceiling("hold_level", penalty / unit, -solution.objective / unit + _HOLD_SLACK)
            controls = replace(controls, start=solution.columns)

    # A level that was not proven may hold the model away from the true optimum, so its bound is not published.
    on_bound = board.prove if proven else None
    solution = run(program, replace(controls, seconds=board.seconds_left, gap=options.gap, on_bound=on_bound))
    if proven and solution.ending == Ending.INFEASIBLE and board.figures is None:
        board.infeasible = True
    elif proven and solution.ending != Ending.INFEASIBLE:
        board.prove(solution.bound)
        board.settled |= solution.ending == Ending.SOLVED and board.figures is not None


def _levels(model: Formulation) -> list[tuple[float, Floats]]:
    """Each priority, highest first, with its penalty on every column."""
    columns, priorities = model.deviations.column, model.problem.rows.priority[model.deviations.row]
    levels = []
    for priority in np.unique(priorities)[::-1]:
        penalty = np.zeros(len(model.program.gain))
        penalty[columns] = -model.program.gain[columns] * (priorities == priority)
        if penalty.any():
            levels.append((float(priority), penalty))
    return levels

"""The whole model on one solver, with weighted or pre-emptive priorities (Eq. 34)."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pitplan_service.arrays import Flags, Floats
from pitplan_service.model.formulation import Formulation
from pitplan_service.model.parts import Parts
from pitplan_service.program import Program
from pitplan_service.search.progress import Progress
from pitplan_service.solvers.protocol import Controls, Ending, Solution, Solver

NODES_PER_ROUND = 1000  # what a round of the work limit buys
_HOLD_SLACK = 1e-10  # in typical cuts
_HAIR = 1e-13  # of a target
_NO_DEVIATION = 1e-9  # in typical cuts
_FAR_APART = 1e4  # a ratio of penalties, each for a typical cut
_GAP_MARGIN = 0.999  # the solver's figures are not quite the verified ones, so it is asked for a little more
_PENALTY_CAPS = 1e3, 1e6, 1e9, 1e12  # times the smallest stake: a cut's cash, or the cheapest penalty of a level


class FullMip:
    def __init__(
        self, model: Formulation, solver: Solver, progress: Progress, publish: Callable[[Parts], bool], threads: int
    ) -> None:
        self._model, self._solver, self._progress, self._publish = model, solver, progress, publish
        self._best: Floats | None = None  # the incumbent's columns; or the newest, if it was found elsewhere
        self._found_the_incumbent = False
        options = progress.options
        self._controls = Controls(
            nodes=min(options.work_limit * NODES_PER_ROUND, 2**31 - 1) or None,
            threads=threads,
            seed=options.seed,
            memory_limit=options.memory_limit,
            on_incumbent=self._publish_columns,
            should_stop=progress.interrupted,
        )

    def solve(self, start: Parts | None = None) -> None:
        """Publishes its schedules and bounds as it goes."""
        progress, model = self._progress, self._model
        if start is not None:
            self._controls = replace(self._controls, start=model.columns(start))
            if not progress.options.work_limit:  # other threads may close the gap meanwhile
                self._controls = replace(self._controls, should_stop=progress.finished)
        program = self._with_levels_held() if progress.case.preemptive else model.program
        if progress.infeasible:
            return
        # With a level held at less than its best, the best schedule may lie outside the program.
        holds_the_best = program is model.program or progress.levels_are_proven()
        asked, on_bound = progress.options.stricter(_GAP_MARGIN), progress.prove if holds_the_best else None
        for relaxed in self._with_rising_penalties(program, np.abs(model.problem.value).max(initial=0)):
            solution = self._run(
                relaxed, progress.seconds_left, gap=asked.gap, absolute_gap=asked.absolute_gap, on_bound=on_bound
            )
            if solution.ending == Ending.INFEASIBLE:
                if program is model.program:
                    progress.prove_infeasible()
            elif on_bound:
                on_bound(solution.bound)
            if solution.ending != Ending.SOLVED or progress.finished():
                return

    def _with_levels_held(self) -> Program:
        progress, program, levels = self._progress, self._model.program, self._levels()
        for number, (priority, penalty) in enumerate(levels):
            progress.note(f"Minimising the deviations of priority {priority:g}.")
            deadline = progress.seconds_left * (1 - 1 / (len(levels) + 1 - number))  # in seconds left
            level_program = replace(program, gain=-penalty, constant=0.0)
            for relaxed in self._with_rising_penalties(level_program, penalty[penalty > 0].min()):
                solution = self._run(relaxed, progress.seconds_left - deadline)
                if solution.ending == Ending.INFEASIBLE:
                    if program is self._model.program:
                        progress.prove_infeasible()
                        return program
                elif all(level.proven for level in progress.levels() if level.priority > priority):
                    progress.prove_level(priority, -solution.bound)
                is_proven = any(level.proven for level in progress.levels() if level.priority == priority)
                if is_proven or solution.ending != Ending.SOLVED:
                    break
            if self._best is not None:
                program = _holding_level(program, penalty, self._best)
        return program

    def _levels(self) -> list[tuple[float, Floats]]:
        """Each priority, highest first, with its penalty on every column."""
        model = self._model
        columns, priorities = model.deviations.column, model.problem.rows.priority[model.deviations.row]
        levels = []
        for priority in np.unique(priorities)[::-1]:
            penalty = np.zeros(len(model.program.gain))
            penalty[columns] = -model.program.gain[columns] * (priorities == priority)
            if penalty.any():
                levels.append((float(priority), penalty))
        return levels

    def _with_rising_penalties(self, program: Program, smallest_stake: float) -> Iterator[Program]:
        """The program with its steepest penalties capped, then less so, and then as it is.

        A solver's tolerance times a huge penalty can outweigh all else. Lowering a penalty lowers no schedule's
        objective, so each bound holds for the case; and if no capped penalty is paid, the optimum is the same.
        """
        columns = self._model.deviations.column
        for cap in smallest_stake * np.array(_PENALTY_CAPS):
            if 0 < cap < -program.gain[columns].min(initial=0):
                gain = program.gain.copy()
                gain[columns] = np.maximum(gain[columns], -cap)
                yield self._backed_off(replace(program, gain=gain), program.gain[columns] < -cap)
        yield program

    def _backed_off(self, program: Program, is_steep: Flags) -> Program:
        """Moves each target a hair from its steep side, where even a miss in the last digit would cost dollars."""
        deviations, away = self._model.deviations, np.zeros(len(program.row_low))
        np.add.at(away, self._model.first_side_row + deviations.row[is_steep], deviations.sign[is_steep])
        low, high = (limit * (1 + _HAIR * away * np.sign(limit)) for limit in (program.row_low, program.row_high))
        return replace(program, row_low=low, row_high=high)

    def _run(self, program: Program, seconds: float, **changes: Any) -> Solution:
        start = self._controls.start if self._best is None else self._best
        controls = replace(self._controls, seconds=seconds, start=start, **changes)
        solution = self._solver.solve(program, controls)
        if solution.columns is not None:
            self._publish_columns(solution.columns)  # callbacks are silent when presolve does it all
        return solution

    def _publish_columns(self, columns: Floats) -> None:
        parts, before = self._model.parts(columns), self._progress.figures
        if not self._publish(parts):
            return
        is_incumbent = self._progress.figures is not before
        self._found_the_incumbent |= is_incumbent
        if is_incumbent or not self._found_the_incumbent:
            self._best = self._model.columns(parts)


def _holding_level(program: Program, penalty: Floats, best: Floats) -> Program:
    """Adds `hold_level` rows: penalty @ deviations <= penalty @ the best schedule's deviations.

    Goals whose penalties are far apart get a row each. In one row, the solver's tolerance on the dear goal would
    pay for any deviation from the cheap one.
    """
    columns = np.flatnonzero(penalty)
    columns = columns[np.argsort(penalty[columns])]
    for alike in np.split(columns, np.flatnonzero(penalty[columns[1:]] > _FAR_APART * penalty[columns[:-1]]) + 1):
        weights = np.zeros(len(penalty))
        weights[alike] = penalty[alike] / np.sqrt(penalty[alike[0]] * penalty[alike[-1]])
        if (best[alike] <= _NO_DEVIATION).all():
            program = replace(program, high=np.where(weights > 0, 0.0, program.high))
        else:
            program = program.with_ceiling("hold_level", weights, float(weights @ best) + _HOLD_SLACK)
    return program

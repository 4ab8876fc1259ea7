"""A case as the problem that is left to decide, and the way between that problem's plans and schedules."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.model.case import Case
from pitplan_service.model.parts import Parts
from pitplan_service.model.problem import Problem
from pitplan_service.model.remainder import Remainder
from pitplan_service.model.schedule import Schedule
from pitplan_service.rules import draft_problem
from pitplan_service.rules.fixed_periods import hold_fixed_periods
from pitplan_service.rules.schedules import from_schedule, to_schedule


class Reduction:
    """A chain of steps, each of which holds some parts and leaves a smaller problem."""

    def __init__(self, case: Case, for_search: bool = False) -> None:
        draft = draft_problem(case, for_search)
        problem = draft.finish()
        self._case, self._routes, self._activities = case, draft.routes, draft.activities(problem)
        self._steps = [hold_fixed_periods(case, self._routes, problem)]

    @property
    def problem(self) -> Problem:
        return self._steps[-1].problem

    def narrow(self, step: Callable[[Problem], Remainder]) -> None:
        latest = step(self.problem)
        # Only the last step's problem is ever read, and the others would hold on to their arcs.
        self._steps = [replace(earlier, problem=latest.problem) for earlier in self._steps] + [latest]

    def cut_numbers(self) -> Ints:
        """Each task's number in the case, which means something only for cuts."""
        numbers = self._steps[0].tasks
        for step in self._steps[1:]:
            numbers = numbers[step.tasks]
        return numbers

    def rock(self) -> Floats:
        """The tonnes left to dig in each task."""
        rock = np.append(self._case.cuts.rock, np.zeros(self._steps[0].tasks.max(initial=0) + 1))
        for step in self._steps:
            rock = rock[step.tasks] * step.sizes
        return rock

    def schedule(self, parts: Parts) -> Schedule:
        for step in reversed(self._steps):
            parts = step.complete(parts)
        return to_schedule(self._routes, parts, self._activities.of(parts))

    def parts(self, schedule: Schedule) -> Parts:
        """Of the cuts that it digs."""
        parts = from_schedule(self._routes, schedule, self.problem.flow_count)
        parts = parts.take(parts.period >= self._case.fixed_periods)
        for step in self._steps:
            parts = step.restrict(parts)
        return parts

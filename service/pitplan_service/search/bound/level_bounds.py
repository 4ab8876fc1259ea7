"""Bounds under pre-emptive priorities: on each level's deviation, and then on the objective.

Each is for the schedules that do as well as the best one on the levels before it, and has a tree of its own.
"""

import threading
from dataclasses import dataclass

import numpy as np

from pitplan_service.model.problem import Problem
from pitplan_service.model.schedule import Figures
from pitplan_service.search.bound.tree import BoundTree
from pitplan_service.search.capacities import capacities
from pitplan_service.search.context import Context
from pitplan_service.search.elastic import with_levels_held
from pitplan_service.search.levels import Held
from pitplan_service.search.progress import Progress

_SLACK = 0.1  # of the gap asked for: a level is held this loosely, so that a slight rise spoils no tree
_FIRST_PATIENCE = 10  # steps before a tree may give way to one with tighter levels; each new tree waits twice as long


@dataclass(eq=False)
class _Attempt:
    held: Held
    tree: BoundTree
    patience: int
    steps: int = 0


class LevelBounds:
    def __init__(self, problem: Problem, progress: Progress, context: Context) -> None:
        """`problem` must have a plan for every schedule of `progress`'s case that is no worse on any level."""
        self._problem, self._progress, self._context = problem, progress, context
        self._attempts: dict[int, _Attempt] = {}  # by the number of levels held
        self._turns, self._lock = 0, threading.Lock()

    @property
    def exhausted(self) -> bool:
        """Whether no level has a step left to take for the best schedule."""
        if (figures := self._progress.figures) is None:
            return False
        with self._lock:
            attempts = [self._attempts.get(number) for number in self._wanted(figures)]
        return all(each is not None and each.tree.exhausted and each.held.includes(figures) for each in attempts)

    def advance(self) -> bool:
        """A step for one of the levels that are not within the gap, in turn. Tells whether there was one to take."""
        progress, figures = self._progress, self._progress.figures
        if figures is None:
            return False
        with self._lock:
            wanted = self._wanted(figures)
            number, self._turns = wanted[self._turns % len(wanted)], self._turns + 1
            attempt = self._attempt(number, figures)
            attempt.steps += 1
        best_known = -figures.levels[number] if number < len(figures.levels) else figures.objective
        has_advanced = not attempt.tree.exhausted and attempt.tree.advance(best_known)
        if np.isfinite(bound := attempt.tree.bound):
            progress.prove_while_held(attempt.held, bound)
        return has_advanced

    def _wanted(self, figures: Figures) -> list[int]:
        """Once every level is within the gap, the objective comes after the last of them."""
        return self._progress.open_levels() or [len(figures.levels)]

    def _attempt(self, number: int, figures: Figures) -> _Attempt:
        options, priorities, old = self._progress.options, self._progress.case.priorities, self._attempts.get(number)
        highest = [most for _, most in figures.level_ranges[:number]]
        held = Held(tuple(most and most + _SLACK * options.allowance(most) for most in highest))
        if old is not None and old.held.includes(figures):
            pairs = zip(old.held.allowed, highest, strict=True)
            is_loose = any(allowed - most > 2 * _SLACK * options.allowance(most) for allowed, most in pairs)
            if not is_loose or old.steps < old.patience:
                return old
        allowed = dict(zip(priorities, held.allowed, strict=False))
        elastic = with_levels_held(self._problem, allowed, priorities[number] if number < len(priorities) else None)
        prices = np.zeros(len(self._problem.rows)) if old is None else old.tree.prices
        tree = BoundTree(elastic, capacities(self._problem), prices, self._context)
        patience = _FIRST_PATIENCE if old is None else max(2 * old.steps, old.patience)
        self._attempts[number] = _Attempt(held, tree, patience)
        return self._attempts[number]

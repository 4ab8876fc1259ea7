"""The bound of a case with piles, on which each tonne may keep its own grade, and the reclaiming that it suggests."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pitplan_service.model.case import Case
from pitplan_service.model.formulation import Formulation
from pitplan_service.model.parts import Parts
from pitplan_service.model.schedule import Schedule
from pitplan_service.rules.reclaiming import relaxed
from pitplan_service.rules.reduction import Reduction
from pitplan_service.search.context import Context
from pitplan_service.search.full_mip import FullMip
from pitplan_service.search.progress import Progress
from pitplan_service.search.run import Options, Silent
from pitplan_service.solvers.protocol import Solver

if TYPE_CHECKING:
    from pitplan_service.search.bound.level_bounds import LevelBounds
    from pitplan_service.search.bound.tree import BoundTree

_STEPS_A_ROUND = 5  # under a work limit
_ROUGH = 3e-3  # of the bound: prices this good suggest the reclaiming well enough


class _Relay(Silent):
    def __init__(self, on_bound: Callable[[float], None], should_stop: Callable[[], bool]) -> None:
        self._on_bound, self._should_stop = on_bound, should_stop

    def bound(self, value: float) -> None:
        self._on_bound(value)

    def should_stop(self) -> bool:
        return self._should_stop()


class RelaxedBound:
    """Its bound is on the weighted objective, whatever the priorities."""

    def __init__(
        self,
        case: Case,
        options: Options,
        solver: Solver,
        on_bound: Callable[[float], None],
        should_stop: Callable[[], bool],
        ranked: Progress | None = None,
    ) -> None:
        """`ranked` is a solve under pre-emptive priorities, whose levels get bounds too if the case is large."""
        self._case, self._solver = replace(relaxed(case), preemptive=False), solver
        self._progress = Progress(self._case, options, _Relay(on_bound, should_stop))
        self.suggestion: Schedule | None = None  # it is not valid, but says how much each period reclaims
        self.exhausted = False
        self._tree: BoundTree | None = None
        self._ranked = ranked
        self._level_bounds: LevelBounds | None = None

    @property
    def is_infeasible(self) -> bool:
        return self._progress.infeasible

    def solve_whole(self) -> None:
        reduction = Reduction(self._case)

        def keep(parts: Parts) -> bool:
            self.suggestion = reduction.schedule(parts)
            return False

        if reduction.problem.has_empty_window:
            self._progress.prove_infeasible()
        else:
            FullMip(Formulation(reduction.problem), self._solver, self._progress, keep, threads=1).solve()
        self.exhausted = True

    def find_prices(self, should_stop: Callable[[], bool]) -> None:
        """Far enough for a suggestion."""
        from pitplan_service.search.bound.level_bounds import LevelBounds  # Numba is slow to import
        from pitplan_service.search.bound.tree import BoundTree
        from pitplan_service.search.capacities import capacities
        from pitplan_service.search.elastic import make_elastic
        from pitplan_service.search.presolve.ultimate_pit import within_ultimate_pit
        from pitplan_service.search.presolve.windows import tighten

        self._reduction = Reduction(self._case, for_search=True)
        self._reduction.narrow(within_ultimate_pit)
        problem = tighten(self._reduction.problem)
        if problem.has_empty_window or not len(problem):
            self.solve_whole()
            return
        context = Context(self._solver, self._progress, np.random.default_rng(0))
        prices = problem.rows.from_names(self._case.price_hints)
        tree = self._tree = BoundTree(make_elastic(problem), capacities(problem), prices, context)
        tree.drop_harmful_prices()
        steps = _STEPS_A_ROUND * self._progress.options.work_limit or math.inf
        while steps and not (tree.has_converged(_ROUGH) or self.exhausted or context.should_stop() or should_stop()):
            steps -= 1
            self.advance(-math.inf)
        self.renew_suggestion()
        if self._ranked is not None:
            self._level_bounds = LevelBounds(problem, self._ranked, context)

    def advance(self, best_known: float) -> None:
        if self._tree is None:
            self.find_prices(should_stop=lambda: True)
            return
        self._tree.advance(best_known)
        if self._level_bounds is not None:
            self._level_bounds.advance()
        self.exhausted = self._tree.exhausted and (self._level_bounds is None or self._level_bounds.exhausted)
        self._progress.prove(self._tree.bound)

    def renew_suggestion(self) -> None:
        if self._tree is not None:
            self.suggestion = self._reduction.schedule(self._tree.relaxed_parts())

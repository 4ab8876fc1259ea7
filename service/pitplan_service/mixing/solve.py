"""Solves a case under true mixing.

The bound comes from the relaxation. Each search is on a case with fixed shares reclaimed, where mixing is linear and
exact. The first shares are the relaxed plan's, and successive LPs better them between the searches.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from pitplan_service.mixing.relaxed_bound import RelaxedBound
from pitplan_service.model.case import Case, Reclaiming
from pitplan_service.model.schedule import Figures, Schedule
from pitplan_service.rules.reclaiming import reclaiming_as, relaxed
from pitplan_service.search import solve as linear
from pitplan_service.search.context import Context
from pitplan_service.search.progress import Progress
from pitplan_service.search.run import Fault, Listener, Options, Outcome, Reason, Silent, Status, core_count
from pitplan_service.solvers.highs import Highs
from pitplan_service.solvers.protocol import Solver

PRICING_SHARE = 0.2  # of the time limit, at most, before the relaxed plan's shares are taken
SEARCH_SHARES = 0.35, 0.8  # of the time left, for the first search with those shares and for each later one
TUNING_STEPS = 12
MOST_ROUNDS = 6
SEARCH_GAP_SHARE = 0.25  # of the gap asked for, at which one search gives way to tuning
_MIXING_GAP = (
    "No better schedule was found. The bound lets each tonne keep its own grade on a pile, so it may stay above."
)


def solve(
    case: Case, options: Options, listener: Listener, start: Schedule | None = None, announce_start: bool = True
) -> Outcome:
    """As the search's own `solve`, which takes any case with no piles."""
    if not case.piles:
        return linear.solve(case, options, listener, start, announce_start)

    def method(solver: Solver, progress: Progress, start: Schedule | None) -> Outcome:
        with threadpool_limits(1):  # BLAS threads would only compete with its own
            return _MixingSolve(solver, progress, listener).run(start)

    # The relaxation is the larger model, so it is the one that the solver is chosen for.
    return linear.solve(relaxed(case), options, listener, start, announce_start, method)


def relaxed_plan(case: Case, options: Options, should_stop: Callable[[], bool]) -> Schedule | None:
    """It is not valid, but says what to reclaim and what to buy, for planning that comes before the solve."""
    bound = RelaxedBound(case, options, Highs(), lambda _: None, should_stop)
    bound.find_prices(lambda: False)
    return bound.suggestion


class _Search(Silent):
    """Hears one search. Its schedules are valid for the case, but its bound holds only for its own shares."""

    def __init__(self, progress: Progress, listener: Listener, ends: threading.Event) -> None:
        self._progress, self._listener, self._ends = progress, listener, ends

    def incumbent(self, schedule: Schedule, figures: Figures) -> None:
        self._progress.keep_if_best(schedule, figures)

    def fault(self, kind: Fault, detail: str) -> None:
        if kind == "refused_schedule":
            self._listener.fault(kind, detail)

    def should_stop(self) -> bool:
        return self._ends.is_set() or self._progress.finished()


class _MixingSolve:
    def __init__(self, solver: Solver, progress: Progress, listener: Listener) -> None:
        self._solver, self._progress, self._listener = solver, progress, listener
        self._case, self._options = replace(progress.case, reclaiming=Reclaiming()), progress.options
        self._threads = 1 if self._options.work_limit else self._options.threads or core_count()
        self._is_small = not linear.needs_kernels(self._case)
        options = replace(self._options.stricter(SEARCH_GAP_SHARE), time_limit=progress.seconds_left)
        ranked = progress if self._case.preemptive else None
        self._bound = RelaxedBound(self._case, options, solver, progress.prove, progress.finished, ranked)
        self._context = Context(solver, progress, np.random.default_rng(self._options.seed))
        self._had_a_schedule = progress.schedule is not None
        self._explanation: tuple[str, ...] = ()

    def run(self, start: Schedule | None) -> Outcome:
        progress = self._progress
        if self._is_small or not self._had_a_schedule:
            self._find_suggestion(start)
        if self._bound.is_infeasible:
            progress.prove_infeasible()
            self._explanation = linear.explain_infeasible(relaxed(self._case), self._solver, progress)
        for done in range(MOST_ROUNDS):
            before = progress.figures
            if progress.finished():
                break
            self._round(start, done)
            if (self._options.work_limit and done) or (done and self._is_small and progress.figures is before):
                break
        outcome = progress.outcome(self._solver.name, self._explanation if progress.figures is None else ())
        if outcome.status == Status.FEASIBLE and outcome.reason == Reason.WORK_LIMIT and not self._options.work_limit:
            return replace(outcome, explanation=(_MIXING_GAP,))
        return outcome

    def _find_suggestion(self, start: Schedule | None) -> None:
        progress, bound, priced = self._progress, self._bound, threading.Event()
        ends_at = progress.seconds_left - PRICING_SHARE * self._options.time_limit

        def price() -> None:
            try:
                with progress.statistics.timing("bound without mixing"):
                    if self._is_small:
                        bound.solve_whole()
                    else:
                        bound.find_prices(lambda: progress.seconds_left < ends_at and not self._options.work_limit)
            finally:
                priced.set()

        if self._is_small or self._threads == 1:
            price()
            return
        with ThreadPoolExecutor(1) as pool:  # meanwhile, a first schedule that does without the piles
            pricing = pool.submit(price)
            self._search(self._case, start, progress.seconds_left, self._threads - 1, priced)
            pricing.result()

    def _round(self, start: Schedule | None, done: int) -> None:
        """The bound keeps a thread for the first round, or for good if the solve began with a valid schedule."""
        progress, options = self._progress, self._options
        wants_bound = not done or progress.schedule is None or self._had_a_schedule or options.work_limit
        wants_bound = wants_bound or bool(progress.open_levels())
        seconds = SEARCH_SHARES[min(done, 1)] * progress.seconds_left
        if self._bound.exhausted or not wants_bound:
            self._improve(start, done, seconds, self._threads)
        elif self._threads == 1:
            ends_at = 0 if options.work_limit else progress.seconds_left - seconds / 2
            self._advance_bound(lambda: progress.seconds_left <= ends_at, options.work_limit or math.inf)
            self._improve(start, done, seconds / 2, threads=1)
        else:
            improved = threading.Event()
            with ThreadPoolExecutor(1) as pool:
                bounding = pool.submit(self._advance_bound, improved.is_set, math.inf)
                try:
                    self._improve(start, done, seconds, self._threads - 1)
                finally:
                    improved.set()
                bounding.result()
        if progress.schedule is None:
            self._bound.renew_suggestion()

    def _improve(self, start: Schedule | None, done: int, seconds: float, threads: int) -> None:
        progress, suggestion = self._progress, self._bound.suggestion
        if self._had_a_schedule and not done:
            self._tune(TUNING_STEPS)
        case = self._case
        if progress.schedule is not None and (done or self._had_a_schedule):
            case, start = reclaiming_as(case, progress.schedule), progress.schedule
        elif suggestion is not None:
            case, start = reclaiming_as(case, suggestion), start or (suggestion if self._is_small else None)
        if not progress.finished():
            self._search(case, start, min(seconds, progress.seconds_left), threads)
        self._tune(TUNING_STEPS)

    def _advance_bound(self, should_stop: Callable[[], bool], steps: float) -> None:
        progress = self._progress
        with progress.statistics.timing("bound without mixing"):
            while steps > 0 and not (should_stop() or self._bound.exhausted or progress.finished()):
                self._bound.advance(-math.inf if progress.figures is None else progress.figures.objective)
                steps -= 1

    def _search(
        self, case: Case, start: Schedule | None, seconds: float, threads: int, ends: threading.Event | None = None
    ) -> None:
        progress, options = self._progress, self._options
        seconds = progress.seconds_left if options.work_limit else seconds
        options = replace(options.stricter(SEARCH_GAP_SHARE), time_limit=seconds, threads=threads)
        own = Progress(case, options, _Search(progress, self._listener, ends or threading.Event()), progress.statistics)
        if start is not None and start is progress.schedule:
            own.start_from(start)
        found = linear.solve_on(self._solver, own, start)
        if found.schedule is None:
            self._explanation = tuple(line for line in found.explanation if not line.startswith("No schedule"))

    def _tune(self, steps: int) -> None:
        if steps and not self._progress.finished():
            from pitplan_service.mixing.tuning import tune_reclaiming  # Numba is slow to import

            with self._progress.statistics.timing("tuning the reclaiming") as call:
                before = self._progress.figures
                tune_reclaiming(self._context, steps)
                if before is not None and self._progress.figures is not None:
                    call.gain = self._progress.figures.objective - before.objective

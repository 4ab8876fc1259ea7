"""The best verified schedule and the best bound so far, and whether the solve should go on."""

import logging
import threading
import time

import numpy as np

from pitplan_service.accounts.valuation import value
from pitplan_service.model.case import Case
from pitplan_service.model.schedule import Figures, Schedule
from pitplan_service.search.run import Listener, Options, Outcome, Reason, Status
from pitplan_service.verify import violations

_PROVEN = 1e-6  # a gap this small is the solvers' tolerance
_SAME_LEVEL = 1e-6
_log = logging.getLogger(__name__)


def beats(new: Figures, old: Figures, preemptive: bool) -> bool:
    if preemptive:
        for mine, theirs in zip(new.levels, old.levels, strict=True):
            if abs(mine - theirs) > _SAME_LEVEL * (theirs + abs(old.npv)):
                return mine < theirs
    return new.objective > old.objective + 1e-10 * abs(old.objective)


class Board:
    def __init__(self, case: Case, options: Options, listener: Listener) -> None:
        self.case, self.options = case, options
        self.schedule: Schedule | None = None
        self.figures: Figures | None = None
        self.bound = np.inf
        self.infeasible = False
        self.settled = False  # a solver has reached the gap on the whole model, or a thread has failed
        self._listener = listener
        self._deadline = time.monotonic() + options.time_limit
        self._lock = threading.RLock()

    def offer(self, schedule: Schedule) -> bool:
        """Publishes the schedule if it is valid and the best yet. Tells whether it is valid."""
        if faults := violations(self.case, schedule):
            _log.debug("a schedule failed %d checks", len(faults))
            return False
        figures = value(self.case, schedule)
        with self._lock:
            if self.figures is None or beats(figures, self.figures, self.case.preemptive):
                self.schedule, self.figures = schedule, figures
                self._listener.incumbent(schedule, figures)
        return True

    def prove(self, bound: float) -> None:
        with self._lock:
            if self.figures and bound < self.figures.objective < bound + self._tolerance(self.figures):
                bound = self.figures.objective
            if bound < self.bound:
                self.bound = bound
                self._listener.bound(bound)

    def note(self, text: str) -> None:
        with self._lock:
            self._listener.note(text)

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def interrupted(self) -> bool:
        return self.seconds_left <= 0 or self._listener.should_stop()

    def finished(self) -> bool:
        return self.settled or self.infeasible or self._within(self.options.gap) or self.interrupted()

    def outcome(self, solver: str, explanation: tuple[str, ...] = ()) -> Outcome:
        if self.infeasible and self.figures is None:
            return Outcome(Status.INFEASIBLE, Reason.INFEASIBLE, solver, None, None, None, explanation)
        if self.settled or self._within(self.options.gap):
            reason = Reason.GAP_REACHED
        elif self._listener.should_stop():
            reason = Reason.STOPPED
        else:
            reason = Reason.WORK_LIMIT if self.options.work_limit and self.seconds_left > 0 else Reason.TIME_LIMIT
        bound = float(self.bound) if np.isfinite(self.bound) else None
        if self.figures is None:
            return Outcome(Status.NO_SCHEDULE, reason, solver, None, None, bound, explanation)
        if bound is not None and bound < self.figures.objective < bound + self._tolerance(self.figures):
            bound = self.figures.objective
        proven = self._within(0.0) or (self.settled and self.options.gap == 0)
        return Outcome(
            Status.OPTIMAL if proven else Status.FEASIBLE, reason, solver, self.schedule, self.figures, bound
        )

    def _within(self, gap: float) -> bool:
        """Pre-emptive priorities do not rank by the objective, so its gap says nothing of them."""
        figures = self.figures
        if figures is None or self.case.preemptive:
            return False
        return bool(self.bound - figures.objective <= max(gap, _PROVEN) * abs(figures.objective))

    @staticmethod
    def _tolerance(figures: Figures) -> float:
        return _PROVEN * (abs(figures.npv) + figures.penalties + 1)

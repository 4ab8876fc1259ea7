"""The best verified schedule and the best bound so far, and whether the solve should go on.

Everything that a solve publishes passes through here. So the guards are here too: they hold whatever a solver says.
"""

import math
import threading
import time

from pitplan_service.accounts.valuation import value
from pitplan_service.model.case import Case
from pitplan_service.model.schedule import Figures, Schedule
from pitplan_service.search.levels import Held, LevelProofs
from pitplan_service.search.run import Level, Listener, Options, Outcome, Reason, Status
from pitplan_service.search.statistics import Statistics
from pitplan_service.tolerances import CONTRADICTED, PROVEN
from pitplan_service.verify import violations
from pitplan_service.verify.workability import is_workable

_OUT_OF_PRECISION = (
    "The solver ended before the gap asked for was proven. Penalties or amounts of very different sizes can cause this."
)


def beats(new: Figures, old: Figures, preemptive: bool) -> bool:
    """A level decides only if the two differ on it by more than rounding."""
    if preemptive:
        for (new_least, new_most), (old_least, old_most) in zip(new.level_ranges, old.level_ranges, strict=True):
            if new_most < old_least or old_most < new_least:
                return new_most < old_least
    return new.objective > old.objective + 1e-10 * abs(old.objective)


def _size(figures: Figures) -> float:
    """What rounding errors are in proportion to, even when penalties cancel the NPV."""
    return abs(figures.npv) + figures.penalties + 1


class Progress:
    def __init__(self, case: Case, options: Options, listener: Listener, statistics: Statistics | None = None) -> None:
        self.case, self.options = case, options
        self.schedule: Schedule | None = None
        self.figures: Figures | None = None
        self.bound = math.inf
        self.infeasible = False
        self.statistics = statistics or Statistics()
        self._level_proofs = LevelProofs(case.priorities)
        self._is_closed = False  # to better schedules, as the bound now holds only for this one's levels
        self._bounds_are_trusted = True
        self._abandoned = False
        self._listener = listener
        self._deadline = time.monotonic() + options.time_limit
        self._lock = threading.RLock()

    def start_from(self, earlier: Schedule) -> bool:
        """Publishes an earlier schedule if the case still allows it. That it may not is no fault of ours."""
        if violations(self.case, earlier):
            return False
        self.keep_if_best(earlier, value(self.case, earlier))
        return True

    def offer(self, schedule: Schedule) -> bool:
        """Publishes the schedule if it is valid and the best yet. Tells whether it is valid."""
        if not is_workable(self.case, schedule):
            return False  # the search knows cuts and not blocks, so this is where its plans are screened
        if broken := violations(self.case, schedule):
            with self._lock:
                self._listener.fault("refused_schedule", f"The verifier refused a schedule: {broken[0]}.")
            return False
        self.keep_if_best(schedule, value(self.case, schedule))
        return True

    def prove(self, bound: float) -> None:
        """No schedule that does as well as the incumbent on every level has an objective above `bound`."""
        with self._lock:
            if self._bounds_are_trusted and bound < self.bound and bound > -math.inf:
                self._publish_bound(bound)

    def prove_level(self, priority: float, least: float) -> None:
        """No schedule that is best on the higher levels deviates by less than `least` on this one."""
        with self._lock:
            self._level_proofs.add_least(priority, least)

    def prove_while_held(self, held: Held, ceiling: float) -> None:
        """For those schedules: on the next level's deviation, negated, or on the objective if every level is held."""
        with self._lock:
            self._level_proofs.add_ceiling(held, ceiling)
            self._close_if_within_the_gap()

    def prove_infeasible(self) -> None:
        with self._lock:
            if self.figures is None:
                self.infeasible = True
            elif self._bounds_are_trusted:
                self._withdraw("The case was called infeasible, though it has a verified schedule.")

    def note(self, text: str) -> None:
        with self._lock:
            self._listener.note(text)

    def abandon(self) -> None:
        """A thread has failed, so the others should end too."""
        self._abandoned = True

    def resume(self) -> None:
        self._abandoned = False

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def interrupted(self) -> bool:
        return self._abandoned or self.seconds_left <= 0 or self._listener.should_stop()

    def finished(self) -> bool:
        return self.infeasible or self.is_within_the_gap() or self.interrupted()

    def levels(self) -> tuple[Level, ...]:
        figures = self.figures
        if figures is None or not self.case.preemptive:
            return ()
        return (self._level_proofs if self._bounds_are_trusted else LevelProofs(self.case.priorities)).standing(figures)

    def open_levels(self) -> list[int]:
        """Those that are not yet within the gap of their least, numbered from the highest."""
        allowance = self.options.allowance
        levels = enumerate(self.levels())
        return [number for number, level in levels if level.deviation - level.least > allowance(level.deviation)]

    def levels_are_proven(self) -> bool:
        return self.figures is not None and all(level.proven for level in self.levels())

    def is_within_the_gap(self) -> bool:
        figures = self.figures
        return figures is not None and self._meets(self.bound, figures) and not self.open_levels()

    def is_optimal(self) -> bool:
        figures = self.figures
        meets_bound = figures is not None and self.bound - figures.objective <= PROVEN * _size(figures)
        return meets_bound and self.levels_are_proven()

    def _meets(self, bound: float, figures: Figures) -> bool:
        return bound - figures.objective <= max(self.options.allowance(figures.objective), PROVEN * _size(figures))

    def outcome(self, solver: str, explanation: tuple[str, ...] = ()) -> Outcome:
        statistics = self.statistics.by_method()
        if self.infeasible:
            return Outcome(Status.INFEASIBLE, Reason.INFEASIBLE, solver, None, None, None, explanation, (), statistics)
        reason = self._reason()
        if reason == Reason.WORK_LIMIT and not self.options.work_limit:
            explanation = (*explanation, _OUT_OF_PRECISION)
        if self.figures is None:
            status = Status.NO_SCHEDULE
        else:
            status = Status.OPTIMAL if self.is_optimal() else Status.FEASIBLE
        bound = float(self.bound) if math.isfinite(self.bound) else None
        return Outcome(
            status, reason, solver, self.schedule, self.figures, bound, explanation, self.levels(), statistics
        )

    def _reason(self) -> Reason:
        if self.is_within_the_gap():
            return Reason.GAP_REACHED
        if self._listener.should_stop():
            return Reason.STOPPED
        # A solver stops a little before its time is up.
        return Reason.TIME_LIMIT if self.seconds_left <= min(0.1 * self.options.time_limit, 1.0) else Reason.WORK_LIMIT

    def keep_if_best(self, schedule: Schedule, figures: Figures) -> None:
        """For a schedule that has been verified."""
        with self._lock:
            if self._is_closed or (self.figures is not None and not beats(figures, self.figures, self.case.preemptive)):
                return
            self.schedule, self.figures = schedule, figures
            # The bound is mended first, so that no event shows it below the objective.
            if self.infeasible:
                self.infeasible = False
                self.prove_infeasible()
            elif self.bound < figures.objective:
                self._publish_bound(self.bound)
            self._listener.incumbent(schedule, figures)
            self._close_if_within_the_gap()

    def _close_if_within_the_gap(self) -> None:
        """A bound for these very levels may not hold for the next schedule's, so it is published only at the end."""
        figures = self.figures
        if figures is None or not self.case.preemptive:
            return
        bound = self._level_proofs.ceiling(figures, len(figures.levels))
        if bound < self.bound and self._meets(bound, figures) and not self.open_levels():
            self.prove(bound)
            self._is_closed = self._bounds_are_trusted

    def _publish_bound(self, bound: float) -> None:
        figures = self.figures
        if figures is not None and bound < figures.objective - CONTRADICTED * _size(figures):
            self._withdraw(f"A bound of {bound:,.0f} is below a verified schedule worth {figures.objective:,.0f}.")
            return
        bound = bound if figures is None else max(bound, figures.objective)
        if bound != self.bound:
            self.bound = bound
            self._listener.bound(bound)

    def _withdraw(self, why: str) -> None:
        """Whatever gave one false bound may give another, so none is published again."""
        self.bound, self._bounds_are_trusted = math.inf, False
        self._listener.bound(math.inf)
        self._listener.fault("withdrawn_bound", why)

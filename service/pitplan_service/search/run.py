"""What a solve is asked, what it tells while it runs, and how it ends."""

import os
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Literal, Protocol

from pitplan_service.model.schedule import Figures, Schedule


@dataclass(frozen=True)
class Options:
    time_limit: float = 300.0  # seconds from the call
    gap: float = 0.01
    solver: Literal["auto", "cplex", "highs"] = "auto"
    seed: int = 0
    threads: int = 0  # 0 means every core
    work_limit: int = 0  # rounds of search; if they fit the time limit, the schedule does not depend on the clock
    memory_limit: int = 0  # bytes that the process may hold; 0 means no limit
    absolute_gap: float = 0.0  # dollars; the solve ends at this or at `gap`, whichever comes first

    def allowance(self, objective: float) -> float:
        """The dollars by which a schedule with this objective may stay under the bound."""
        return max(self.gap * abs(objective), self.absolute_gap)

    def stricter(self, share: float) -> "Options":
        return replace(self, gap=share * self.gap, absolute_gap=share * self.absolute_gap)


class Status(IntEnum):
    """Numbered as in the proto."""

    OPTIMAL = 1
    FEASIBLE = 2
    INFEASIBLE = 3
    NO_SCHEDULE = 4


class Reason(IntEnum):
    """Numbered as in the proto."""

    GAP_REACHED = 1
    TIME_LIMIT = 2
    WORK_LIMIT = 3  # or the solver had nothing more to try, which the explanation then says
    STOPPED = 4
    INFEASIBLE = 5


Fault = Literal["refused_schedule", "withdrawn_bound"]


@dataclass(frozen=True)
class Level:
    """How the schedule stands on one pre-emptive priority."""

    priority: float
    deviation: float  # dollars: priority x penalty x what is missed, over the level's goals
    proven: bool  # no schedule that does as well on the higher levels deviates less on this one
    least: float  # and none deviates less than this


@dataclass(frozen=True)
class MethodStatistics:
    method: str
    calls: int
    seconds: float  # summed over the threads
    gain: float  # dollars by which it raised the best plan, or lowered the bound


class Listener(Protocol):
    """Called from the solve's threads, one call at a time."""

    def solver_chosen(self, name: str, why: str) -> None: ...

    def incumbent(self, schedule: Schedule, figures: Figures) -> None:
        """A verified schedule that beats the last. Under pre-emptive priorities its objective may be lower."""

    def bound(self, value: float) -> None:
        """No schedule has a greater objective, if it does as well as the incumbent on every pre-emptive level.

        It falls, but for two cases: it rises by a rounding error to meet an incumbent, and to infinity if withdrawn.
        """

    def fault(self, kind: Fault, detail: str) -> None:
        """A guard has caught a fault of our own. The solve goes on without what was wrong."""

    def note(self, text: str) -> None: ...

    def should_stop(self) -> bool:
        """Polled often, from any thread."""


class Silent:
    """A listener that hears nothing and never stops the solve."""

    def solver_chosen(self, name: str, why: str) -> None: ...

    def incumbent(self, schedule: Schedule, figures: Figures) -> None: ...

    def bound(self, value: float) -> None: ...

    def fault(self, kind: Fault, detail: str) -> None: ...

    def note(self, text: str) -> None: ...

    def should_stop(self) -> bool:
        return False


@dataclass(frozen=True)
class Outcome:
    status: Status
    reason: Reason
    solver: str
    schedule: Schedule | None
    figures: Figures | None
    bound: float | None
    explanation: tuple[str, ...] = ()
    levels: tuple[Level, ...] = ()  # highest first; only under pre-emptive priorities
    statistics: tuple[MethodStatistics, ...] = ()


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

"""How a solve went, and how it ended."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pitplan.frames.workability import Workability, workability_from
from pitplan.v1 import result_pb2


class ProgressRow(NamedTuple):
    """One event of the stream, timed from the job's start. None is unknown."""

    seconds: float
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None


@dataclass(frozen=True)
class Level:
    """How the schedule stands on one pre-emptive priority."""

    priority: float
    deviation: float  # dollars: priority x penalty x what is missed, over the level's goals
    proven: bool  # no schedule that does as well on the higher levels deviates less on this one
    least: float | None = None  # and none deviates less than this; None in a result of release 1.0


@dataclass(frozen=True)
class MethodStatistics:
    """What one of the search's methods cost and gave."""

    method: str
    calls: int
    seconds: float  # summed over the threads
    gain: float | None  # dollars by which it raised the best plan, or lowered the bound


@dataclass(frozen=True)
class Summary:
    """What summary.json holds. Money is in dollars, and None is unknown."""

    status: str  # optimal, feasible, infeasible or no_schedule
    reason: str  # gap_reached, time_limit, work_limit, stopped, infeasible or failed
    objective: float | None
    bound: float | None  # no schedule has a greater objective, if it does as well on every pre-emptive level
    gap: float | None  # (bound - objective) / |objective|
    npv: float | None  # after dyke costs
    dyke_cost: float | None
    penalties: float | None
    solver: str
    solver_note: str
    seconds: float
    explanation: tuple[str, ...]
    levels: tuple[Level, ...] = ()  # highest first; only under pre-emptive priorities
    statistics: tuple[MethodStatistics, ...] = ()  # only if they were asked for
    block_bound: float | None = None  # for block input, `bound` is for the cuts drawn, and this for any cuts
    workability: Workability | None = None  # of a schedule from blocks
    investments: dict[str, int | None] = field(default_factory=dict, hash=False)  # the period paid; None is declined

    @property
    def absolute_gap(self) -> float | None:
        """bound - objective. It says more than `gap` where penalties cancel the NPV."""
        return None if self.bound is None or self.objective is None else self.bound - self.objective


def block_gap(summary: Summary) -> float | None:
    """As `gap`, to the bound on the blocks."""
    if summary.block_bound is None or not summary.objective:
        return None
    return (summary.block_bound - summary.objective) / abs(summary.objective)


def summary_from(result: result_pb2.Result) -> Summary:
    message = result.summary

    def figure(name: str) -> float | None:
        return _finite(getattr(message.figures, name)) if message.HasField("figures") else None

    return Summary(
        status=_word(result_pb2.Status.items(), message.status),
        reason=_word(result_pb2.Reason.items(), message.reason),
        objective=figure("objective"),
        bound=_finite(message.bound) if message.HasField("bound") else None,
        gap=_finite(message.gap) if message.HasField("gap") else None,
        npv=figure("npv"),
        dyke_cost=figure("dyke_cost"),
        penalties=figure("penalties"),
        solver=message.solver,
        solver_note=message.solver_note,
        seconds=message.seconds,
        explanation=tuple(message.explanation),
        levels=tuple(
            Level(level.priority, level.deviation, level.proven, level.least if level.HasField("least") else None)
            for level in message.levels
        ),
        statistics=tuple(
            MethodStatistics(each.method, each.calls, each.seconds, _finite(each.gain)) for each in message.statistics
        ),
        block_bound=_finite(message.block_bound) if message.HasField("block_bound") else None,
        workability=workability_from(result.workability) if result.HasField("workability") else None,
        investments={name: period or None for name, period in sorted(result.schedule.investments.items())},
    )


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _word(names: Sequence[tuple[str, int]], value: int) -> str:
    """STATUS_NO_SCHEDULE is no_schedule. A newer server may send a value that has no name here."""
    return next((name.partition("_")[2].lower() for name, number in names if number == value), "unspecified")

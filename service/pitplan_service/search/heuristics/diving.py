"""Turns a relaxed plan into a real one: a true pit of the same size for each boundary, then annealing."""

from dataclasses import dataclass

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.model.problem import Problem, TaskKind
from pitplan_service.search.bound.boundaries import Boundaries, Size
from pitplan_service.search.bound.planes import size_at
from pitplan_service.search.capacities import Capacity
from pitplan_service.search.context import Context
from pitplan_service.search.coordinates import Coordinates
from pitplan_service.search.elastic import Elastic
from pitplan_service.search.heuristics.annealing import refine
from pitplan_service.search.parameters import DivingParameters
from pitplan_service.search.plan import DECIDED, Plan, RelaxedPlan
from pitplan_service.search.presolve.windows import settle_windows

_GOLDEN = (5**0.5 - 1) / 2  # its multiples fall evenly between whole numbers


def dive(
    elastic: Elastic,
    capacities: list[Capacity],
    relaxed: RelaxedPlan,
    sweeps: int,
    context: Context,
    rival: Plan | None = None,
    may_follow: bool = True,
) -> Plan:
    problem, parameters, rng = elastic.problem, context.parameters.diving, context.rng
    follows = may_follow and (len(problem) > parameters.always_follow_above or rng.random() < parameters.follow_odds)
    capacity, worth = _measure_of_size(capacities, relaxed, rng), None
    if may_follow and (coordinates := Coordinates(elastic)).matter:
        worth = coordinates.of_tasks(relaxed.prices)
    period = periods_from_pits(problem, relaxed, capacity, follows, context, worth)
    # Pieces of work are alike, so they are spread over the periods as the relaxed plan spreads each.
    work = np.flatnonzero(problem.is_a(TaskKind.WORK))
    period[work] = (relaxed.done[work] < (work * _GOLDEN % 1)[:, None]).sum(axis=1)
    pinned = problem
    if not problem.has_whole_cuts and rng.random() < parameters.pin_odds:  # no LP could trim a pinned pit of those
        pinned = pin(problem, period, critical_boundaries(relaxed, context))
    heat = context.log_uniform(*context.parameters.annealing.dive_heat_range)
    return refine(elastic, period, relaxed.prices, sweeps, heat, context, pinned, rival)


def periods_from_pits(
    problem: Problem,
    relaxed: RelaxedPlan,
    capacity: Capacity | None,
    follows: bool,
    context: Context,
    worth: Floats | None = None,
) -> Ints:
    """Fixes the boundaries one at a time: those with the most at stake first, or in turn if there are lags.

    If it `follows`, a task that the relaxed plan has wholly on one side of a boundary stays there.
    """
    parameters = context.parameters.diving
    rounding = _Rounding(Boundaries(problem, context), relaxed, capacity, worth, parameters)
    first, last, has_lags = problem.first, problem.last, problem.arcs.lag.any()
    # Where the first pit lies decides where the others can, so dives differ in which comes first.
    stakes = relaxed.stakes() * context.rng.lognormal(0, parameters.order_spread, problem.periods)
    for period in range(problem.periods) if has_lags else np.argsort(-stakes).tolist():
        share, windows = relaxed.done[:, period], (first, last)
        if follows:
            stays_out, stays_in = (share < DECIDED) & (last > period), (share > 1 - DECIDED) & (first <= period)
            windows = (
                np.where(stays_out, np.maximum(first, period + 1), first),
                np.where(stays_in, np.minimum(last, period), last),
            )
        share = rounding.true_pit(period, windows)
        is_done = ((share >= 0.5) & (first <= period)) | (last <= period)
        first = np.where(is_done, first, np.maximum(first, period + 1))
        last = np.where(is_done, np.minimum(last, period), last)
        if has_lags:
            settled = settle_windows(problem.within(first, last))
            first, last = settled.first, settled.last
    return first


@dataclass(frozen=True, eq=False)
class _Rounding:
    boundaries: Boundaries
    relaxed: RelaxedPlan
    capacity: Capacity | None  # that pits are measured by, if not by their count of tasks
    worth: Floats | None  # by measure and task
    parameters: DivingParameters

    def true_pit(self, period: int, windows: tuple[Ints, Ints]) -> Floats:
        """The share of each task in a pit of the relaxed plan's size, or that plan's own shares if there is none.

        Many pits may tie on value, and yet serve the goals far worse than the relaxed one. The values are therefore
        tilted towards what the last pit lacked of each measure, and the pit that loses least is kept.
        """
        parameters, wanted = self.parameters, self.relaxed.done[:, period]
        is_open = (windows[0] <= period) & (period < windows[1])
        size, value = self._size(period), self.relaxed.values[period]
        best, least_loss, tilted = wanted, np.inf, value * is_open
        for tried in range(parameters.matching_tries):
            pit = self.boundaries.best_pit(
                period, tilted[None], size, windows, parameters.node_share, parameters.greedy_branches
            )
            if pit is None or not np.isfinite(pit.bound):
                break
            if self.worth is None:
                return np.asarray(pit.shares[0])
            missing = wanted - pit.shares[0]
            lacking = self.worth @ missing
            if (loss := np.linalg.norm(lacking) + value @ missing) < least_loss:
                best, least_loss = pit.shares[0], loss
            tilt = lacking @ self.worth * is_open
            if not tilt.any():
                break
            tilted = tilted + tilt * (np.linalg.norm(tilted) or 1) / np.linalg.norm(tilt) / (tried + 1)
        return best

    def _size(self, period: int) -> Size:
        """The relaxed plan's, but in a span the parts that are held may leave less room than it had."""
        capacity, problem = self.capacity, self.boundaries.problem
        use = np.ones(len(problem)) if capacity is None else capacity.use
        used = float(use @ self.relaxed.done[:, period])
        if capacity is not None and capacity.firm:
            possible, _ = size_at(problem, capacity, period)
            used = min(max(used, possible.least), possible.most)
        return Size(use, used - use.max(), used)


def critical_boundaries(relaxed: RelaxedPlan, context: Context) -> Ints:
    """Those whose stake is near the highest. How near is drawn afresh each time."""
    stakes = relaxed.stakes()
    return np.flatnonzero(stakes > context.log_uniform(*context.parameters.diving.critical_range) * stakes.max())


def pin(problem: Problem, period: Ints, boundaries: Ints) -> Problem:
    """Annealing can lose the exact pit found for a boundary with much at stake, so windows hold it."""
    first, last = problem.first, problem.last
    for boundary in boundaries:
        first = np.where(problem.is_cut & (period > boundary), np.maximum(first, boundary + 1), first)
        last = np.where(problem.is_cut & (period <= boundary), np.minimum(last, boundary), last)
    pinned = settle_windows(problem.within(first, last))
    return problem if pinned.has_empty_window else pinned


def _measure_of_size(capacities: list[Capacity], relaxed: RelaxedPlan, rng: np.random.Generator) -> Capacity | None:
    """What to measure pits by: a capacity, the more likely the more its price adds up to."""
    if not capacities:
        return None
    worth = [np.abs(relaxed.prices[each.row] * each.row_weight).mean() * each.use.sum() for each in capacities]
    return capacities[np.argmax(worth * rng.exponential(size=len(worth)))]

"""Chooses the weights of the cutting planes, so that the relaxed plan breaks them.

The first weights tried are the tasks' values at the relaxation's prices. Those say nothing of a goal that the relaxed
plan meets for free, though no true pit could. So each pit is also taken as a point, with a coordinate for each measure.
If the relaxed plan lies outside the hull of the pits found so far, the next weights point from that hull towards it.
"""

from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from pitplan_service.arrays import Floats
from pitplan_service.model.problem import Problem
from pitplan_service.search.bound.boundaries import Boundaries, Size
from pitplan_service.search.bound.planes import Plane, size_at
from pitplan_service.search.bound.sized_pit import Deepening
from pitplan_service.search.capacities import Capacity
from pitplan_service.search.context import Context
from pitplan_service.search.coordinates import Coordinates
from pitplan_service.search.elastic import Elastic
from pitplan_service.search.plan import DECIDED, RelaxedPlan
from pitplan_service.search.pricing import best_gains, flow_table

_HEAVY = 1e3  # the weight of the row that makes a mix's shares add up to 1


class BrokenPlane(NamedTuple):
    excess: float  # dollars by which the relaxed plan overstates the boundary
    plane: Plane


class Effort(NamedTuple):
    least_excess: float  # dollars
    least_fall: float = np.inf  # for which a sized pit gets more nodes


class Separation:
    """For one problem, under any windows. It keeps the pits that it finds."""

    def __init__(self, elastic: Elastic, context: Context) -> None:
        self._context, self._parameters = context, context.parameters.bound
        self._coordinates = Coordinates(elastic)
        kept = self._parameters.pits_kept if self._coordinates.matter else 0
        # By boundary, and how many were planned together.
        self._pits: dict[tuple[int, int], deque[Floats]] = defaultdict(lambda: deque(maxlen=kept))

    def broken_planes(
        self, problem: Problem, relaxed: RelaxedPlan, capacities: list[Capacity], effort: Effort, periods: list[int]
    ) -> list[list[BrokenPlane]]:
        """For the end of each of these periods."""
        boundaries, worth = Boundaries(problem, self._context), self._coordinates.of_tasks(relaxed.prices)
        gains = best_gains(flow_table(problem), relaxed.prices @ problem.rows.link)
        # Under lags, the pit before decides what this one can reach.
        has_pairs = problem.arcs.lag.any() and self._parameters.boundaries_in_a_plane > 1

        def at_boundary(period: int) -> list[BrokenPlane]:
            done, found = relaxed.done[:, period], []
            if np.minimum(done, 1 - done).max() < DECIDED:
                return []
            coordinates = np.vstack([worth, relaxed.values[period], gains[:, period]])
            for capacity in (each for each in capacities if each.firm and not self._context.should_stop()):
                size, since = size_at(problem, capacity, period)
                weight, row_prices = _at_own_prices(problem, relaxed, capacity, period, size, since)
                broken = self._plane(boundaries, period, done[None], size, weight[None], effort, row_prices)
                found += [broken] if broken else []
                found += self._away_from_the_pits(boundaries, period, done[None], size, coordinates, effort)
                if period and has_pairs:
                    both = relaxed.done.T[period - 1 : period + 1]
                    found += self._away_from_the_pits(boundaries, period, both, size, coordinates, effort)
            return found

        return self._context.chores.map(at_boundary, periods)

    def _away_from_the_pits(
        self, boundaries: Boundaries, period: int, done: Floats, size: Size, coordinates: Floats, effort: Effort
    ) -> list[BrokenPlane]:
        """`done` has a row for each of the last boundaries up to this one."""
        problem, found, ends = boundaries.problem, [], np.arange(period + 1 - len(done), period + 1)[:, None]
        is_open, kept = (problem.first <= ends) & (ends < problem.last), self._pits[period, len(done)]
        for _ in range(self._parameters.hull_tries * len(done) ** 2):
            # A pit found under other windows is of no use if it breaks these.
            steps = [pit - done for pit in kept.copy() if (np.abs(pit - done) < DECIDED)[~is_open].all()]
            if steps:
                away = _from_hull(np.array([(step @ coordinates.T).ravel() for step in steps]).T)
            elif len(done) > 1:
                away = ((done * is_open) @ coordinates.T).ravel()
            else:
                break
            if (distance := np.linalg.norm(away)) <= effort.least_excess:
                break
            weights = away.reshape(len(done), -1) / distance @ coordinates * is_open
            if broken := self._plane(boundaries, period, done, size, weights, Effort(effort.least_excess)):
                found.append(broken)
        return sorted(found, key=lambda each: each.excess)[-1:]

    def _plane(
        self,
        boundaries: Boundaries,
        period: int,
        done: Floats,
        size: Size,
        weights: Floats,
        effort: Effort,
        row_prices: Floats | None = None,
    ) -> BrokenPlane | None:
        relaxed_value = float(np.sum(weights * done))
        deepening = Deepening(self._parameters.deepest_pit, effort.least_fall, target=relaxed_value)
        pit = boundaries.best_pit(period, weights, size, deepening=deepening) if weights.any() else None
        if pit is None or not np.isfinite(pit.bound):
            return None
        self._pits[period, len(done)].append(pit.shares)
        if (excess := relaxed_value - pit.bound) <= effort.least_excess:
            return None
        unit = np.abs(weights[weights != 0]).mean()
        row_prices = np.zeros(len(boundaries.problem.rows)) if row_prices is None else row_prices
        return BrokenPlane(excess, Plane(period + 1 - len(done), weights / unit, pit.bound / unit, row_prices / unit))


def _at_own_prices(
    problem: Problem, relaxed: RelaxedPlan, capacity: Capacity, period: int, size: Size, since: int
) -> tuple[Floats, Floats]:
    """The weights, and the prices on the rows that they stand in for."""
    weight, use, row_prices = relaxed.values[period], capacity.use, np.zeros(len(problem.rows))
    if use @ relaxed.done[:, period] > size.most - use.max():
        # A full boundary is held by the pit's size, not by the capacity's price, so that price is given back.
        price = np.append(np.where(capacity.row >= 0, relaxed.prices[capacity.row] * capacity.row_weight, 0), 0)
        refund = max(price[period] - price[period + 1], 0)
        weight = weight + refund * use * ((problem.first <= period) & (period < problem.last))
        row_prices[capacity.row[since : period + 1]] = refund / capacity.row_weight[since : period + 1]
    return weight, row_prices


def _from_hull(points: Floats) -> Floats:
    """The shortest step from the convex hull of these columns to the origin."""
    unit = np.abs(points).max() or 1.0
    system = np.vstack([points / unit, np.full(points.shape[1], _HEAVY)])
    shares, _ = nnls(system, np.append(np.zeros(len(points)), _HEAVY), maxiter=1000)
    return np.asarray(-points @ shares)

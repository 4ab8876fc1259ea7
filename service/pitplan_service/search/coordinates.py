"""A pit as a point: what it holds of each measure, in dollars. Pits that lie close serve the goals alike."""

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.model.problem import DO, Problem
from pitplan_service.search.elastic import Elastic


class Coordinates:
    def __init__(self, elastic: Elastic) -> None:
        problem, rows = elastic.problem, elastic.problem.rows
        self._link, self._periods, self._amounts = abs(rows.link), problem.periods, _typical_amounts(problem)
        self._penalties = np.maximum(
            rows.under * (np.isfinite(rows.low) & ~elastic.hard_under),
            rows.over * (np.isfinite(rows.high) & ~elastic.hard_over),
        )
        # Under ceilings alone, one pit is as good as another of the same value.
        self.matter = bool(self._penalties.any() or (rows.low >= 0).any())

    def of_tasks(self, row_prices: Floats) -> Floats:
        """By measure and task. A unit counts for the most that it costs, earns or is penalised in any period."""
        by_period = np.maximum(np.abs(row_prices), self._penalties) @ self._link
        return np.asarray(self._amounts * by_period.reshape(self._periods, -1).max(axis=0)[:, None])


def _typical_amounts(problem: Problem) -> Floats:
    """By measure and task: what doing it adds, with each pool on the route that counts the most."""
    amounts = np.zeros((problem.measure_count, len(problem)))
    for pool in range(DO, problem.pool_count):
        largest = np.zeros_like(amounts)
        for flow in np.flatnonzero(problem.flows.pool == pool):
            own = problem.amounts[flow :: problem.flow_count].T.toarray() * (problem.allowed[:, flow] | (flow == DO))
            largest = np.where(np.abs(own) > np.abs(largest), own, largest)
        amounts += largest
    return amounts

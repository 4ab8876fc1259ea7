"""Cutting planes on the boundaries.

The relaxation may take a small share of every task in a pit far too large to dig, and so reach deep ore at once.
A schedule cannot. What it has done by the end of period t is a true pit: a task has started only if all that it waits
for is finished. And that pit fits each firm capacity, for any periods r <= t + 1 and s >= t:

    use @ done[t] <= use of all that can start before r + ceiling[r] + ... + ceiling[t]
    use @ done[t] >= use of all that is due by s - ceiling[t + 1] - ... - ceiling[s]

So for any weights w, every schedule has   w @ done[t] <= the most that w @ p can be for such a pit p.
`sized_pit` bounds the right side from above, and `separation` chooses the weights. The same holds for weights on two
boundaries in a row, with the size of the second limited, and the arcs and lags between them kept.
"""

from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.model.problem import Problem
from pitplan_service.search.bound.boundaries import Size
from pitplan_service.search.capacities import Capacity


class Plane(NamedTuple):
    """In every schedule, the sum over k of weights[k] @ (the share of each task done by period + k) <= ceiling."""

    period: int
    weights: Floats
    ceiling: float
    row_prices: Floats  # the prices on the problem's rows that a price of 1 on this plane stands in for


def size_at(problem: Problem, capacity: Capacity, period: int) -> tuple[Size, int]:
    """How large the pit can be at this boundary, and the period since which the capacity is what holds it back."""
    use, ceiling, slots = capacity.use, capacity.ceiling, problem.periods + 1
    can_start_before = np.append(0, np.cumsum(np.bincount(problem.first, use, slots)))[: period + 2]
    most = can_start_before + np.append(np.cumsum(ceiling[: period + 1][::-1])[::-1], 0)
    due_by = np.cumsum(np.bincount(problem.last, use, slots))[period:-1]
    least = due_by - np.append(0, np.cumsum(ceiling[period + 1 :]))
    return Size(use, least.max(), most.min()), int(most.argmin())

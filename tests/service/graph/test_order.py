import numpy as np
import pytest

from pitplan_service.graph.adjacency import neighbours
from pitplan_service.graph.order import delay_for_predecessors, hasten_for_successors, topological_order
from tests.service.graph.graphs import random_arcs


def test_topological_order_takes_the_most_urgent_free_node():
    after = neighbours(4, np.array([3]), np.array([0]))
    assert topological_order(after, np.array([0.0, 3, 1, 2])).tolist() == [2, 3, 0, 1]


@pytest.mark.parametrize("seed", range(5))
def test_periods_settle_where_relaxing_every_arc_leaves_them(seed):
    rng, count, never = np.random.default_rng(seed), 30, 6
    later, earlier = random_arcs(rng, count, 0.08)
    lag, first, last = rng.integers(2, size=len(later)), rng.integers(3, size=count), rng.integers(3, 7, count)
    plain_first, plain_last = first.copy(), last.copy()
    for _ in range(count):
        for one, other, periods in zip(later, earlier, lag, strict=True):
            plain_first[one] = max(plain_first[one], min(plain_first[other] + periods, never))
            if plain_last[one] < never:
                plain_last[other] = min(plain_last[other], plain_last[one] - periods)
    delay_for_predecessors(neighbours(count, later, earlier, lag), np.arange(count), first, never)
    hasten_for_successors(neighbours(count, earlier, later, lag), np.arange(count), last, never)
    assert (first.tolist(), last.tolist()) == (plain_first.tolist(), plain_last.tolist())

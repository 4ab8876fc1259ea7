from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from pitplan_service.graph.adjacency import neighbours
from pitplan_service.search.bound.sized_pit import Deepening, PitProblem, best_pit
from tests.service.graph.graphs import random_arcs


@pytest.mark.parametrize("seed", range(25))
def test_sized_pit_equals_the_best_of_every_pit(seed):
    rng, count = np.random.default_rng(seed), 7
    later, earlier = random_arcs(rng, count, 0.35)
    value, size = rng.normal(size=count), rng.uniform(0.5, 1.5, count) * (rng.random(count) > 0.15)
    whole, most = rng.random(count) < rng.choice([0, 0.3, 1]), rng.uniform(1, 5)
    least, best = most - rng.choice([0, 0.5, 9]), -np.inf
    for started in map(np.array, product([0, 1], repeat=count)):
        if (started[later] <= started[earlier]).all():
            finished = started * whole
            finished[earlier[started[later] == 1]] = 1
            found = linprog(-value, [size, -size], [most, -least], bounds=list(zip(finished, started, strict=True)))
            best = max(best, -found.fun if found.success else -np.inf)
    boundary = PitProblem(
        neighbours(count, later, earlier, 0 * later), value, size, whole, size, least - 1e-9, most + 1e-9
    )
    pit = best_pit(boundary, 10_000, 0, lambda: False)
    assert pit.bound == pytest.approx(best, abs=1e-6)
    assert best == -np.inf or value @ pit.shares == pytest.approx(best, abs=1e-6)
    assert best_pit(boundary, 2, 5, lambda: False).bound >= best - 1e-6
    assert best_pit(boundary, 2, 0, lambda: False, Deepening(most=1e4)).bound == pytest.approx(best, abs=1e-6)

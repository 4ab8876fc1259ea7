import numpy as np
import pytest
from scipy.optimize import linprog

from pitplan_service.graph.adjacency import neighbours
from pitplan_service.graph.closure import maximum_closure, new_forest
from tests.service.graph.graphs import random_arcs


@pytest.mark.parametrize("seed", range(12))
def test_closure_equals_the_lp_optimum_cold_and_warm(seed):
    rng, count = np.random.default_rng(seed), 120
    later, earlier = random_arcs(rng, count, rng.choice([0.01, 0.03, 0.1]))
    requires, forest = neighbours(count, later, earlier), new_forest(count)
    rows = np.eye(count)[later] - np.eye(count)[earlier]
    weight = rng.normal(size=count)
    for _ in range(6):
        weight = (weight + rng.normal(size=count) * rng.choice([0.1, 2])).round(seed % 3) * (rng.random(count) > 0.1)
        best = -linprog(-weight, rows, np.zeros(len(rows)), bounds=(0, 1)).fun
        for chosen in maximum_closure(requires, weight), maximum_closure(requires, weight, forest):
            assert (chosen[later] <= chosen[earlier]).all()
            assert weight[chosen].sum() == pytest.approx(best)

import numpy as np
import pytest

from pitplan_service.graph.adjacency import neighbours
from pitplan_service.graph.closure import maximum_closure
from pitplan_service.graph.shells import shell_numbers
from tests.service.graph.graphs import random_arcs


@pytest.mark.parametrize("seed", range(10))
def test_at_any_price_on_size_the_best_closure_is_some_first_shells(seed):
    rng, count = np.random.default_rng(seed), 30
    later, earlier = random_arcs(rng, count, 0.1)
    value, size = rng.normal(size=count), rng.uniform(0.5, 1.5, count)
    shell = shell_numbers(later, earlier, value, size, thinnest=0.0)
    assert (shell[later] >= shell[earlier]).all()
    for price in rng.normal(size=5):
        surplus = value - price * size
        best = surplus[maximum_closure(neighbours(count, later, earlier), surplus)].sum()
        assert np.cumsum(np.bincount(shell, surplus)).max(initial=0) == pytest.approx(best)

import numpy as np
import pytest

from pitplan_service.graph.adjacency import neighbours
from pitplan_service.graph.cones import survey_cones
from pitplan_service.graph.order import topological_order
from tests.service.graph.graphs import random_arcs, reachable


def test_cones_and_implied_arcs_across_more_than_one_bit_set():
    rng, count = np.random.default_rng(0), 1300
    later, earlier = random_arcs(rng, count, 0.004)
    reach, weights, name = reachable(count, later, earlier), rng.random((2, count)), rng.permutation(count)
    order = topological_order(neighbours(count, name[earlier], name[later]), rng.random(count))
    totals, implied = survey_cones(order, name[later], name[earlier], weights[:, np.argsort(name)])
    assert totals[:, name] == pytest.approx(weights @ reach.T)
    assert implied.tolist() == [reach[earlier[later == a], b].any() for a, b in zip(later, earlier, strict=True)]

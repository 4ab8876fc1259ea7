"""Each kernel against a plain oracle."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from pitplan_service.graph.adjacency import neighbours
from pitplan_service.graph.closure import maximum_closure, new_forest
from pitplan_service.graph.cones import survey_cones
from pitplan_service.graph.order import topological_order
from pitplan_service.rules import build_problem
from pitplan_service.search import kernels
from pitplan_service.search.bound.sized_pit import Boundary, best_pit
from pitplan_service.search.pricing import best_choices, best_gains, flow_table, tally, whole_parts
from tests.service.mines import random_mine


def random_arcs(rng, count, density):
    """Each node requires only lower ones."""
    return np.nonzero(np.tril(rng.random((count, count)) < density, -1))


def reachable(count, later, earlier):
    reach = np.zeros((count, count), bool)
    for node in range(count):
        for other in earlier[later == node]:
            reach[node] |= reach[other]
            reach[node, other] = True
    return reach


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


def test_cones_and_implied_arcs_across_more_than_one_bit_set():
    rng, count = np.random.default_rng(0), 1300
    later, earlier = random_arcs(rng, count, 0.004)
    reach, weights, name = reachable(count, later, earlier), rng.random((2, count)), rng.permutation(count)
    order = topological_order(neighbours(count, name[earlier], name[later]), rng.random(count))
    totals, implied = survey_cones(order, name[later], name[earlier], weights[:, np.argsort(name)])
    assert totals[:, name] == pytest.approx(weights @ reach.T)
    assert implied.tolist() == [reach[earlier[later == a], b].any() for a, b in zip(later, earlier, strict=True)]


def test_topological_order_takes_the_most_urgent_free_node():
    after = neighbours(4, np.array([3]), np.array([0]))
    assert topological_order(after, np.array([0.0, 3, 1, 2])).tolist() == [2, 3, 0, 1]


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
    boundary = Boundary(neighbours(count, later, earlier), value, size, whole, least - 1e-9, most + 1e-9)
    pit = best_pit(boundary, 10_000, 0, lambda: False)
    assert pit.bound == pytest.approx(best, abs=1e-6)
    assert best == -np.inf or value @ pit.shares == pytest.approx(best, abs=1e-6)
    assert best_pit(boundary, 2, 5, lambda: False).bound >= best - 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_best_routing_equals_the_best_of_every_choice(seed):
    problem = build_problem(random_mine(seed))
    rng, table, flows = np.random.default_rng(seed), flow_table(problem), problem.flows
    prices = rng.normal(0, 3, problem.periods * problem.measure_count)
    period = rng.integers(problem.periods, size=len(problem))
    best = []
    for task, t in enumerate(period):
        every = np.arange(problem.flow_count)
        gain = problem.value[task, t] - problem.measured(every * 0 + task, every * 0 + t, every) @ prices
        pools = [
            [*np.flatnonzero((flows.pool == pool) & problem.allowed[task]), *[0] * (not problem.closed[task, pool])]
            for pool in range(1, 5)
        ]
        sound = [choice for choice in product(*pools) if not choice[0] or flows.makes_tcs[choice[1]]]
        best.append(gain[0] + max(sum(gain[flow] for flow in choice if flow) for choice in sound))
    assert best_gains(table, prices)[np.arange(len(period)), period] == pytest.approx(best)
    choices = best_choices(table, prices, period)
    cash, measured = tally(table, period, choices)
    assert cash - prices @ measured == pytest.approx(sum(best))
    assert whole_parts(table, period, choices).totals(problem)[1] == pytest.approx(problem.rows.link @ measured)


def test_warm_up_leaves_nothing_to_compile():
    kernels.warm_up()
    assert kernels.are_cached()

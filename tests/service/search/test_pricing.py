from itertools import product

import numpy as np
import pytest

from pitplan_service.rules import build_problem
from pitplan_service.search.pricing import best_choices, best_gains, flow_table, tally, whole_parts
from tests.service.mines import random_mine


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
        sound = [choice for choice in product(*pools) if not choice[0] or flows.makes_byproduct[choice[1]]]
        best.append(gain[0] + max(sum(gain[flow] for flow in choice if flow) for choice in sound))
    assert best_gains(table, prices)[np.arange(len(period)), period] == pytest.approx(best)
    choices = best_choices(table, prices, period)
    cash, measured = tally(table, period, choices)
    assert cash - prices @ measured == pytest.approx(sum(best))
    assert whole_parts(table, period, choices).totals(problem)[1] == pytest.approx(problem.rows.link @ measured)

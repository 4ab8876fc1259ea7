"""Eras bounded apart, against the whole model."""

from dataclasses import replace

import numpy as np

from pitplan_service.model.formulation import Formulation
from pitplan_service.rules import build_problem
from pitplan_service.search.bound.eras import era_numbers, split_into_eras
from pitplan_service.search.bound.relaxation import Relaxation
from pitplan_service.search.bound.tree import BoundTree
from pitplan_service.search.capacities import capacities
from pitplan_service.search.context import Context
from pitplan_service.search.elastic import make_elastic
from pitplan_service.search.parameters import BoundParameters, Parameters
from pitplan_service.search.presolve.windows import settle_windows, tighten
from pitplan_service.search.progress import Progress
from pitplan_service.search.run import Options, Silent
from pitplan_service.solvers.highs import Highs
from pitplan_service.solvers.protocol import Controls
from tests.service.mines import random_mine


def two_pushbacks(seed):
    case = replace(random_mine(seed, columns=6, benches=3, periods=5), pushback_order=(0, 1), preemptive=False)
    parameters = Parameters(bound=BoundParameters(least_tasks_for_eras=1))
    context = Context(Highs(), Progress(case, Options(), Silent()), np.random.default_rng(0), parameters)
    return tighten(build_problem(case, for_search=True)), context


def with_gate_in(period, problem):
    is_gate = np.isin(np.arange(len(problem)), problem.gates)
    first, last = np.where(is_gate, period, problem.first), np.where(is_gate, period, problem.last)
    return settle_windows(problem.within(np.maximum(first, problem.first), np.minimum(last, problem.last)))


def optimum(problem):
    solution = Highs().solve(Formulation(problem).program, Controls()) if not problem.has_empty_window else None
    return None if solution is None or solution.columns is None else solution.objective


def test_the_eras_best_plans_add_up_to_between_the_optimum_and_the_relaxation():
    checked = tighter = 0
    for seed in range(24):
        problem, context = two_pushbacks(seed)
        fixed = with_gate_in(2, problem)
        if (best := optimum(fixed)) is None:
            continue
        relaxation = Relaxation(make_elastic(fixed), np.zeros(len(fixed.rows)), context)
        relaxation.converge(1e-7, 1000)
        assert era_numbers(fixed).max() > 0
        for prices in (0 * relaxation.prices, relaxation.prices):
            eras = split_into_eras(relaxation.problem, capacities(fixed), prices)
            bound = eras.constant + sum(optimum(era.problem) for era in eras.each)
            assert bound >= best - 1e-6 * abs(best) - 1e-4
        checked, tighter = checked + 1, tighter + (bound < relaxation.bound - 1e-3 * abs(best))
    assert checked >= 10
    assert tighter >= checked / 2


def test_a_tree_with_eras_never_falls_below_the_optimum():
    divided = 0
    for seed in range(14):
        problem, context = two_pushbacks(seed)
        if (best := optimum(problem)) is None:
            continue
        tree = BoundTree(make_elastic(problem), capacities(problem), np.zeros(len(problem.rows)), context, None, True)
        for _ in range(60):
            if not tree.exhausted:
                tree.advance(best - 0.05 * abs(best))
        assert tree.bound >= best - 1e-6 * abs(best) - 1e-4
        assert tree.relaxed_plan.done.shape == (len(problem), problem.periods)
        divided += any(leaf.eras for leaf in tree._leaves)
    assert divided >= 3

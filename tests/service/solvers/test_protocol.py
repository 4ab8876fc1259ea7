"""One suite over both solvers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from pitplan_service.program import Program
from pitplan_service.solvers.cplex import Cplex
from pitplan_service.solvers.highs import Highs
from pitplan_service.solvers.protocol import Controls, Ending


@pytest.fixture(params=[Cplex, Highs])
def solver(request):
    return request.param()


def program(gain, matrix, row_low=-np.inf, row_high=np.inf, integer=False, high=1.0, constant=0.0):
    columns, rows = np.zeros(len(gain)), np.zeros(len(matrix))
    limits = columns, columns + high, (columns + integer) > 0
    matrix = sparse.csr_array(np.array(matrix, float).reshape(len(rows), len(columns)))
    return Program(columns + gain, *limits, matrix, rows + row_low, rows + row_high, constant)


def knapsacks(items, rows, seed=0):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 1000, (rows, items))
    gain = 1e6 * (weights.mean(axis=0) + 500 * rng.random(items))
    return program(gain, weights, row_high=weights.sum(axis=1) / 2, integer=True, constant=5e9)


def test_an_lp_gives_duals_in_dollars_for_each_kind_of_row(solver):
    rows = np.eye(4)
    lp = program([3e6, -2e6, 5e6, -7e6], rows, [-np.inf, 1, 2, 3], [4, np.inf, 2, 6], high=np.inf, constant=1e6)
    solution = solver.solve(lp, Controls())
    assert solution.ending == Ending.SOLVED
    assert solution.columns == pytest.approx([4, 1, 2, 3])
    assert solution.duals == pytest.approx([3e6, -2e6, 5e6, -7e6])
    assert (solution.objective, solution.bound) == pytest.approx((0, 0), abs=1e-3)


@pytest.mark.parametrize("integer", [False, True])
def test_infeasible(solver, integer):
    assert solver.solve(program([1, 1], [[1, 1]], 3, integer=integer), Controls()).ending == Ending.INFEASIBLE


def test_a_program_with_no_columns(solver):
    assert solver.solve(program([], [[]], -1, 1, constant=7), Controls()).objective == 7
    assert solver.solve(program([], [[]], 1, 2), Controls()).ending == Ending.INFEASIBLE


def test_incumbents_rise_and_bounds_stay_above_the_optimum(solver):
    mip, incumbents, bounds = knapsacks(25, 4), [], []
    solution = solver.solve(mip, Controls(on_incumbent=incumbents.append, on_bound=bounds.append))
    values = [mip.gain @ columns + mip.constant for columns in incumbents]
    assert len(values) > 1
    assert values == sorted(values)
    assert solution.objective == pytest.approx(Highs().solve(mip, Controls()).objective)
    assert solution.objective * (1 - 1e-9) <= min(bounds) <= max(bounds) < np.inf
    assert solution.bound == pytest.approx(solution.objective)


def test_a_stop_keeps_the_incumbent(solver):
    found = []
    solution = solver.solve(knapsacks(200, 30), Controls(on_incumbent=found.append, should_stop=lambda: bool(found)))
    assert solution.ending == Ending.CUT_SHORT
    assert solution.columns is not None
    assert solution.bound > solution.objective


def test_a_warm_start_is_never_lost(solver):
    mip = knapsacks(40, 5)
    best = Cplex().solve(mip, Controls())
    again = solver.solve(mip, Controls(start=best.columns.round(), nodes=1, quick=True))
    assert again.objective == pytest.approx(best.objective)


def test_a_growing_lp_takes_and_drops_columns(solver):
    lp = solver.growing_lp(replace(program([1], [[1], [0]], row_high=[4, 1]), high=np.array([np.inf])))
    assert lp.solve().objective == pytest.approx(4)
    lp.add_column(5, np.array([1.0, 1]))
    lp.add_column(2, np.array([1.0, 1]))
    assert lp.solve().duals == pytest.approx([1, 4])
    lp.drop_columns([1])
    assert lp.solve().columns == pytest.approx([3, 1])

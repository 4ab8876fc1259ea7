"""The bound's two parts, each against a plain LP or MIP."""

from dataclasses import replace

import numpy as np
import pytest

from pitplan_service.model.formulation import Formulation
from pitplan_service.rules import build_problem
from pitplan_service.search.bound.boundaries import Boundaries
from pitplan_service.search.bound.groups import independent_groups
from pitplan_service.search.bound.planes import Plane, size_at
from pitplan_service.search.bound.priced_rows import Column, PricedRows
from pitplan_service.search.bound.relaxation import Relaxation
from pitplan_service.search.bound.separation import Effort, Separation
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


def converged(seed, parameters=None, near=False, **changes):
    case = random_mine(seed, columns=6, benches=4, periods=4)
    case = replace(case, **{"mine_everything": False, "pushback_order": (), **changes})
    problem = tighten(build_problem(case, for_search=True))
    progress = Progress(case, Options(), Silent())
    context = Context(Highs(), progress, np.random.default_rng(0), parameters or Parameters())
    relaxation = Relaxation(
        make_elastic(problem), np.zeros(len(problem.rows)), context, problem.first if near else None
    )
    relaxation.converge(1e-7, 1000)
    return problem, relaxation, context


@pytest.mark.parametrize("corridor_share", [None, 1.0, 1e-9], ids=["whole windows", "corridors", "bundles"])
@pytest.mark.parametrize("seed", [3, 7, 8])
def test_the_prices_converge_on_the_lp_bound(seed, corridor_share):
    narrow = corridor_share and BoundParameters(least_nodes_for_corridor=1, corridor_share=corridor_share)
    _, relaxation, _ = converged(seed, narrow and Parameters(bound=narrow), near=bool(narrow))
    program = Formulation(relaxation.problem).program
    lp = Highs().solve(replace(program, integer=program.integer & False), Controls())
    assert relaxation.bound == pytest.approx(lp.objective, rel=1e-6)


@pytest.mark.parametrize("seed", [3, 7, 8])
def test_pushbacks_are_mixed_apart_once_their_gate_is_fixed_and_the_bound_is_still_the_lps(seed):
    _, whole, _ = converged(seed, pushback_order=(0, 1), tailings=None, max_vertical_advance=0)
    problem = whole.problem
    is_gate = np.isin(np.arange(len(problem)), problem.gates)
    fixed = settle_windows(problem.within(np.where(is_gate, 2, problem.first), np.where(is_gate, 2, problem.last)))
    assert independent_groups(problem).max() == 0 < independent_groups(fixed).max()
    apart = whole.within(fixed.first, fixed.last)
    apart.converge(1e-9, 1000)
    program = Formulation(fixed).program
    lp = Highs().solve(replace(program, integer=program.integer & False), Controls())
    assert apart.bound == pytest.approx(lp.objective, rel=1e-6)
    assert apart.parts().undone(len(problem)) == pytest.approx(0, abs=1e-9)
    assert apart.parts().done_by(problem) == pytest.approx(apart.plan().done, abs=1e-9)


def most_of(plane, problem):
    """Over all schedules, by the whole model."""
    rows = problem.rows
    free = replace(rows, **{side: np.where(np.isinf(getattr(rows, side)), np.inf, 0) for side in ("under", "over")})
    value = np.zeros_like(problem.value)
    for period, weight in enumerate(plane.weights, plane.period):
        value[:, : period + 1, 0] += weight[:, None]
    return Highs().solve(Formulation(replace(problem, value=value, rows=free)).program, Controls()).objective


@pytest.mark.parametrize("advance", [0, 2])
def test_no_schedule_breaks_a_plane_that_the_relaxed_plan_does(advance):
    boundaries_in_a_plane = set()
    for seed in range(4, 10):
        problem, relaxation, context = converged(seed, max_vertical_advance=advance)
        relaxed, separation = relaxation.plan(), Separation(make_elastic(problem), context)
        found = separation.broken_planes(problem, relaxed, capacities(problem), Effort(1e-3), [0, 1, 2, 3])
        planes = [each.plane for at_one_boundary in found for each in at_one_boundary]
        soonest, expected = problem.first.astype(np.int16), []
        for plane in planes:
            periods = plane.period + np.arange(len(plane.weights))
            assert np.sum(plane.weights * relaxed.done.T[periods]) > plane.ceiling
            assert most_of(plane, problem) <= plane.ceiling + 1e-6
            expected.append(np.sum(plane.weights * (soonest <= periods[:, None])))
            boundaries_in_a_plane.add(len(periods))
        activity = PricedRows(problem.rows, planes, 1.0).activity(Column(0, soonest, None, 0.0, np.empty(0)))
        assert activity == pytest.approx(expected)
    assert boundaries_in_a_plane == ({1, 2} if advance else {1})


@pytest.mark.parametrize("seed", range(4, 8))
def test_a_pit_over_two_boundaries_is_worth_as_much_as_any_schedules(seed):
    problem, _, context = converged(seed, max_vertical_advance=2)
    [fleet], rng = [each for each in capacities(problem) if each.firm][:1], np.random.default_rng(seed)
    for period in range(1, problem.periods):
        ends = np.array([[period - 1], [period]])
        weights = rng.normal(0.3, 1, (2, len(problem))) * ((problem.first <= ends) & (ends < problem.last))
        pit = Boundaries(problem, context).best_pit(period, weights, size_at(problem, fleet, period)[0])
        assert most_of(Plane(period - 1, weights, 0.0, None), problem) <= pit.bound + 1e-6


def test_planes_are_charged_to_the_periods_that_they_count():
    problem, _, _ = converged(3)
    weights = np.random.default_rng(0).normal(size=(3, len(problem)))
    rows = PricedRows(problem.rows, [Plane(0, weights[:1], 0.0, None), Plane(1, weights[1:], 0.0, None)], 9.0)
    gains = np.zeros((len(problem), problem.periods + 1))
    rows.charge_planes(np.append(np.zeros(len(problem.rows)), [2.0, 3.0]), gains)
    by_boundary = np.vstack([weights * [[2], [3], [3]], np.zeros((2, len(problem)))])
    assert pytest.approx(-np.cumsum(by_boundary[::-1], axis=0)[::-1]) == gains.T

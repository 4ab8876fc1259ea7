"""The bound's two parts, each against a plain LP or MIP."""

from dataclasses import replace

import numpy as np
import pytest

from pitplan_service.model.formulation import Formulation
from pitplan_service.rules import build_problem
from pitplan_service.search.bound.planes import broken_planes
from pitplan_service.search.bound.priced_rows import Column, PricedRows
from pitplan_service.search.bound.relaxation import Relaxation
from pitplan_service.search.capacities import capacities
from pitplan_service.search.context import Context
from pitplan_service.search.elastic import make_elastic
from pitplan_service.search.presolve.windows import tighten
from pitplan_service.search.progress import Progress
from pitplan_service.search.run import Options, Silent
from pitplan_service.solvers.highs import Highs
from pitplan_service.solvers.protocol import Controls
from tests.service.mines import random_mine


def converged(seed):
    case = replace(random_mine(seed, columns=6, benches=4, periods=4), mine_everything=False, pushback_order=())
    problem = tighten(build_problem(case, for_search=True))
    context = Context(Highs(), Progress(case, Options(), Silent()), np.random.default_rng(0))
    relaxation = Relaxation(make_elastic(problem), np.zeros(len(problem.rows)), context)
    relaxation.converge(1e-7, 1000)
    return problem, relaxation, context


@pytest.mark.parametrize("seed", [3, 7, 8])
def test_the_prices_converge_on_the_lp_bound(seed):
    _, relaxation, _ = converged(seed)
    program = Formulation(relaxation.problem).program
    lp = Highs().solve(replace(program, integer=program.integer & False), Controls())
    assert relaxation.bound == pytest.approx(lp.objective, rel=1e-6)


@pytest.mark.parametrize("seed", [5, 6, 7])
def test_no_schedule_breaks_a_plane_that_the_relaxed_plan_does(seed):
    problem, relaxation, context = converged(seed)
    relaxed = relaxation.plan()
    planes = [broken.plane for broken in broken_planes(problem, relaxed, capacities(problem), 0.0, context)]
    assert planes
    free = replace(
        problem.rows, **{side: np.where(np.isinf(getattr(problem.rows, side)), np.inf, 0) for side in ("under", "over")}
    )
    for plane in planes:
        assert plane.weight @ relaxed.done[:, plane.period] > plane.ceiling
        value = np.zeros_like(problem.value)
        value[:, : plane.period + 1, 0] = plane.weight[:, None]
        most = Highs().solve(Formulation(replace(problem, value=value, rows=free)).program, Controls())
        assert most.objective <= plane.ceiling + 1e-6
    period = problem.first.astype(np.int16)
    activity = PricedRows(problem.rows, planes, 1.0).activity(Column(period, None, 0.0, np.empty(0)))
    assert activity == pytest.approx([plane.weight @ (period <= plane.period) for plane in planes])

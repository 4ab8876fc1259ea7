"""On seeded case files that mix every feature, the two solvers and the search tell one story.

The recorder fails a test on any schedule that the verifier refuses, and on any bound that is withdrawn.
"""

from dataclasses import replace

import pytest

import pitplan
from pitplan.files import build_case
from pitplan_service.search import solve as linear
from pitplan_service.search.run import Status
from pitplan_service.solvers.cplex import Cplex
from pitplan_service.solvers.highs import Highs
from tests.service.mines import Recorder, searched, solved
from tests.service.random_cases import random_case, random_case_file


def tolerance(figures):
    return 3e-6 * (abs(figures.npv) + figures.penalties + 1)


@pytest.mark.parametrize("seed", range(1, 41))
def test_both_solvers_prove_one_optimum_and_the_search_brackets_it(seed):
    case, heard = random_case(seed), Recorder()
    whole, other = solved(case, "cplex"), solved(case, "highs")
    search = searched(case, Cplex() if seed % 6 == 0 else Highs(), rounds=6, listener=heard)
    if whole.status == Status.INFEASIBLE:
        assert (other.status, search.schedule) == (Status.INFEASIBLE, None)
        assert whole.explanation and search.explanation
        return
    best, slack = whole.figures.objective, tolerance(whole.figures)
    assert whole.status == other.status == Status.OPTIMAL
    assert (whole.bound, other.bound, other.figures.objective) == pytest.approx((best, best, best), abs=slack)
    assert all(level.proven for level in whole.levels + other.levels)
    assert search.status != Status.INFEASIBLE
    assert min(heard.bounds) >= best - slack
    if search.figures and not case.preemptive:
        assert search.figures.objective <= best + slack


@pytest.mark.parametrize("seed", range(10))
def test_with_every_cost_each_method_keeps_under_the_bounds_of_the_others(seed, monkeypatch):
    """With a pile the gap need not close, so the optimum is only known to lie between them."""
    case = replace(random_case(seed, costs=True), preemptive=False)
    outcomes = [solved(case, "auto"), solved(case, "highs")]
    monkeypatch.setattr(linear, "needs_kernels", lambda case: True)
    search = solved(case, "highs", work_limit=3)
    if outcomes[0].status == Status.INFEASIBLE:
        assert (outcomes[1].status, search.schedule) == (Status.INFEASIBLE, None)
        return
    slack = tolerance(outcomes[0].figures)
    best = max(each.figures.objective for each in (*outcomes, search) if each.figures)
    assert outcomes[0].bound == pytest.approx(outcomes[1].bound, abs=slack)
    assert best <= min(outcomes[0].bound, search.bound) + slack
    assert min(each.figures.objective for each in outcomes) >= best - 0.02 * abs(best)


@pytest.mark.parametrize("seed", range(100, 110))
def test_a_job_is_called_optimal_only_at_its_bound(server, seed):
    with pitplan.Client(server.address) as client:
        jobs = [client.submit(build_case(random_case_file(seed)), gap=0, solver=name) for name in ("cplex", "highs")]
        one, other = (job.result().summary for job in jobs)
    assert one.status == other.status
    assert one.status in ("optimal", "infeasible")
    if one.status == "optimal":
        assert (one.bound, other.bound, other.objective) == pytest.approx([one.objective] * 3, abs=tolerance(one))

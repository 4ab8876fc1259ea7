"""On random small cases, the search's bound is never below the whole model's optimum, nor its schedule above."""

import logging

import pytest

from pitplan_service.search.run import Status
from pitplan_service.solvers.cplex import Cplex
from pitplan_service.solvers.highs import Highs
from tests.service.mines import Recorder, random_mine, searched, solved


@pytest.mark.parametrize("seed", range(40))
def test_search_brackets_the_optimum(seed, caplog):
    caplog.set_level(logging.DEBUG, "pitplan_service")
    case, heard = random_mine(seed), Recorder()
    whole = solved(case, "cplex")
    search = searched(case, Cplex() if seed % 4 == 0 else Highs(), rounds=12, listener=heard)
    assert not caplog.records, "the verifier refused a schedule that the model allows"
    if whole.status == Status.INFEASIBLE:
        assert search.schedule is None
        assert search.explanation
        return
    best = whole.figures.objective
    tolerance = 1e-6 * (abs(whole.figures.npv) + whole.figures.penalties + 1)
    assert whole.status == Status.OPTIMAL
    assert whole.bound == pytest.approx(best, abs=tolerance)
    assert min(heard.bounds) >= best - tolerance
    assert search.figures.objective <= best + tolerance

"""CPLEX made to fail, and a model too large to build in the time or the memory allowed."""

import os
import sysconfig
import time

import cplex
import numpy as np
import pytest
from scipy import sparse

from pitplan_service.model.formulation import Formulation
from pitplan_service.program import Program
from pitplan_service.rules import build_problem
from pitplan_service.search.hand_over import can_hand_over, estimate_nonzeros
from pitplan_service.search.progress import Progress
from pitplan_service.search.run import Options, Status
from pitplan_service.solvers import SolverFailure, choice, licence
from pitplan_service.solvers.cplex import Cplex
from pitplan_service.solvers.protocol import Controls, Ending
from tests.service.mines import Recorder, random_mine, searched, solved
from tests.service.solvers.test_protocol import knapsacks


def break_cplex(monkeypatch, code, text):
    def fail(*_):
        raise cplex.exceptions.CplexSolverError(f"CPLEX Error {code}: {text}.\n", None, code)

    monkeypatch.setattr(cplex.Cplex, "solve", fail)


@pytest.fixture
def no_licence(monkeypatch):
    licence.cplex_is_limited.cache_clear()
    break_cplex(monkeypatch, 32201, "No licence was found")


@pytest.fixture
def no_memory(monkeypatch):
    licence.cplex_is_limited()
    break_cplex(monkeypatch, 1001, "Out of memory")


@pytest.mark.parametrize(("fault", "text"), [("no_licence", "32201: No licence"), ("no_memory", "1001: Out of memory")])
def test_auto_takes_highs_and_cplex_by_name_says_why(request, fault, text):
    request.getfixturevalue(fault)
    case, heard = random_mine(3), Recorder()
    outcome = solved(case, "auto", listener=heard)
    assert (outcome.status, outcome.solver, heard.solver[0]) == (Status.OPTIMAL, "highs", "highs")
    assert text in heard.solver[1]
    with pytest.raises(SolverFailure, match=text):
        solved(case, "cplex")


def test_a_failure_inside_the_search_is_raised(no_memory):
    with pytest.raises(SolverFailure, match="Out of memory"):
        searched(random_mine(3), Cplex(), rounds=2)


def test_server_info_says_why_cplex_is_missing(no_licence):
    [only] = choice.installed()
    assert (only.name, "No licence was found" in only.note) == ("highs", True)


def test_a_studio_key_finds_its_checker_outside_the_path(monkeypatch):
    monkeypatch.setattr(os, "environ", {"CPLEX_STUDIO_KEY": "unused", "PATH": ""})
    licence.show_cplex_its_licence_checker()
    assert os.environ["CPLEX_CPXCHECKLIC_BINDIR"] == sysconfig.get_path("scripts")


@pytest.mark.parametrize("limit", [{"seconds": 0.01}, {"should_stop": lambda: True}, {"memory_limit": 1}])
def test_building_a_large_model_keeps_to_each_limit(limit):
    """Were it built to the end, the Community Edition would refuse it."""
    zeros, ones = np.zeros(300_000), np.ones(300_000)
    program = Program(ones, zeros, ones, ones > 0, sparse.eye_array(len(ones), format="csr"), zeros, ones)
    assert Cplex().solve(program, Controls(**limit)).ending == Ending.CUT_SHORT


def test_a_stop_ends_a_solve_that_is_under_way():
    stop_at = time.monotonic() + 0.3
    solution = Cplex().solve(knapsacks(500, 30), Controls(should_stop=lambda: time.monotonic() > stop_at))
    assert solution.ending == Ending.CUT_SHORT


def test_the_hand_over_is_declined_when_it_would_not_fit():
    case = random_mine(3, columns=150, benches=4, periods=24)
    problem = build_problem(case)
    assert 1 <= estimate_nonzeros(problem) / Formulation(problem).program.matrix.nnz <= 4
    for options, fits in [({}, True), ({"time_limit": 0.5}, False), ({"memory_limit": 10**8}, False)]:
        assert can_hand_over(problem, Progress(case, Options(**options), Recorder())) == fits

"""Cases that once got a wrong answer. Each stands for a kind of fault, and has its value from a separate model."""

from pathlib import Path

import pytest

import pitplan
from pitplan.example import write_mine
from pitplan_service import intake
from pitplan_service.solvers.cplex import Cplex
from pitplan_service.solvers.highs import Highs
from tests.service.mines import searched, solved

ANSWERS = Path(__file__).parents[2] / "cases" / "answers"
RIGHT = {
    "preemptive-empty/case.toml": 6_000_000,
    "preemptive-tolerance/case.toml": 600_000_000,
    "big-penalty/case.toml": 115_973_851,
    "uneven-z/case.toml": 10_000_000,
    "uneven-z/everything.toml": 9_000_000,
    "grade-at-limit/case.toml": 59_864_498,
    "reduced-arcs/case.toml": 0,
    "vertical-refused/case.toml": -12_491_015,
}
both_solvers = pytest.mark.parametrize("solver", ["cplex", "highs"])


@pytest.fixture(scope="module")
def client(server):
    with pitplan.Client(server.address) as connected:
        yield connected


def model_case(path, overrides=None):
    return intake.read_case(pitplan.files.read_case(path, overrides).message).case


def assert_optimal_at(summary, right):
    assert summary.status == "optimal"
    assert (summary.objective, summary.bound) == pytest.approx((right, right), abs=2)


@both_solvers
@pytest.mark.parametrize("name", RIGHT)
def test_the_right_value_through_the_service(client, name, solver):
    assert_optimal_at(client.submit(ANSWERS / name, gap=0, solver=solver).result().summary, RIGHT[name])


@both_solvers
def test_a_richer_start_that_misses_a_level_does_not_outrank_the_optimum(client, solver):
    folder = ANSWERS / "preemptive-tolerance"
    weighted = client.submit(folder / "weighted.toml", gap=0, solver=solver).result()
    assert weighted.summary.objective == pytest.approx(1_199_999_550)
    result = client.submit(folder / "case.toml", gap=0, solver=solver, start=weighted).result()
    assert_optimal_at(result.summary, 600_000_000)


@pytest.mark.parametrize("solver", [Cplex, Highs])
def test_the_search_alone_keeps_to_lags(solver):
    outcome = searched(model_case(ANSWERS / "vertical-refused/case.toml"), solver(), rounds=30, seed=1408)
    assert outcome.figures.objective == pytest.approx(-12_491_015, abs=2)


def test_a_dyke_that_waits_for_two_gates_gets_a_schedule(tmp_path):
    path = write_mine(tmp_path, scale=0.05)
    stages = [
        {"name": "starter dyke", "material": "oi", "volume": 0.05 * 4.06e6},
        {"name": "main dyke", "material": "tcs", "volume": 0.05 * 101.65e6},
    ]
    assert solved(model_case(path, {"destinations.dyke_a.dyke.stages": stages}), work_limit=1).schedule is not None

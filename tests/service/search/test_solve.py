"""Starts, stops, limits and explanations, on cases solved whole and by decomposition."""

from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest

from pitplan.files import read_case
from pitplan_service import intake as case_intake
from pitplan_service.model.case import Destination
from pitplan_service.search.run import Reason, Status
from pitplan_service.search.solve import needs_kernels
from pitplan_service.solvers.cplex import Cplex
from pitplan_service.solvers.highs import Highs
from pitplan_service.verify import violations
from tests.service.mines import HARD, ORE, ROCK, Recorder, cuts, goal, intake, mine, random_mine, searched, solved


@pytest.fixture(scope="module")
def small():
    return case_intake.read_case(read_case(Path(__file__).parents[2] / "cases/small/case.toml").message).case


@pytest.fixture(scope="module")
def large():
    """Too large for the whole model to be tried."""
    plain = random_mine(3, columns=150, benches=4, periods=24)
    case = replace(plain, limits=(), tailings=None, whole_cuts=False, max_vertical_advance=0, mine_everything=False)
    assert needs_kernels(case)
    return case


@pytest.fixture(scope="module")
def earlier(large):
    return solved(large, work_limit=3)


@pytest.mark.parametrize("solver", ["cplex", "highs"])
def test_the_small_case(small, solver):
    heard = Recorder()
    outcome = solved(small, solver, listener=heard)
    assert (outcome.status, outcome.reason, heard.solver[0]) == (Status.OPTIMAL, Reason.GAP_REACHED, solver)
    assert round(outcome.figures.objective) == round(outcome.bound) == 21_516_408
    assert heard.incumbents[-1] == outcome.figures
    assert heard.bounds == sorted(heard.bounds, reverse=True)


def test_the_search_on_cplex_ends_with_the_whole_model(small):
    heard = Recorder()
    outcome = searched(small, Cplex(), rounds=3, listener=heard, hand_over=True)
    assert heard.notes == ["Handing the best schedule to the whole model."]
    assert (outcome.status, round(outcome.figures.objective)) == (Status.OPTIMAL, 21_516_408)


def test_cuts_and_branching_bring_the_bound_down_from_the_lp(small):
    assert 21_516_408 <= searched(small, Highs(), rounds=60).bound < 1.05 * 21_516_408  # the LP gives 69 million


def test_a_work_limit_gives_the_same_schedule_on_any_number_of_threads(large, earlier):
    again = solved(large, work_limit=3, threads=2)
    assert again.reason == Reason.WORK_LIMIT
    np.testing.assert_equal(astuple(again.schedule), astuple(earlier.schedule))


def test_a_stop_keeps_the_best_schedule_of_several_threads(large):
    heard = Recorder(stop_after=4)
    outcome = solved(large, listener=heard, threads=3)
    assert (outcome.status, outcome.reason) == (Status.FEASIBLE, Reason.STOPPED)
    assert outcome.figures.objective == max(figures.objective for figures in heard.incumbents)
    assert not violations(large, outcome.schedule)


def test_the_search_ends_at_the_gap_asked_for(large):
    outcome = solved(large, gap=0.5, threads=2)
    assert outcome.reason == Reason.GAP_REACHED
    assert 0 <= outcome.bound - outcome.figures.objective <= 0.5 * abs(outcome.figures.objective)


@pytest.mark.parametrize("size", ["small", "large"])
def test_a_solve_ends_at_the_dollars_asked_for(size, request):
    case = request.getfixturevalue(size)
    dollars = 0.2 * abs(solved(case, work_limit=1).bound)
    outcome = solved(case, gap=0, absolute_gap=dollars)
    assert outcome.reason == Reason.GAP_REACHED
    assert 0 <= outcome.bound - outcome.figures.objective <= dollars


def test_statistics_account_for_the_gain_since_the_first_plan(large):
    heard = Recorder()
    outcome = solved(large, listener=heard, work_limit=4)
    gains = {each.method: each.gain for each in outcome.statistics}
    on_plan = sum(gain for method, gain in gains.items() if not method.startswith("bound"))
    assert on_plan == pytest.approx(outcome.figures.objective - heard.incumbents[0].objective, rel=1e-4)
    assert {"presolve", "first plan", "bound by prices"} <= gains.keys()
    assert gains["bound by prices"] > 0


def test_a_valid_start_is_the_first_incumbent(large, earlier):
    heard = Recorder()
    solved(large, start=earlier.schedule, listener=heard, work_limit=1, seed=5)
    assert heard.incumbents[0] == earlier.figures


def test_a_start_that_the_edited_case_forbids_is_repaired(large, earlier):
    fleet, heard = large.goals[0], Recorder()
    edited = replace(large, goals=(replace(fleet, target=0.7 * fleet.target), *large.goals[1:]))
    outcome = solved(edited, start=earlier.schedule, listener=heard, work_limit=1)
    assert heard.notes[0] == "Repairing the earlier schedule."
    assert not violations(edited, outcome.schedule)


def test_replanning_a_large_case_keeps_its_first_periods(large, earlier):
    rows = earlier.schedule
    fixed = rows.take(rows.period < 5)
    outcome = solved(replace(large, fixed_periods=5, fixed=fixed, mining_cost=large.mining_cost / 2), work_limit=2)
    kept = outcome.schedule.period < 5
    assert np.sort(outcome.schedule.tonnes[kept]) == pytest.approx(np.sort(fixed.tonnes))


def buried_ore(width=1):
    """100 t of waste over 100 t of ore: a fleet of 120 t can bring only 20 t to the plant in the first period."""
    arcs = [(width + column, above) for column in range(width) for above in range(width)]
    deposit = cuts(ore=np.repeat([0, 100 / width], width), waste=np.repeat([100 / width, 0], width), arcs=arcs)
    return mine(deposit, 2, [goal(ROCK, 2, 120, name="mining"), goal(ORE, 2, 50, under=HARD, name="feed")])


@pytest.mark.parametrize("solver", ["cplex", "highs"])
def test_infeasibility_names_each_rule_that_could_give(solver):
    outcome = solved(buried_ore(), solver)
    assert (outcome.status, outcome.reason, outcome.bound) == (Status.INFEASIBLE, Reason.INFEASIBLE, None)
    assert outcome.explanation[1:] == (
        "goal mining must give by 30 t over in period 1.",
        "goal feed must give by 30 t under in period 1.",
    )


def test_infeasibility_says_what_mine_everything_must_leave():
    plant = Destination("plant", (intake(ORE, 1, bitumen=(10, 100)),))
    case = mine(cuts(ore=[100, 100], bitumen=[12, 6]), 1, [], [plant], mine_everything=True, route_all_ore=True)
    assert solved(case).explanation[1:] == (
        "the least bitumen in ore at plant must give by 2 t of bitumen in period 1.",
        "mine_everything must leave 50 t in the ground.",
    )


def test_the_search_proves_infeasibility_that_the_lp_misses():
    outcome = searched(buried_ore(width=20), Highs(), rounds=40)
    assert outcome.status == Status.INFEASIBLE
    assert "goal feed (period 1)" in outcome.explanation[0]
    assert "30 t" in outcome.explanation[-1]


def test_the_search_names_cuts_that_fit_in_no_period():
    deposit = cuts(ore=[100, 100, 100], arcs=[(1, 0), (2, 1)], z=[30, 15, 0])
    outcome = searched(mine(deposit, 2, max_vertical_advance=1, mine_everything=True), Highs(), rounds=2)
    assert outcome.status == Status.INFEASIBLE
    assert "c3" in outcome.explanation[0]
    assert "max_vertical_advance" in outcome.explanation[1]


def test_no_schedule_in_time_is_not_infeasible(large):
    fed = replace(large.goals[1], target=large.goals[1].target / 10, under=large.goals[1].under + HARD)
    outcome = solved(replace(large, goals=(large.goals[0], fed)), time_limit=1e-9)
    assert (outcome.status, outcome.reason) == (Status.NO_SCHEDULE, Reason.TIME_LIMIT)


def test_a_pit_that_does_not_pay_is_left_alone():
    outcome = searched(mine(cuts(waste=[100, 100], arcs=[(1, 0)]), 2, [goal(ROCK, 2, 120)]), Highs(), rounds=2)
    assert (outcome.status, outcome.figures.objective, outcome.bound) == (Status.OPTIMAL, 0, 0)

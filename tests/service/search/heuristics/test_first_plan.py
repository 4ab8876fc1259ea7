import numpy as np
import pytest

from pitplan_service.model.case import Limit, LimitTerm, Measure
from pitplan_service.rules import build_problem
from pitplan_service.rules.reduction import Reduction
from pitplan_service.search.capacities import capacities
from pitplan_service.search.elastic import make_elastic
from pitplan_service.search.heuristics.first_plan import delayed_to_fit, fill_periods
from pitplan_service.search.heuristics.shells import by_shells
from pitplan_service.search.plan import Plan
from pitplan_service.search.presolve.windows import in_order, tighten
from pitplan_service.search.pricing import flow_table, whole_parts
from pitplan_service.verify import violations
from tests.service.mines import ORE, ROCK, cuts, each, goal, mine

PERIODS = 10


def limit(material, most):
    return Limit(material.name, (LimitTerm(Measure(material)),), each(-np.inf, PERIODS), each(most, PERIODS))


def lenses(count, **more):
    """Each is a tonne of ore under a tonne of waste, and is richer than the one before."""
    is_ore, bitumen = np.arange(2 * count) % 2, np.repeat(np.linspace(0.5, 12, count), 2)
    arcs = np.arange(2 * count).reshape(-1, 2)[:, ::-1]
    return mine(cuts(ore=is_ore, waste=1 - is_ore, arcs=arcs, z=-15.0 * is_ore, bitumen=bitumen), PERIODS, **more)


def test_shells_are_dug_richest_first_at_full_capacity_and_only_while_they_pay():
    case = lenses(4000, limits=(limit(ORE, 400), limit(ROCK, 2000)))
    reduction = Reduction(case, for_search=True)
    parts = by_shells(reduction.problem)
    assert violations(case, reduction.schedule(parts)) == []
    ore_period, grade = parts.period[1::2], case.cuts.grades["bitumen"][1::2]
    assert np.bincount(ore_period)[:8].tolist() == [400] * 8
    assert (np.diff([grade[ore_period == period].mean() for period in range(9)]) < 0).all()
    assert grade[ore_period < PERIODS].min() == pytest.approx(2, abs=0.2)  # which pays for two tonnes of mining


def test_shells_are_not_tried_where_there_are_goals():
    case = lenses(4000, goals=(goal(ORE, PERIODS, 400, under=5),))
    assert by_shells(build_problem(case, for_search=True)) is None


def test_capacity_that_a_lag_leaves_idle_is_not_made_up_later():
    problem = tighten(build_problem(lenses(15, limits=(limit(ROCK, 4),), max_vertical_advance=1), for_search=True))
    period = fill_periods(problem, capacities(problem))
    assert (period == in_order(problem, period)).all()
    assert np.bincount(period).max() == 4


def test_an_overfilled_period_passes_its_excess_on_and_the_gate_moves_with_it():
    deposit = cuts(waste=[1] * 8, pushback=[0] * 5 + [1] * 3)
    case = mine(deposit, PERIODS, limits=(limit(ROCK, 3),), pushback_order=(0, 1))
    problem = build_problem(case, for_search=True)
    period, no_routes = np.zeros(len(problem), np.int64), np.zeros((len(problem), problem.pool_count), np.int32)
    overfilled = Plan(make_elastic(problem), whole_parts(flow_table(problem), period, no_routes), np.zeros(PERIODS))
    plan = delayed_to_fit(overfilled, capacities(problem))
    assert plan.is_valid and not overfilled.is_valid
    assert np.bincount(plan.parts.period[problem.is_cut]).tolist() == [3, 3, 2]
    assert plan.parts.period[problem.gates].tolist() == [1]


def test_a_gate_waits_no_longer_than_its_pushback_can_last():
    deposit = cuts(waste=[1] * 8, pushback=[0] * 4 + [1] * 4)
    case = mine(deposit, PERIODS, limits=(limit(ROCK, 1),), pushback_order=(0, 1), mine_everything=True)
    problem = tighten(build_problem(case, for_search=True))
    assert problem.last[:4].tolist() == [6] * 4
    assert problem.last[problem.gates].tolist() == [6]

"""How the plans of several threads become one."""

from dataclasses import replace

import numpy as np

from pitplan_service.rules import build_problem
from pitplan_service.search.elastic import make_elastic
from pitplan_service.search.heuristics.incumbent import Incumbent
from pitplan_service.search.plan import Plan
from pitplan_service.search.pricing import best_choices, flow_table, whole_parts
from tests.service.mines import OI, ORE, cuts, goal, mine

RNG = np.random.default_rng(0)
EARLY, MIDDLE, LATE = (np.isin(np.arange(5), periods) for periods in ([0, 1], [1, 2], [2, 3]))


def planner(case):
    elastic = make_elastic(build_problem(case), case.preemptive)
    table, prices = flow_table(elastic.problem), np.zeros(len(elastic.problem.rows))

    def plan(*period):
        period = np.array(period)
        choices = best_choices(table, prices @ elastic.problem.rows.link, period)
        return Plan(elastic, whole_parts(table, period, choices), prices)

    return plan


def periods_after(second_span, second_plan):
    """Two threads start from one plan. The first brings cut 1 forward, and is the first to finish."""
    plan = planner(replace(mine(cuts(ore=[100, 100]), periods=4), discount_rate=0.1))
    incumbent = Incumbent(plan(1, 3), lambda parts: True, 1e-4)
    first, second = (incumbent.claim([span], np.ones(4), RNG) for span in (EARLY, second_span))
    incumbent.release(first, plan(0, 3))
    incumbent.release(second, plan(*second_plan))
    return incumbent.plan.parts.period.tolist()


def test_gains_in_different_periods_add_up():
    assert periods_after(LATE, (1, 2)) == [0, 2]


def test_a_graft_that_would_dig_a_cut_twice_is_not_made():
    assert periods_after(MIDDLE | LATE, (1, 2)) == [0, 3]


def test_a_thread_keeps_away_from_the_periods_of_another():
    incumbent = Incumbent(planner(mine(cuts(ore=[100]), periods=4))(0), lambda parts: True, 1e-4)
    incumbent.claim([EARLY], np.ones(4), RNG)
    assert incumbent.claim([EARLY, MIDDLE, LATE], np.array([9, 9, 1, 1]), RNG).periods is LATE


def test_under_preemptive_priorities_no_gain_below_pays_for_a_loss_on_a_higher_level():
    goals = goal(ORE, 1, 100, under=1, over=0, priority=2.0), goal(OI, 1, 0, under=0, over=0)
    plan = planner(replace(mine(cuts(ore=[100, 99.99], waste=[1e6, 0]), goals=goals, periods=1), preemptive=True))
    costly, nearly = plan(0, 1), plan(1, 0)
    assert nearly.score > costly.score
    assert costly.beats(nearly) and not nearly.beats(costly)

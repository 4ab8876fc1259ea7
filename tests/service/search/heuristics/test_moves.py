"""The annealer's running state, against the same worked out afresh."""

from dataclasses import replace

import numpy as np
import pytest

from pitplan_service.rules import build_problem
from pitplan_service.search.elastic import make_elastic
from pitplan_service.search.heuristics.moves import EARLIER, LATER, run_sweeps, start_walk
from pitplan_service.search.heuristics.penalties import new_penalties
from pitplan_service.search.parameters import MoveOdds
from pitplan_service.search.presolve.windows import in_order, settle_windows
from pitplan_service.search.pricing import best_choices, best_gains, flow_table, tally, whole_parts
from tests.service.mines import cuts, mine, random_mine

ODDS = MoveOdds(reroute=20, cone=128, swap=128)


def started(case, seed):
    elastic = make_elastic(settle_windows(build_problem(case, for_search=True)))
    problem, table = elastic.problem, flow_table(elastic.problem)
    period = in_order(problem, np.random.default_rng(seed).integers(problem.periods + 1, size=len(problem)))
    choices = best_choices(table, np.zeros(problem.periods * problem.measure_count), period)
    penalties = new_penalties(problem.rows, tally(table, period, choices)[1], np.zeros(len(problem.rows)))
    return elastic, table, penalties, start_walk(problem, period, choices, seed)


def broken_arcs(problem, period):
    arcs = problem.arcs
    return (period[arcs.later] < problem.periods) & (period[arcs.later] < period[arcs.earlier] + arcs.lag)


@pytest.mark.parametrize("seed", range(12))
def test_a_hot_walk_keeps_to_the_arcs_and_keeps_its_books(seed):
    case = replace(random_mine(seed, columns=6, periods=4), max_vertical_advance=seed % 3, mine_everything=False)
    elastic, table, penalties, walk = started(case, seed)
    problem, made = elastic.problem, 0
    for _ in range(40):
        made += run_sweeps(table, penalties, walk, ODDS, 30 * elastic.stake, 0.02, 3)
        assert not broken_arcs(problem, walk.period).any()
        assert ((problem.first <= walk.period) & (walk.period <= problem.last)).all()
    assert made > 200
    _, activity = whole_parts(table, walk.period, walk.choices).totals(problem)
    assert penalties.activity == pytest.approx(activity / problem.rows.step, abs=1e-6)
    for task in np.flatnonzero(walk.period < problem.periods):
        for way, shift in ((EARLIER, -1), (LATER, 1)):
            alone = walk.period + shift * (np.arange(len(problem)) == task)
            assert walk.blockers[2 * task + way] == broken_arcs(problem, alone).sum()


def test_a_cold_walk_with_no_rows_gives_each_task_its_best_period():
    elastic, table, penalties, walk = started(mine(cuts(ore=[100, 0, 50], waste=[0, 100, 0]), 3), seed=1)
    run_sweeps(table, penalties, walk, ODDS, 1e-9 * elastic.stake, 0.02, 100)
    assert walk.period.tolist() == best_gains(table, None).argmax(axis=1).tolist() == [0, 3, 0]

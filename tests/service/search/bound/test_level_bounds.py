"""The bounds under pre-emptive priorities, against the whole model with a row for each level held."""

from dataclasses import replace

import numpy as np
import pytest

from pitplan_service.model.formulation import Formulation
from pitplan_service.rules import build_problem
from pitplan_service.search.bound.relaxation import Relaxation
from pitplan_service.search.context import Context
from pitplan_service.search.elastic import with_levels_held
from pitplan_service.search.presolve.windows import tighten
from pitplan_service.search.progress import Progress
from pitplan_service.search.run import Options, Reason, Silent, Status
from pitplan_service.search.solve import needs_kernels
from pitplan_service.solvers.highs import Highs
from pitplan_service.solvers.protocol import Controls
from tests.service.mines import Recorder, random_mine, searched, solved


def ranked_mine(seed, **size):
    """Three levels, whose goals ask for more than the mine has."""
    case = random_mine(seed, **size)
    fleet, ore, oi, tcs = case.goals[:4]
    goals = (
        replace(fleet, max_change=None),
        replace(ore, target=1.5 * ore.target, under=np.full(case.periods, 5.0), priority=3.0, max_change=None),
        replace(oi, target=2.5 * oi.target, priority=2.0),
        replace(tcs, target=3 * tcs.target),
    )
    plain = {"limits": (), "tailings": None, "whole_cuts": False, "max_vertical_advance": 0, "mine_everything": False}
    return replace(case, goals=goals, preemptive=True, **plain)


def best_while_held(problem, held, next_priority, relaxed=False):
    model = Formulation(problem)
    program, deviations = model.program, model.deviations

    def penalties(priority):
        penalty = np.zeros(len(program.gain))
        own = deviations.column[problem.rows.priority[deviations.row] == priority]
        penalty[own] = -model.program.gain[own]
        return penalty

    for priority, dollars in held.items():
        program = program.with_ceiling("hold_level", penalties(priority), dollars)
    if next_priority is not None:
        program = replace(program, gain=-penalties(next_priority), constant=0.0)
    return Highs().solve(replace(program, integer=program.integer & (not relaxed)), Controls()).objective


@pytest.mark.parametrize("levels_held", range(4))
@pytest.mark.parametrize("seed", [3, 7])
def test_the_prices_converge_on_the_lp_with_those_levels_held(seed, levels_held):
    case = ranked_mine(seed)
    problem = tighten(build_problem(case, for_search=True))
    held = dict(zip(case.priorities[:levels_held], solved(case).figures.levels, strict=False))
    next_priority = [*case.priorities, None][levels_held]
    context = Context(Highs(), Progress(case, Options(), Silent()), np.random.default_rng(0))
    relaxation = Relaxation(with_levels_held(problem, held, next_priority), np.zeros(len(problem.rows)), context)
    relaxation.converge(1e-8, 2000)
    assert relaxation.bound == pytest.approx(best_while_held(problem, held, next_priority, relaxed=True), rel=1e-5)


@pytest.mark.parametrize("seed", range(1, 7))
def test_no_schedule_that_does_as_well_above_deviates_less_than_the_least(seed):
    case = ranked_mine(seed)
    problem, held = build_problem(case), {}
    levels = searched(case, Highs(), rounds=12).levels
    assert levels[0].least > -0.5 * best_while_held(problem, held, levels[0].priority)
    for level in levels:
        assert 0 <= level.least <= -best_while_held(problem, held, level.priority) * (1 + 1e-5) + 1e-5
        held[level.priority] = level.deviation + 1e-7


def test_a_large_case_whose_goals_cannot_be_met_ends_at_its_gap():
    case, heard = ranked_mine(3, columns=60, benches=4, periods=8), Recorder()
    assert needs_kernels(case)
    outcome = solved(case, gap=0.05, work_limit=200, listener=heard)
    assert (outcome.status, outcome.reason) == (Status.FEASIBLE, Reason.GAP_REACHED)
    assert all(0 < 0.95 * level.deviation <= level.least <= level.deviation for level in outcome.levels)
    assert heard.bounds[-1] == outcome.bound <= outcome.figures.objective + 0.05 * abs(outcome.figures.objective)

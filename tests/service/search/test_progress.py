"""The guards, against solvers and searches that are made to lie."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from pitplan_service.model.schedule import Schedule
from pitplan_service.search import solve as solving
from pitplan_service.search.levels import Held
from pitplan_service.search.progress import Progress
from pitplan_service.search.run import Level, Options, Reason, Status
from pitplan_service.solvers.highs import Highs
from tests.service.mines import ORE, ROCK, Recorder, cuts, goal, mine, random_mine, searched, solved

CASE = mine(cuts(ore=[100]), 1, mining_cost=0)  # each tonne earns $10


@dataclass
class Tolerant(Recorder):
    faults: list = field(default_factory=list)

    def fault(self, kind, detail):
        self.faults.append((kind, detail))


def digging(tonnes):
    return Schedule(*np.array([[0, 0], [0, 0], [ROCK, ORE], [-1, 0]]), np.full(2, float(tonnes)))


def watched(case=CASE, **options):
    heard = Tolerant()
    return Progress(case, Options(**{"gap": 0, **options}), heard), heard


@pytest.mark.parametrize("bound_comes_first", [True, False])
def test_a_bound_below_a_verified_schedule_is_withdrawn_for_good(bound_comes_first):
    progress, heard = watched()
    steps = [lambda: progress.prove(500), lambda: progress.offer(digging(100))]
    for step in steps if bound_comes_first else reversed(steps):
        step()
    progress.prove(1000)
    outcome = progress.outcome("highs")
    assert (outcome.status, outcome.bound, heard.bounds[-1]) == (Status.FEASIBLE, None, math.inf)
    assert heard.faults == [("withdrawn_bound", "A bound of 500 is below a verified schedule worth 1,000.")]


def test_a_bound_a_rounding_error_low_rises_to_meet_the_schedule():
    progress, heard = watched()
    progress.prove(999.9999)
    progress.offer(digging(100))
    assert (progress.outcome("highs").status, heard.bounds, heard.faults) == (Status.OPTIMAL, [999.9999, 1000], [])


def test_a_case_with_a_verified_schedule_is_never_infeasible():
    progress, heard = watched()
    progress.offer(digging(50))
    progress.prove_infeasible()
    assert (progress.outcome("highs").status, heard.faults[0][0]) == (Status.FEASIBLE, "withdrawn_bound")


def test_a_refusal_names_its_rule_but_an_outdated_start_is_no_fault():
    progress, heard = watched()
    assert not progress.start_from(digging(200))
    assert not heard.faults
    assert not progress.offer(digging(200))
    assert heard.faults == [("refused_schedule", "The verifier refused a schedule: cut c1 is dug 2 times over.")]
    assert progress.schedule is None


def test_a_level_is_proven_only_at_its_floor():
    case = replace(CASE, goals=(goal(ORE, 1, 150, under=2, over=0),), preemptive=True)
    progress, _ = watched(case)
    progress.offer(digging(90))
    progress.prove_level(1.0, 100)
    progress.prove(900)
    assert [(level.deviation, level.proven) for level in progress.levels()] == [(120, False)]
    assert progress.levels()[0].least == 100
    assert not progress.is_within_the_gap()
    progress.offer(digging(100))
    assert [(level.deviation, level.proven) for level in progress.levels()] == [(100, True)]
    assert progress.outcome("highs").status == Status.OPTIMAL


def test_a_bound_for_held_levels_is_published_only_to_end_the_solve():
    case = replace(CASE, goals=(goal(ORE, 1, 150, under=2, over=0),), preemptive=True)
    heard = Recorder()
    progress = Progress(case, Options(gap=0.2), heard)
    progress.offer(digging(90))
    objective = progress.figures.objective
    progress.prove_while_held(Held((110,)), objective + 1)  # not for a schedule that deviates by 120
    progress.prove_while_held(Held((125,)), objective + 50)
    assert (progress.open_levels(), heard.bounds, progress.finished()) == ([0], [], False)
    progress.prove_while_held(Held(()), -100)
    assert (progress.open_levels(), heard.bounds) == ([], [objective + 50])
    progress.offer(digging(100))  # from a thread that had yet to end
    outcome = progress.outcome("highs")
    assert (outcome.status, outcome.reason) == (Status.FEASIBLE, Reason.GAP_REACHED)
    assert outcome.levels == (Level(1.0, 120, proven=False, least=100),)


def test_a_solver_that_calls_a_poor_schedule_optimal_is_not_believed(monkeypatch):
    class Boastful(Highs):
        def solve(self, program, controls):
            solution = super().solve(program, replace(controls, on_incumbent=None))
            return replace(solution, columns=solution.columns / 2)

    monkeypatch.setattr(solving, "choose", lambda *_: (Boastful(), ""))
    outcome = solved(CASE)
    assert (outcome.status, outcome.reason) == (Status.FEASIBLE, Reason.WORK_LIMIT)
    assert (outcome.figures.objective, outcome.bound) == pytest.approx((500, 1000))
    assert "before the gap asked for was proven" in outcome.explanation[0]


@pytest.mark.parametrize("refused", [{1}, {2, 3}])
def test_the_search_goes_on_from_a_schedule_that_the_verifier_accepts(monkeypatch, refused):
    from pitplan_service.search import progress

    case, heard, seen = random_mine(3, columns=20), Tolerant(), []
    real = progress.violations

    def fussy(case, schedule):
        seen.append(schedule)
        return ["a rule that the model lacks"] if len(seen) in refused else real(case, schedule)

    monkeypatch.setattr(progress, "violations", fussy)
    outcome = searched(case, Highs(), rounds=15, listener=heard)
    assert [kind for kind, _ in heard.faults] == ["refused_schedule"] * len(refused)
    assert all(outcome.schedule is not seen[number - 1] for number in refused)
    assert outcome.bound - outcome.figures.objective < 0.1 * abs(outcome.figures.objective)

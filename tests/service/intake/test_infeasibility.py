import random

import pytest

from pitplan.v1.case_pb2 import Intake
from pitplan_service.diagnosis.arithmetic import by_arithmetic
from pitplan_service.intake import InvalidCase, read_case
from pitplan_service.model.formulation import Formulation
from pitplan_service.rules import build_problem
from pitplan_service.solvers.highs import Highs
from pitplan_service.solvers.protocol import Controls, Ending
from tests.service.intake.cases import ORE, TCS, WASTE, edited, with_cuts, with_fixed_period

EVERYTHING = {"deposit.mine_everything": True}
HARD_FEED = {"goals[1].under": None, "goals[1].under.forbidden": True}


def proofs(sound, edits):
    return by_arithmetic(read_case(edited(sound(), edits)).case)


@pytest.mark.parametrize(
    ("sound", "edits", "proof"),
    [
        (
            with_cuts,
            EVERYTHING | {"goals[0].target": [1.2e6]},
            "mine_everything needs 4 Mt, but goal mining allows 3.6 Mt in 3 periods. One must give 400,000 t.",
        ),
        (with_cuts, EVERYTHING | {"limits[0].max": [500]}, "needs 1,800 hours, but limit trucks allows 1,500 hours"),
        (
            with_cuts,
            EVERYTHING | {"route_all_ore": True, "tailings.over": None, "tailings.cells[0].capacity": 1.6e6},
            "with route_all_ore needs 2.2 Mt, but the room in the tailings cells allows 2 Mt",
        ),
        (
            with_cuts,
            EVERYTHING | {"route_all_ore": True, "destinations[0].from_pushbacks": ["south"]},
            "cut A of pushback north dug, but no destination takes its ore",
        ),
        (
            with_cuts,
            EVERYTHING | {"periods": 5, "products[0].price": [1], "deposit.whole_cuts": True, "goals[0].target": [9e5]},
            "whole_cuts needs cut A, with 1 Mt of rock, dug in one period",
        ),
        (
            with_cuts,
            EVERYTHING
            | {"periods": 1, "products[0].price": [1], "goals": None, "limits": None, "mining.max_vertical_advance": 1},
            "sink 2 benches, but max_vertical_advance allows 1",
        ),
        (
            with_cuts,
            HARD_FEED,
            "goal feed needs 2.4 Mt of ore in periods 1 to 3, but the cuts that can give it hold 2.2 Mt",
        ),
        (
            with_cuts,
            HARD_FEED | {"goals[1].target": [1e6, 0, 0], "goals[0].target": [1.05e6]},
            "in period 1, but goal mining allows 1.05 Mt of rock, which gives at most 945,000 t",
        ),
        (
            with_cuts,
            HARD_FEED | {"goals[1].target": [1.5e6], "goals[1].by_period": 1, "goals[0].target": [1.9e6]},
            "goal mining cannot reach pushback south by then, and the ore before it gives 1.1 Mt",
        ),
        (
            with_cuts,
            HARD_FEED | {"goals[1].target": [7e5], "destinations[0].intakes[0].grades[0].min": [12.5]},
            "at most 1.8 Mt can be blended to meet the grade limits",
        ),
        (
            with_cuts,
            {"goals[0].under.forbidden": True, "goals[0].target": [1e5, 5e5, 6e5], "goals[0].max_change": [2e5]},
            "needs 500,000 t of rock in period 2 and at most 100,000 t in period 1",
        ),
        (
            with_fixed_period,
            {"goals[0].target": [8e5]},
            "goal mining allows 800,000 t of rock in period 1, but the fixed periods have 1 Mt",
        ),
        (with_fixed_period, HARD_FEED | {"goals[1].target": [1e5]}, "in period 1, but the fixed periods have 0 t"),
        (with_fixed_period, EVERYTHING | {"goals[0].target": [1.4e6]}, "allows 2.8 Mt after the fixed periods"),
        (with_fixed_period, {"destinations[1].from_pushbacks": ["south"]}, "fixed periods break the case: etf takes"),
    ],
)
def test_a_conflict_is_explained(sound, edits, proof):
    (found,) = proofs(sound, edits)

    assert proof in found


@pytest.mark.parametrize(
    "edits", [{}, EVERYTHING | {"goals[0].target": [4e6 / 3]}, HARD_FEED | {"goals[1].target": [2.2e6 / 3]}]
)
def test_a_limit_that_is_just_met_proves_nothing(edits):
    assert proofs(with_cuts, edits) == []


def random_edits(chance):
    def targets(low, high):
        return [chance.uniform(low, high) for _ in range(chance.choice([1, 3]))]

    options = [
        EVERYTHING,
        HARD_FEED,
        HARD_FEED | {"goals[1].over.forbidden": True},
        {"route_all_ore": True},
        {"deposit.whole_cuts": True},
        {"goals[0].under.forbidden": True},
        {"goals[0].by_period": 2},
        {"goals[1].by_period": chance.randint(1, 3)},
        {"goals[0].max_change": targets(0, 6e5)},
        {"goals[1].measure.material": chance.choice([ORE, TCS])},
        {"limits[0].min": targets(0, 400), "limits[0].total": chance.random() < 0.3},
        {"mining.max_vertical_advance": 1},
        {"tailings.over": None, "tailings.volume_per_tonne": chance.uniform(1, 3)},
        {"destinations[0].from_pushbacks": [chance.choice(["north", "south"])]},
        {"destinations[0].intakes[0].grades[0].min": targets(8, 13)},
        {"tailings": None, "destinations[1].dyke": None, "destinations[1].intakes": [Intake(material=WASTE)]},
    ]
    edits = {
        "goals[0].target": targets(8e5, 2e6),
        "goals[1].target": targets(1e5, 1e6),
        "limits[0].max": targets(400, 1e3),
    }
    for option in chance.sample(options, 4):
        edits |= option
    return edits


def test_whatever_arithmetic_calls_infeasible_the_solver_does_too():
    proven = 0
    for seed in range(150):
        try:
            case = read_case(edited(with_cuts(), random_edits(random.Random(seed)))).case
        except InvalidCase:
            continue
        if found := by_arithmetic(case):
            proven += 1
            solution = Highs().solve(Formulation(build_problem(case)).program, Controls())
            assert solution.ending == Ending.INFEASIBLE, (seed, found)
    assert proven > 25

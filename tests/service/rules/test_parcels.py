"""One cut of 200 t of ore at 8%: half of it at 12% and half at 4%. A tonne of 1% earns $1, and costs $5 to process."""

from dataclasses import replace

import numpy as np
import pytest

from pitplan_service.deposit.cuts import Parcels
from pitplan_service.model.case import Destination
from pitplan_service.model.schedule import Schedule
from pitplan_service.solvers.highs import Highs
from pitplan_service.verify import violations
from tests.service.mines import HARD, ORE, ROCK, TCS, WASTE, cuts, goal, intake, mine, searched, solved

PARCELS = Parcels(np.array([0, 0]), np.array([100.0, 100]), np.array([70.0, 50]), {"bitumen": np.array([12.0, 4])})
DEPOSIT = replace(cuts(ore=[200], tcs=120, bitumen=8), parcels=PARCELS)
methods = pytest.mark.parametrize(
    "method", [lambda case: solved(case, "cplex"), solved, lambda case: searched(case, Highs(), rounds=4)]
)


def sent(outcome, material):
    rows = outcome.schedule.take(outcome.schedule.material == material)
    return dict(zip(rows.parcel.tolist(), rows.tonnes.round(6).tolist(), strict=True))


@methods
def test_the_lean_parcel_is_dumped_and_gives_no_sand(method):
    places = [("plant", intake(ORE, 1, 5)), ("dyke", intake(TCS, 1, -0.5)), ("dump", intake(WASTE, 1, 0.1))]
    outcome = method(mine(DEPOSIT, 1, [], [Destination(name, (taken,)) for name, taken in places]))
    assert (sent(outcome, ORE), sent(outcome, TCS), sent(outcome, WASTE)) == ({0: 100}, {0: 70}, {-1: 100})
    assert outcome.figures.objective == pytest.approx(700 + 35 - 10 - 200)


@methods
def test_a_blend_richer_than_the_cut_can_be_fed(method):
    plant = Destination("plant", (intake(ORE, 1, 1, bitumen=(10, 100)),))
    outcome = method(mine(DEPOSIT, 1, [goal(ORE, 1, 120, under=HARD, over=0)], [plant]))
    assert sent(outcome, ORE) == pytest.approx({0: 100, 1: 100 / 3})


def test_an_earlier_period_is_kept_parcel_by_parcel():
    plant = Destination("plant", (intake(ORE, 2, 5),))
    case = mine(DEPOSIT, 2, [goal(ROCK, 2, 100)], [plant])
    earlier = solved(case).schedule
    outcome = solved(replace(case, fixed_periods=1, fixed=earlier.take(earlier.period == 0)))
    assert outcome.figures.objective == pytest.approx(1.5 * (350 - 100))


@pytest.mark.parametrize(("parcel", "fault"), [(0, "gives more ore than it has"), (2, "no such parcel")])
def test_the_verifier_refuses_more_of_a_parcel_than_is_dug(parcel, fault):
    period, cut, material, destination, parcels = np.array([[0, 0], [0, 0], [ROCK, ORE], [-1, 0], [-1, parcel]])
    schedule = Schedule(period, cut, material, destination, np.array([100.0, 60]), parcels)
    assert fault in violations(mine(DEPOSIT, 1), schedule)[0]

"""Each of the costs of a real mine, in a case worked by hand.

Ore of 10% earns $10 a tonne, digging costs $1, and the periods' cash is worth 1, 1/2 and 1/4.
"""

from dataclasses import replace

import numpy as np
import pytest

from pitplan_service.accounts.tables import accounts
from pitplan_service.model.case import (
    Cell,
    Destination,
    FluidTailings,
    Haulage,
    Investment,
    Limit,
    LimitTerm,
    Measure,
    RecoveryCurve,
    Stage,
    Stock,
    Stockpile,
    Tailings,
    Truck,
    haul_column,
)
from pitplan_service.model.schedule import Reclaim
from pitplan_service.search import solve as linear
from pitplan_service.search.run import Status
from pitplan_service.verify import violations
from tests.service.mines import HARD, OI, ORE, ROCK, TCS, WASTE, cuts, each, goal, intake, mine, solved


@pytest.fixture(params=["cplex", "highs", "search"])
def best(request, monkeypatch):
    """Solves a case, and checks its objective and its bound."""
    if request.param == "search":
        monkeypatch.setattr(linear, "needs_kernels", lambda case: True)

    def solve(case, objective, bound=None):
        outcome = solved(case, "highs", work_limit=12) if request.param == "search" else solved(case, request.param)
        assert outcome.figures.objective == pytest.approx(objective)
        assert outcome.bound >= (bound or objective) - 1e-4
        if request.param != "search":
            assert outcome.bound == pytest.approx(bound or objective)
            assert outcome.status == (Status.FEASIBLE if bound else Status.OPTIMAL)
        return outcome

    return solve


def pile(material, periods, rehandle=0, location=None, **more):
    stockpile = Stockpile(material, each(rehandle, periods), **more)
    free = replace(intake(material, periods), recovery={})
    return Destination("pile", (free,), location=location, pile=stockpile)


def plant(periods, **limits):
    return Destination("plant", (intake(ORE, periods, **limits),))


def limit(name, material, periods, most):
    return Limit(name, (LimitTerm(Measure(material)),), each(-np.inf, periods), each(most, periods))


def dug_at_once(deposit, periods, places, feed=100, **more):
    fleet = [deposit.rock.sum()] + [0] * (periods - 1)
    return mine(deposit, periods, [goal(ROCK, periods, fleet), goal(ORE, periods, feed)], places, **more)


def reclaimed(outcome, *key):
    return outcome.schedule.activities[Reclaim(*key)].round(4).tolist()


def test_recovery_follows_the_grade(best):
    curve = RecoveryCurve("recovered", np.array([6.0, 10]), np.array([0.1, 0.9]))
    grades = np.array([12.0, 8, 5])
    deposit = cuts(ore=[100] * 3, bitumen=grades, recovered=curve.recovered(grades))
    mill = Destination("plant", (replace(intake(ORE, 1), curves={"bitumen": curve}),))
    best(mine(deposit, 1, [], [mill]), 1080 + 400 - 200)  # the third would recover $50, for $100 of digging


def test_lean_ore_waits_on_a_pile_and_pays_for_its_wait(best):
    places = plant(2), pile(ORE, 2, rehandle=0.5, loss={"bitumen": 0.1}, capacity=80)
    case = dug_at_once(cuts(ore=[100, 100], bitumen=[4, 12], arcs=[(1, 0)]), 2, places)
    outcome = best(case, 1200 - 200 + 80 * (3.6 - 0.5) / 2)
    assert reclaimed(outcome, 1, 0, ORE) == [0, 80]
    tables = accounts(case, outcome.schedule)
    assert tables["stockpiles"]["held"] == pytest.approx([80, 0])
    assert tables["products"]["tonnes"] == pytest.approx([12, 80 * 0.036])
    assert tables["periods"]["ore"] == pytest.approx([100, 80])
    assert tables["resource_use"]["dumped"] == pytest.approx([20])
    assert tables["pushback_values"]["npv"].sum() == pytest.approx(outcome.figures.npv)
    assert tables["cash_flow"]["npv_to_date"][-1] == pytest.approx(outcome.figures.npv)


def test_a_pile_mixes_but_its_bound_does_not(best):
    """Unmixed, 12% and then 4% would earn 600 + 100. Mixed, they earn 400 + 200: no more than the 12% alone."""
    deposit = cuts(ore=[100] * 3, bitumen=[12, 4, 20], arcs=[(2, 0), (2, 1)])
    best(dug_at_once(deposit, 3, (plant(3), pile(ORE, 3))), 2000 + 600 - 300, bound=2000 + 700 - 300)


def test_an_opening_stock_sweetens_a_blend(best):
    """Period 1 is full with 70 t of stock and 80 t of the cut. The 10 t and 20 t that are left blend to just 8%."""
    stock = Stock(80, grades={"bitumen": 12})
    places = plant(2, bitumen=(8, 100)), pile(ORE, 2, opening=stock, loss={"bitumen": 0.1})
    worth = -100 + 70 * 10.8 + 80 * 6 + (10 * 9.72 + 20 * 5.4) / 2
    outcome = best(dug_at_once(cuts(ore=[100], bitumen=6), 2, places, feed=150), worth)
    assert reclaimed(outcome, 1, 0, ORE) == [70, 30]


def test_dyke_fill_waits_for_the_footprint(best):
    """The OI is dug first, but its dyke stands on that ground, and only that dyke makes room for tailings."""
    deposit = cuts(ore=[0, 0, 100], oi=[50, 0, 0], waste=[0, 50, 0], pushback=[0, 0, 1], arcs=[(1, 0), (2, 1)])
    dyke = Destination("dyke", (intake(OI, 2),), stages=(Stage("starter", OI, 25),), footprint=(0,))
    tailings, places = Tailings(1.0, (Cell("cell", 100, dyke=1),), each(HARD, 2)), [plant(2), dyke]
    case = mine(deposit, 2, [goal(ROCK, 2, [50, 150])], places, tailings=tailings, densities={OI: 2, TCS: 2})
    best(case, (500 - 150) / 2)  # with no pile, the first period must stand idle
    outcome = best(replace(case, destinations=(*places, pile(OI, 2, rehandle=1))), -50 + (1000 - 150 - 50) / 2)
    assert reclaimed(outcome, 2, 1, OI) == [0, 50]


def test_reclaimed_ore_leaves_its_sand_when_it_is_processed(best):
    places = plant(2), Destination("dyke", (intake(TCS, 2, cost=-1),)), pile(ORE, 2)
    outcome = best(dug_at_once(cuts(ore=[200], tcs=120), 2, places), -200 + 1060 * 1.5)
    assert reclaimed(outcome, 2, 1, TCS) == [0, 60]


def test_fixed_periods_keep_their_pile(best):
    case = dug_at_once(cuts(ore=[300]), 3, (plant(3), pile(ORE, 3)))
    earlier = solved(case).schedule.until(2)
    dearer = replace(case, net_prices={"bitumen": np.array([100, 100, 1000.0])}, fixed_periods=2, fixed=earlier)
    assert reclaimed(best(dearer, -300 + 1000 + 500 + 2500), 1, 0, ORE) == [0, 100, 100]


def test_the_verifier_refuses_more_than_a_pile_held():
    case = dug_at_once(cuts(ore=[200]), 2, (plant(2), pile(ORE, 2)), feed=[100, 500])
    schedule = solved(case).schedule
    for taken in ([0, 101], [1, 99]):
        greedy = replace(schedule, activities={Reclaim(1, 0, ORE): np.array(taken, float)})
        assert "is reclaimed of" in violations(case, greedy)[-1]


def test_haulage_takes_the_nearer_dump_and_keeps_to_its_limit(best):
    """The ore is 2 km from the plant. The waste over it is 1 km from one dump and 3 km from the other."""
    here = (0.0, 0.0, 0.0)
    places = [replace(plant(2), location=here)]
    places += [Destination(name, (intake(WASTE, 2),), location=here) for name in ("far", "near")]
    hauls = {haul_column(ORE, "plant"): [0, 200]}
    for name, km in (("far", 3), ("near", 1)):
        hauls |= {haul_column(WASTE, name): [100 * km, 0], haul_column(ORE, name): [0, 100], haul_column(OI, name): 0}
    deposit = cuts(ore=[0, 100], waste=[100, 0], arcs=[(1, 0)], quantities=hauls)
    haulage = Haulage(each(0.5, 2), each(200, 2), truck=Truck(payload=10, speed=20, fixed_time=6, hours=1.5))
    case = mine(deposit, 2, [], places, haulage=haulage)
    table = accounts(case, best(case, -150 + 400 + 400 / 2).schedule)["haulage"]
    assert table["tonne_km"] == pytest.approx([200, 100])
    assert table["truck_hours"] == pytest.approx([1.5 + 2, 0.5 + 1])
    assert table["trucks"].tolist() == [3, 1]


@pytest.mark.parametrize(("cost", "paid", "worth"), [(100, 0, 900 + 900 - 100), (300, None, 900 + 450 + 225)])
def test_an_investment_is_made_in_time_or_declined(best, cost, paid, worth):
    more = Investment("train", each(cost, 3), lead=1, adds={"plant": 100})
    case = mine(cuts(ore=[100] * 3), 3, limits=(limit("plant", ORE, 3, 100),), investments=(more,))
    assert best(case, worth).schedule.period_paid("train") == paid


@pytest.mark.parametrize(("over", "worth"), [(HARD, 450 + 112.5), (1.0, 900 - 40 - 20)])
def test_fluid_tailings_keep_to_their_profile_and_idle_treatment_is_not_banked(best, over, worth):
    """A tonne leaves 0.4 m3. Nothing is dug in period 1. Period 2 may end with 40 m3, and period 3 treats 20."""
    fluid = FluidTailings(2.0, np.array([500.0, 0, 20]), each(40, 3), each(over, 3))
    best(mine(cuts(ore=[200], fines=20), 3, [goal(ROCK, 3, [0, 200, 200])], fluid=fluid), worth)

"""A case for each family of rows, small enough to solve on paper, on both solvers.

A tonne of 10% ore earns $10, digging costs $1 a tonne, and the periods' cash is worth 1, 1/2, 1/4...
"""

from dataclasses import replace

import numpy as np
import pytest

from pitplan_service.model.case import Cell, Destination, Limit, LimitTerm, Measure, Stage, Tailings
from pitplan_service.search.run import Status
from pitplan_service.solvers.highs import Highs
from tests.service.mines import (
    HARD,
    OI,
    ORE,
    ROCK,
    TCS,
    WASTE,
    cuts,
    each,
    goal,
    intake,
    mine,
    searched,
    solved,
    tonnes,
)


@pytest.fixture(params=["cplex", "highs", "search"])
def best(request):
    def solve(case, objective):
        if request.param == "search":
            outcome = searched(case, Highs(), rounds=3, hand_over=True)
        else:
            outcome = solved(case, request.param)
        assert outcome.status == Status.OPTIMAL
        assert outcome.figures.objective == pytest.approx(objective, rel=1e-6)
        return outcome

    return solve


def plant(periods, **terms):
    return Destination("plant", (intake(ORE, periods, **terms),))


def test_cash_is_discounted_from_the_end_of_the_first_period(best):
    best(mine(cuts(ore=[100]), 2, destinations=[plant(2, cost=2)], cash_at_period_start=False), (1000 - 100 - 200) / 2)


def test_values_vary_by_period(best):
    case = replace(mine(cuts(ore=[100]), 2), net_prices={"bitumen": np.array([100.0, 300])})
    assert tonnes(best(case, (3000 - 100) / 2), ORE, 2) == [0, 100]


def test_nothing_is_used_twice_and_a_ceiling_holds(best):
    outcome = best(mine(cuts(ore=[100]), 3, [goal(ROCK, 3, 60)]), 9 * 60 + 9 * 40 / 2)
    assert tonnes(outcome, ROCK, 3) == [60, 40, 0]


def test_shortfall_costs_priority_times_penalty(best):
    outcome = best(mine(cuts(ore=[100]), 2, [goal(ORE, 2, 60, under=3, priority=2.0)]), 540 + 180 - 6 * 20)
    assert outcome.figures.penalties == pytest.approx(120)


def test_penalties_may_be_discounted(best):
    best(mine(cuts(ore=[100]), 2, [goal(ORE, 2, 60, under=6)], discount_penalties=True), 540 + 180 - 6 * 20 / 2)


@pytest.mark.parametrize(("over", "objective"), [(4, 900 - 4 * 40), (5, 540 + 180)])
def test_excess_is_taken_only_when_it_pays(best, over, objective):
    best(mine(cuts(ore=[100]), 2, [goal(ORE, 2, 60, over=over)]), objective)


def test_a_goal_on_the_total_to_a_period(best):
    case = mine(cuts(ore=[100]), 3, [goal(ORE, 3, 70, by_period=2)])
    assert tonnes(best(case, 630 + 270 / 4), ORE, 3) == [70, 0, 30]


def test_a_goal_at_one_of_two_plants(best):
    plants = [plant(1), replace(plant(1, cost=4), name="far")]
    outcome = best(mine(cuts(ore=[100]), 1, [goal(ORE, 1, 30, destinations=(0,))], plants), 9 * 30 + 5 * 70)
    assert tonnes(outcome, ORE, 1, destination=1) == [70]


def test_a_goal_on_a_column(best):
    case = mine(cuts(ore=[100, 100], quantities={"hours": [10, 40]}), 1, [goal(ROCK, 1, 30, column="hours")])
    best(case, 9 * 150)


def test_a_goal_changes_no_faster_than_allowed(best):
    case = mine(cuts(ore=[100]), 2, [goal(ROCK, 2, 100, max_change=each(20, 2))])
    assert tonnes(best(case, 540 + 180), ROCK, 2) == [60, 40]


def test_blend_has_a_floor(best):
    """100 t at 12% can carry 50 t at 6% to a mean of 10%."""
    best(mine(cuts(ore=[100, 100], bitumen=[12, 6]), 1, destinations=[plant(1, bitumen=(10, 100))]), 1100 + 250)


def test_blend_has_a_ceiling_that_varies_by_period(best):
    case = mine(cuts(ore=[100, 100], fines=[10, 40]), 2, destinations=[plant(2, fines=(0, [20, 40]))])
    assert tonnes(best(case, 9 * 150 + 9 * 50 / 2), ORE, 2) == [150, 50]


def test_one_cut_delivers_all_its_ore_and_all_its_oi(best):
    dyke = Destination("dyke", (intake(OI, 1, cost=2),))
    outcome = best(mine(cuts(ore=[50], oi=50), 1, [goal(OI, 1, 60, under=7)], [plant(1), dyke]), 500 - 100 - 100 - 70)
    assert outcome.figures.dyke_cost == pytest.approx(100)


def test_tcs_comes_only_from_processed_ore(best):
    goals = [goal(ORE, 1, 50), goal(TCS, 1, 80, under=3)]
    case = mine(cuts(ore=[100], tcs=80), 1, goals, [plant(1), Destination("dyke", (intake(TCS, 1),))])
    assert tonnes(best(case, 450 - 3 * 40), TCS, 1) == [40]


def test_a_destination_takes_only_from_its_pushbacks(best):
    case = mine(cuts(ore=[100, 30], pushback=[0, 1]), 1, destinations=[replace(plant(1), from_pushbacks=(1,))])
    best(case, 270)


def test_all_that_is_dumped_goes_to_a_dump(best):
    dumps = [Destination(name, (intake(WASTE, 1, cost=cost),)) for name, cost in (("near", 1), ("far", 2))]
    goals = [goal(ORE, 1, 50), goal(WASTE, 1, 30, destinations=(1,))]
    case = mine(cuts(ore=[60], oi=15, waste=25), 1, goals, [plant(1), *dumps], mine_everything=True)
    assert tonnes(best(case, 500 - 100 - 30 - 2 * 20), WASTE, 1, destination=2) == [20]


def test_a_cut_waits_until_its_predecessor_is_finished(best):
    """An LP would dig half of each in the first period."""
    case = mine(cuts(ore=[0, 100], waste=[100, 0], arcs=[(1, 0)]), 2, [goal(ROCK, 2, 120)])
    assert tonnes(best(case, -100 + 9 * 20 + 9 * 80 / 2), ORE, 2) == [20, 80]


def test_a_pushback_waits_for_the_one_before_even_across_an_empty_one(best):
    deposit = cuts(ore=[0, 100], waste=[100, 0], pushback=[0, 2])
    best(mine(deposit, 2, [goal(ROCK, 2, 120)], pushback_order=(0, 1, 2)), -100 + 9 * 20 + 9 * 80 / 2)


def test_mine_everything_puts_waste_last(best):
    case = mine(cuts(ore=[100, 0], waste=[0, 80]), 3, mine_everything=True)
    assert tonnes(best(case, 900 - 80 / 4), ROCK, 3) == [100, 0, 80]


def test_whole_cuts_are_not_split(best):
    best(mine(cuts(ore=[70, 60, 50]), 1, [goal(ROCK, 1, 115)], whole_cuts=True), 9 * 110)


def test_the_pit_sinks_no_faster_than_allowed(best):
    deposit = cuts(ore=[100, 100, 100], arcs=[(1, 0), (2, 1)], z=[30, 15, 0])
    assert tonnes(best(mine(deposit, 2, max_vertical_advance=2), 1800 + 450), ROCK, 2) == [200, 100]


def test_a_resource_has_a_floor(best):
    floor = Limit("fleet", (LimitTerm(Measure(ROCK)),), each(30, 2), each(np.inf, 2))
    assert tonnes(best(mine(cuts(ore=[100]), 2, limits=(floor,)), 630 + 135), ROCK, 2) == [70, 30]


def test_a_limit_on_chosen_periods_together(best):
    terms = LimitTerm(Measure(ROCK), 0), LimitTerm(Measure(ORE), 1)
    limit = Limit("early", terms, each(-np.inf, 1), each(40, 1), total=True)
    best(mine(cuts(ore=[100]), 3, limits=(limit,)), 360 + 540 / 4)


def test_values_by_destination_and_barred_cuts(best):
    deposit = cuts(ore=[1, 1], bitumen=0, quantities={"mill": [50, -5e19], "dump": [-3, -4]}, arcs=[(0, 1)])
    places = [Destination(name, (intake(ORE, 1, value_column=name),)) for name in ("mill", "dump")]
    best(mine(deposit, 1, destinations=places, mining_cost=0, route_all_ore=True, whole_cuts=True), 46)


def test_fixed_periods_stay_as_they_were(best):
    deposit = cuts(ore=[100, 100], arcs=[(1, 0)])
    slow = solved(mine(deposit, 1, [goal(ROCK, 1, 30)])).schedule
    case = mine(deposit, 3, [goal(ROCK, 3, 150)], fixed_periods=1, fixed=slow)
    assert tonnes(best(case, 270 + 1350 / 2 + 180 / 4), ROCK, 3) == [30, 150, 20]


def containment(over, oi_per_period=40):
    """The starter dyke needs 100 t of OI. The cell opens with room for 50 t of ore; each tonne of TCS adds 1 t more."""
    stages = Stage("starter", OI, 50), Stage("main", TCS, 100)
    etf = Destination("etf", (intake(OI, 4), intake(TCS, 4)), stages=stages)
    tailings = Tailings(0.8, (Cell("pond", 200, dyke=1, opening_share=0.2),), each(over, 4))
    deposit, densities = cuts(ore=[0, 200], oi=[100, 0], tcs=[0, 100]), {OI: 2.0, TCS: 2.0, WASTE: 2.0}
    return mine(deposit, 4, [goal(OI, 4, oi_per_period)], [plant(4), etf], tailings=tailings, densities=densities)


def test_the_plant_is_held_back_until_the_starter_dyke_is_done(best):
    """At 40 t a period the starter ends in the third. Then x t of ore needs x <= 50 + x / 2."""
    outcome = best(containment(HARD), -20 - 40 / 2 - 40 / 4 + 900 / 4)
    assert tonnes(outcome, ORE, 4) == [0, 0, 100, 0]


def test_tailings_without_room_are_charged_in_every_period(best):
    best(containment(over=1, oi_per_period=0), 1800 - 4 * 160)


def test_an_in_pit_dyke_waits_for_its_footprint(best):
    dyke = Destination("dyke", (intake(OI, 2),), footprint=(0,))
    goals = [goal(ROCK, 2, 80), goal(OI, 2, 20, under=10)]
    case = mine(cuts(oi=[0, 50], waste=[100, 0], pushback=[0, 1]), 2, goals, [dyke])
    assert tonnes(best(case, -40 - 80 / 2 - 10 * 20), OI, 2) == [0, 20]


@pytest.mark.parametrize(
    ("preemptive", "ore_priority", "oi_priority", "ore"), [(False, 1, 2, 100), (True, 1, 2, 40), (True, 2, 1, 70)]
)
def test_preemptive_priorities_are_strict(best, preemptive, ore_priority, oi_priority, ore):
    """The fleet digs 100 t. Ore pays for any weighted shortfall of OI, but cannot buy a higher level."""
    goals = [
        goal(ROCK, 1, 100),
        goal(ORE, 1, 70, under=1, over=0, priority=ore_priority),
        goal(OI, 1, 60, under=1, priority=oi_priority),
    ]
    places = [plant(1), Destination("dyke", (intake(OI, 1),))]
    objective = 10 * ore - 100 - ore_priority * max(70 - ore, 0) - oi_priority * (ore - 40)
    outcome = best(mine(cuts(ore=[100, 0], oi=[0, 100]), 1, goals, places, preemptive=preemptive), objective)
    assert tonnes(outcome, ORE, 1) == [ore]

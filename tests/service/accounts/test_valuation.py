import numpy as np
from pytest import approx

from pitplan_service.accounts.dykes import build_dyke, cell_room
from pitplan_service.accounts.valuation import value
from pitplan_service.model.case import Cell, Stage, Tailings
from tests.service.schedules import (
    DYKE,
    OI,
    ORE,
    ROCK,
    TCS,
    WASTE,
    cuts,
    dig,
    dump,
    dyke,
    each,
    goal,
    mine,
    plan,
    plant,
    use,
)

# A whole cut sells 60 t x 10% x 0.9 x $200 = $1,080, less $400 mining, $300 processing and $100 of dyke.
MARGIN = 280
STAGES = (Stage("key trench", OI, 5), Stage("starter", OI, 15), Stage("main", TCS, 50))
THREE_YEARS = plan(*use(1, "a"), *use(2, "b"), *use(3, "c"))


def test_npv_is_discounted_and_after_dyke_costs():
    figures = value(mine(), plan(*use(1, "a"), *use(2, "b")))
    assert (figures.npv, figures.dyke_cost) == approx((MARGIN * 0.75, 75))


def test_cash_at_the_start_of_a_period():
    assert value(mine(cash_at_period_start=True), plan(*use(1, "a"))).npv == approx(MARGIN)


def test_value_columns_and_dumping_count_pro_rata():
    case = mine(
        cuts=cuts(dug=-50, milled=[600, -np.inf, 0]),
        mining_value_column="dug",
        destinations=(plant(value_column="milled"), dyke(), dump()),
    )
    schedule = plan(dig(1, "a", 0.5), (1, "a", ORE, 10), (1, "a", WASTE, 40), (1, "b", ORE, 0))
    assert value(case, schedule).npv == approx((-200 - 25 + 180 - 50 + 100 - 20) / 2)


def test_penalties_are_weighted_and_grouped_by_priority():
    goals = (
        goal(ORE, 50, under=1, over=2, priority=3),  # 10 over, then 50 under twice
        goal(OI, [0, 100, 0], under=[9, 1, 9], by_period=2),
        goal(ROCK, 0, over=7, priority=0),
        goal(TCS, 40, under=1, over=np.inf, priority=3),
    )
    figures = value(mine(goals=goals), plan(*use(1, "a")))
    assert figures.levels == approx((3 * 120 + 3 * 80, 70))
    assert figures.objective == approx(MARGIN / 2 - 670)


def test_a_discounted_goal_on_a_total_uses_its_last_period():
    case = mine(goals=(goal(OI, 100, under=1, by_period=2),), discount_penalties=True)
    assert value(case, plan(*use(1, "a"))).penalties == approx(70 / 4)


def test_stages_fill_in_order_and_the_rest_is_surplus():
    built = build_dyke(mine(destinations=(plant(), dyke(stages=STAGES))), THREE_YEARS, DYKE)
    assert built.placed.tolist() == [[5, 0, 0], [10, 5, 0], [0, 20, 20]]
    assert built.finish.tolist() == [0, 1, 3]
    assert built.surplus[OI].tolist() == [0, 10, 15]
    assert built.surplus[TCS].tolist() == [20, 0, 0]


def test_a_cell_opens_with_its_starter_dyke_and_grows_with_its_main_dyke():
    case = mine(destinations=(plant(), dyke(stages=STAGES)))
    assert cell_room(case, THREE_YEARS, Cell("cell", 100, DYKE, 1, 0.25)) == approx([0, 55, 85])
    assert cell_room(case, THREE_YEARS, Cell("old pond", 7)) == approx([7, 7, 7])


def test_tailings_without_room_are_charged_in_every_period():
    tailings = Tailings(0.5, (Cell("cell", 100, DYKE, 1, 0.25),), each(2), priority=5)
    case = mine(destinations=(plant(), dyke(stages=STAGES)), tailings=tailings, goals=(goal(ROCK, 101, under=1),))
    assert value(case, THREE_YEARS).levels == approx((5 * 2 * (30 + 5 + 5), 3))

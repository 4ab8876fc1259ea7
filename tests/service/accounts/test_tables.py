from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pitplan_service.accounts.tables import accounts
from pitplan_service.accounts.valuation import value
from pitplan_service.model.case import PAPER_DENSITIES, Cell, GradeLimit, Limit, LimitTerm, Measure, Stage, Tailings
from tests.service.schedules import DYKE, OI, ORE, ROCK, TCS, cuts, dig, dyke, each, goal, mine, plan, plant, use

NAN = np.nan
CASE = mine(
    cuts=cuts(pushback=[0, 0, 1], bitumen=[8, 12, 11], hours=5),
    destinations=(
        plant(grades=(GradeLimit("bitumen", each(7), each(np.inf)),)),
        dyke(stages=(Stage("starter", OI, 20), Stage("main", TCS, 50))),
    ),
    goals=(goal(ORE, 50, under=1, name="feed"), goal(OI, 70, under=2, by_period=2, name="starter")),
    limits=(Limit("fleet", (LimitTerm(Measure(ROCK, (), "hours")),), np.array([-np.inf]), np.array([20.0]), True),),
    tailings=Tailings(0.5, (Cell("pond", 100, DYKE, 0, 0.25, True), Cell("old pit", 10)), each(2)),
)
SCHEDULE = plan(*use(1, "a"), *use(2, "b"), dig(2, "c", 0.5), (2, "c", ORE, 20))


def table(name, case=CASE, schedule=SCHEDULE, block_cut=None):
    return pd.DataFrame(accounts(case, schedule, block_cut)[name])


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("periods", "waste", [10, 40, 0]),
        ("periods", "stripping_ratio", [40 / 60, 70 / 80, NAN]),
        ("pushback_periods", "ore", [60, 60, 0, 0, 20, 0, 0, 0, 0]),
        ("goals", "period", [1, 2, 3, 2]),
        ("goals", "achieved", [60, 80, 0, 60]),
        ("goals", "missed", [0, 0, 1, 1]),
        ("goals", "penalty", [0, 0, 50, 20]),
        ("limits", "used", [12.5]),
        ("limits", "min", [NAN]),
        ("destinations", "volume", [NAN, NAN, NAN, 15, 15, 0, 20, 20, 0]),
        ("destinations", "surplus", [NAN, NAN, NAN, 0, 10, 0, 20, 0, 0]),
        ("grades", "grade", [8, 11.75, NAN]),
        ("grades", "max", [NAN, NAN, NAN]),
        ("cash_flow", "revenue", [864, 1692, 0]),
        ("cash_flow", "cash_flow", [64, 592, 0]),
        ("pushback_values", "npv", [64 / 2 + 496 / 4, 96 / 4, 0]),
        ("pushback_values", "last_period", [2, 2, NAN]),
        ("tailings", "room", [10, 65, 65]),
        ("tailings", "excess", [20, 5, 5]),
        ("cell_room", "room", [0, 55, 55, 10, 10, 10]),
        ("cells", "opens", [2, 1]),
        ("dyke_stages", "starts", [1, 2]),
        ("dyke_stages", "ends", [2, NAN]),
        ("reserves", "ore_bitumen", [10, 11, NAN]),
        ("material_balance", "tonnes", [180, 90, 120, 30, 140, 60, 80, 50]),
        ("storage_balance", "external_required", [80, 60]),
        ("storage_balance", "external_peak", [NAN, 60]),
    ],
)
def test_columns_match_the_sums_by_hand(name, column, expected):
    assert table(name)[column].tolist() == approx(expected, nan_ok=True)


def test_the_tables_add_up_to_the_figures():
    figures = value(CASE, SCHEDULE)
    assert table("cash_flow").npv_to_date.iloc[-1] == approx(figures.npv)
    assert table("cash_flow").penalties.sum() == approx(figures.penalties)
    assert table("pushback_values").dyke_cost.sum() == approx(figures.dyke_cost)


def test_a_late_in_pit_cell_raises_the_external_facilitys_peak_above_its_final_need():
    case = replace(CASE, tailings=Tailings(0.5, (Cell("late", 100, DYKE, 0, 1.0),), each(2)))
    balance = table("storage_balance", case).iloc[-1]
    assert (balance.external_required, balance.external_peak) == (0, 30)


def test_before_solving_there_are_only_reserves_and_designs():
    assert list(accounts(CASE)) == ["reserves", "material_balance", "storage_balance", "cells", "dyke_stages"]
    assert table("reserves", schedule=None, block_cut=np.array([0, 0, -1, 1, 2])).blocks.tolist() == [3, 1, 0]


def test_an_empty_schedule_has_accounts_too():
    assert table("periods", schedule=plan()).rock.tolist() == [0, 0, 0]


def test_the_volumes_of_the_papers_table_1():
    deposit = cuts(1, ore=2792.5e6, oi=1697.8e6, tcs=2110.0e6, waste=375.9e6)
    case = replace(CASE, cuts=deposit, densities=PAPER_DENSITIES, tailings=Tailings(0.806, (), each(1)), limits=())
    assert (table("material_balance", case, None).volume / 1e6).tolist() == approx([2251.1, 797.6, 975, 179], rel=1e-3)

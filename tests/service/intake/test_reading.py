from math import inf, nan

import numpy as np
import pytest

from pitplan.v1.case_pb2 import Stage
from pitplan_service.deposit.cuts import Material
from pitplan_service.intake import InvalidCase, check_start, read_case, read_plan
from pitplan_service.model.case import BARRED
from tests.service.intake.cases import (
    OI,
    ORE,
    ROCK,
    TCS,
    earlier_plan,
    edited,
    with_blocks,
    with_cuts,
    with_fixed_period,
)

BLOCKS, CELL = "deposit.blocks", "tailings.cells[0]"


def rows_of(schedule):
    columns = (schedule.period, schedule.cut, schedule.material, schedule.destination, schedule.tonnes)
    return list(zip(*(column.tolist() for column in columns), strict=True))


def plan_digging_the_north(read):
    """Its top bench in period 1, and its ore to the plant in period 2."""
    cuts, rows = read.case.cuts, []
    for cut in np.flatnonzero(cuts.pushback == 0).tolist():
        rows.append((2 if cuts.ore[cut] else 1, cut, ROCK, -1, cuts.rock[cut]))
        rows.append((2, cut, ORE, 0, cuts.ore[cut]))
    return earlier_plan(rows, cuts.ids, read.block_cut.tolist())


def test_values_by_period_defaults_and_hard_sides_are_spelt_out():
    case = read_case(with_cuts()).case
    mining, feed = case.goals

    assert case.net_prices["bitumen"].tolist() == [260, 270, 280]
    assert (mining.under.tolist(), mining.over.tolist(), feed.priority) == ([0] * 3, [inf] * 3, 1)
    assert (case.limits[0].low.tolist(), case.limits[0].high.tolist()) == ([-inf] * 3, [900] * 3)
    assert (case.pushback_order, case.cuts.arcs.tolist()) == ((0, 1), [[1, 0], [3, 2]])
    assert case.densities[Material.TCS] == 2.164


def test_a_priority_of_zero_is_not_taken_for_unset():
    assert read_case(edited(with_cuts(), {"goals[1].priority": 0})).case.goals[1].priority == 0


def test_containment_is_hard_unless_it_has_a_price():
    assert read_case(edited(with_cuts(), {"tailings.over": None})).case.tailings.over.tolist() == [inf] * 3


@pytest.mark.parametrize(
    ("edits", "opens_after", "share"),
    [
        ({}, 0, 0.25),
        ({f"{CELL}.opening_share": 0.4}, 0, 0.4),
        ({f"{CELL}.opens_after": "main", f"{CELL}.opening_share": 0.4}, 1, 1.0),
        ({"destinations[1].dyke.stages[1].material": OI}, 1, 1.0),
        ({"destinations[1].dyke.stages": [Stage(name=name, material=TCS, volume=1e5) for name in "ab"]}, 0, 0.5),
    ],
)
def test_a_cell_opens_with_its_starter_dyke(edits, opens_after, share):
    (cell,) = read_case(edited(with_cuts(), edits)).case.tailings.cells

    assert (cell.capacity, cell.dyke, cell.opens_after, cell.opening_share) == (3e6, 1, opens_after, share)


def test_blocks_are_classified_and_drawn_into_cuts():
    read = read_case(with_blocks())
    cuts = read.case.cuts

    assert (len(cuts), len(read.block_cut)) == (8, 64)
    assert (cuts.ore.sum(), cuts.oi.sum(), cuts.tcs.sum()) == pytest.approx((2e6, 2e6, 2e6 * 0.635))


def test_nothing_in_an_air_row_matters():
    air = {"tonnes[1]": 0, "x[1]": nan, "y[1]": 1e30, "grades[0].values[1]": -99, "quantities[0].values[1]": inf}
    read = read_case(edited(with_blocks(), {f"{BLOCKS}.{path}": value for path, value in air.items()}))

    assert np.flatnonzero(read.block_cut < 0).tolist() == [1]
    assert read.case.cuts.quantities["hours"].sum() == 63 * 30


def test_the_planners_cuts_keep_their_names():
    case = with_blocks()
    names = [
        f"{pushback} at {z:g}" for pushback, z in zip(case.deposit.blocks.pushback, case.deposit.blocks.z, strict=True)
    ]
    read = read_case(edited(case, {f"{BLOCKS}.cut": names}))

    assert [read.case.cuts.ids[cut] for cut in read.block_cut] == names


def test_one_barred_block_bars_its_cut():
    edits = {
        "limits": None,
        "destinations[0].intakes[0].value_column": "hours",
        f"{BLOCKS}.quantities[0].values[0]": -inf,
    }
    read = read_case(edited(with_blocks(), edits))
    values = read.case.cuts.quantities["hours"]

    assert np.isfinite(values).all()
    assert np.flatnonzero(values <= BARRED).tolist() == [read.block_cut[0]]


def test_only_the_fixed_periods_rows_are_kept():
    case = read_case(with_fixed_period()).case

    assert (case.fixed_periods, rows_of(case.fixed)) == (1, [(0, 0, ROCK, -1, 1e6), (0, 0, OI, 1, 7e5)])


def test_fixed_periods_keep_the_earlier_plans_cuts():
    before = read_case(with_blocks())
    case = edited(with_blocks(), {f"{BLOCKS}.cut_rules.count": 20, "fixed.periods": 1})
    case.fixed.plan.CopyFrom(plan_digging_the_north(before))
    after = read_case(case)

    assert after.case.cuts.ids == before.case.cuts.ids
    assert (after.block_cut == before.block_cut).all()
    assert after.case.fixed.tonnes.sum() == 1e6


def test_a_start_is_mapped_by_name_and_loses_what_the_case_no_longer_has():
    rows = [
        (1, 0, ROCK, -1, 1e6),
        (1, 0, ORE, 0, 2e5),
        (1, 1, ROCK, -1, 1e6),  # the cut is gone
        (4, 2, ROCK, -1, 1e6),  # so is the period
        (1, 0, OI, 0, 1e5),  # the plant takes no OI
        (2, 2, ROCK, -1, 1.5e6),  # with the next, twice what the cut holds
        (3, 2, ROCK, -1, 0.5e6),
    ]
    start = read_plan(earlier_plan(rows, cut_ids=("C", "gone", "A")), read_case(with_cuts()))

    assert rows_of(start) == [
        (0, 2, ROCK, -1, 1e6),
        (0, 2, ORE, 0, 2e5),
        (1, 0, ROCK, -1, 7.5e5),
        (2, 0, ROCK, -1, 2.5e5),
    ]


def test_a_start_is_mapped_through_the_blocks_onto_other_cuts():
    plan = plan_digging_the_north(read_case(with_blocks()))
    read = read_case(edited(with_blocks(), {f"{BLOCKS}.cut_rules.count": 4}))

    assert rows_of(read_plan(plan, read)) == [(0, 0, ROCK, -1, 1e6), (1, 1, ROCK, -1, 1e6), (1, 1, ORE, 0, 1e6)]


def test_another_mines_plan_is_refused():
    with pytest.raises(InvalidCase, match="none of this case's cuts"):
        read_plan(earlier_plan([(1, 0, ROCK, -1, 1.0)], cut_ids=["elsewhere"]), read_case(with_cuts()))


def test_a_malformed_start_is_refused():
    plan = earlier_plan([(1, 9, ROCK, -1, 1.0)])

    assert [(found.code, found.field) for found in check_start(plan)] == [("bad_index", "start.schedule.cut[0]")]
    with pytest.raises(InvalidCase, match="out of range"):
        read_plan(plan, read_case(with_cuts()))

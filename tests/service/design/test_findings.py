"""Bad designs are refused by the case file's key, and doubtful ones are warned of."""

import numpy as np
import pytest

from pitplan import CaseError
from pitplan.v1 import case_pb2, schedule_pb2
from pitplan_service import intake
from tests.service.design.deposits import designed, loaded, model, pipe
from tests.service.intake.cases import with_cuts

ECONOMIC = {"pit_limit": "economic"}
BLOCKS = pipe(15, 4)
EVERYWHERE = [[-9, -9], [999, -9], [999, 999], [-9, 999]]


def problems(design, deposit=None, **keys):
    try:
        case = loaded(BLOCKS, design, deposit, **keys)
        intake.read_case(case.message)
    except CaseError as error:
        return error.problems
    except intake.InvalidCase as invalid:
        return [case.locate(finding) for finding in invalid.findings]
    return []


@pytest.mark.parametrize(
    ("design", "deposit", "code", "key"),
    [
        ({"pit_limit": {"revenue_factor": 0.05}}, {}, "empty_pit", "design.pit_limit"),
        ({"pit_limit": {"revenue_factor": 80}}, {}, "out_of_range", "design.pit_limit.revenue_factor"),
        (ECONOMIC | {"revenue_factors": [1, -1]}, {}, "out_of_range", "design.revenue_factors"),
        ({"revenue_factors": [1]}, {}, "missing_key", "design.revenue_factors"),
        ({"pit_limit": "best"}, {}, "wrong_type", "design.pit_limit"),
        ({"pit_limit": {"tvbip": 12}}, {}, "wrong_type", "design.pit_limit"),
        ({"pit_limit": {"tv_bip": 12}}, {}, "no_bitumen", "design.pit_limit.tv_bip"),
        ({"min_width": 151}, {}, "too_wide", "design.min_width"),
        ({"pit_limit": {"revenue_factor": 0.1}, "min_width": 70}, {}, "too_wide", "design.min_width"),
        ({"pushbacks": 60, "min_width": 40}, {}, "too_many_pushbacks", "design.pushbacks"),
        ({"pushbacks": 5, "min_width": 40}, {"direction": "NS"}, "too_many_pushbacks", "design.pushbacks"),
        ({"pushbacks": 4_000_000_000}, {}, "limit_exceeded", "design.pushbacks"),
        ({"pushbacks": 2}, {"pushback_order": [2, 1]}, "conflict", "deposit.pushback_order"),
        ({"pushbacks": 2}, {"pushback_order": [1, 3]}, "unknown_pushback", "deposit.pushback_order[2]"),
        ({"pushbacks": 2}, {"pushbacks": 2, "direction": "NS"}, "misplaced_key", "deposit.pushbacks"),
        ({"off_limits": {"all": {"outline": EVERYWHERE}}}, {}, "empty_pit", "design.off_limits"),
        ({"off_limits": {"river": {}}}, {}, "missing_key", "design.off_limits.river.outline"),
        ({"off_limits": {"river": {"column": "cu"}}}, {}, "missing_key", "design.off_limits.river.values"),
        (
            {"off_limits": {"a": {"outline": EVERYWHERE[:2], "outside": True}}},
            {},
            "bad_outline",
            "design.off_limits.a.outline",
        ),
        (
            {"off_limits": {"a": {"outline": EVERYWHERE, "setback": -1}}},
            {},
            "out_of_range",
            "design.off_limits.a.setback",
        ),
        ({}, {"slope": {"azimuth": [0, 90], "degrees": [45]}}, "wrong_length", "deposit.slope"),
        ({}, {"slope": {"azimuth": [0, 360], "degrees": [45, 40]}}, "conflict", "deposit.slope"),
        ({}, {"slope": {"azimuth": [0], "degrees": [2]}}, "slope_too_flat", "deposit.slope"),
        ({}, {"slope": {"till": 20}}, "wrong_type", "deposit.slope"),
        ({}, {"slope_column": "z", "slope_zones": {"5": 95}}, "out_of_range", "deposit.slope_zones"),
        ({}, {"slope_zones": {"till": 20}}, "missing_column", ""),
        ({}, {"slope_column": "tonnes"}, "bad_slope", ""),
    ],
)
def test_a_bad_design_is_refused_by_its_key(design, deposit, code, key):
    assert {(problem.code, problem.key) for problem in problems(design, deposit)} == {(code, key)}


def test_an_empty_pit_says_where_the_first_shell_is():
    (problem,) = problems(ECONOMIC, products={"cu": {"price": 7}})

    assert "revenue factor of 1.2" in problem.remedy


def test_a_design_on_cuts_is_refused():
    case = with_cuts()
    case.design.min_width = 50

    assert [(finding.code, finding.field) for finding in intake.check(case)] == [("conflict", "design")]


def test_an_even_split_says_how_steep_its_walls_are():
    (warning,) = designed(BLOCKS, {}, {"pushbacks": 2, "direction": "NS", "slope": 30}).warnings

    assert "steeper than the slope of 30 degrees. The highest stands at 90 degrees for 40 m." in warning.cause
    assert "design.pushbacks" in warning.remedy


def test_an_outline_in_other_coordinates_is_warned_of():
    case = loaded(BLOCKS, {"off_limits": {"river": {"outline": [[5e5, 6e6], [6e5, 6e6]]}}})
    (warning,) = map(case.locate, intake.read_case(case.message).warnings)

    assert (warning.code, warning.key) == ("off_limits_unused", "design.off_limits.river")


def test_a_pit_that_the_model_cuts_off_is_warned_of():
    (warning,) = designed(pipe(9, 3), ECONOMIC).warnings

    assert designed(pipe(29, 3), ECONOMIC).warnings == []
    assert warning.cause.endswith("its wall stands upright for up to 30 m.")


def test_a_pushback_that_only_deepens_the_pit_is_warned_of():
    shaft = model(np.pad(np.full((4, 4, 6), 9.0), ((4, 4), (4, 4), (0, 0))))
    (warning,) = designed(shaft, ECONOMIC | {"pushbacks": 2, "min_width": 40}, {"slope": 90}).warnings

    assert warning.cause.startswith("Pushback 2 only deepens the pit")


def test_a_pushback_too_narrow_to_work_is_named_with_its_place():
    blocks = model(np.full((12, 9, 1), 5.0)).assign(pushback=lambda blocks: 1 + (blocks.x > 50) + (blocks.x > 60))
    (warning,) = designed(blocks, {"min_width": 30}, {"pushback_order": [1, 2, 3]}).warnings

    assert warning.cause == "100% of pushback '2' is narrower than this, most of all around x 55, y 45, z 5."


def digging_the_first_cut(read):
    cuts = read.case.cuts
    schedule = schedule_pb2.Schedule(cut_ids=cuts.ids, period=[1], cut=[0], material=[1], destination=[-1], tonnes=[1])
    pushbacks = [cuts.pushback_names[at] for at in cuts.pushback]
    return schedule_pb2.EarlierPlan(schedule=schedule, block_cut=read.block_cut.tolist(), cut_pushback=pushbacks)


def test_fixed_periods_keep_the_earlier_pit_and_pushbacks_at_new_prices():
    design = ECONOMIC | {"pushbacks": 2}
    earlier = designed(BLOCKS, design, products={"cu": {"price": 30}})
    case = loaded(BLOCKS, design).message
    case.fixed.CopyFrom(case_pb2.FixedPeriods(periods=1, plan=digging_the_first_cut(earlier)))
    later = intake.read_case(case)

    assert (designed(BLOCKS, design).layout.pushback != earlier.layout.pushback).any()
    assert (later.layout.pushback == earlier.layout.pushback).all()
    assert "design_kept" in [warning.code for warning in later.warnings]
    case.design.pushbacks = 3
    assert [finding.code for finding in intake.check(case)] == ["plan_does_not_fit"]


def test_a_plan_for_a_larger_pit_can_start_a_smaller_one():
    larger, smaller = (designed(BLOCKS, {"pit_limit": {"revenue_factor": factor}}) for factor in (1, 0.15))
    plan, rock = digging_the_first_cut(larger), larger.case.cuts.rock
    rows = {"period": [1] * len(rock), "material": [1] * len(rock), "destination": [-1] * len(rock)}
    plan.schedule.CopyFrom(
        schedule_pb2.Schedule(cut_ids=larger.case.cuts.ids, cut=range(len(rock)), tonnes=rock, **rows)
    )

    assert intake.read_plan(plan, smaller).tonnes.sum() == pytest.approx(smaller.case.cuts.rock.sum())

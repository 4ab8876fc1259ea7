"""Each rule on curves, piles, haulage, investments and fluid tailings, broken alone, gives one finding."""

from math import inf, nan

import pytest

from pitplan.v1.case_pb2 import GradeLimit
from pitplan.v1.costs_pb2 import Stockpile
from pitplan.v1.schedule_pb2 import Reclaims
from pitplan_service.api.admission import model_size
from pitplan_service.intake import check, read_case
from tests.service.intake.cases import OI, ORE, ROCK, TCS, WASTE, earlier_plan, edited, with_costs

PLANT, SAND = "destinations[0].intakes[0]", "destinations[1].intakes[1]"
CURVE, LEAN, FILL, FLEET = f"{PLANT}.recovery_curves[0]", "stockpiles[0]", "stockpiles[1]", "investments[0]"
FLUID, PLAN = "tailings.fluid", "fixed.plan.schedule"
PLACES = ["destinations[0]", "destinations[1]", "destinations[2]", LEAN, FILL]
NO_STOCK = {f"{LEAN}.opening": None}


def with_fixed_reclaims():
    """Period 1 piles the ore of cut A, feeds the plant from the opening stock and buys the fleet."""
    case = with_costs()
    case.fixed.periods = 1
    case.fixed.plan.CopyFrom(earlier_plan([(1, 0, ROCK, -1, 1e6), (1, 0, ORE, 3, 2e5), (1, 0, WASTE, 2, 8e5)]))
    rows = case.fixed.plan.schedule
    rows.destination_names.extend(["dump", "lean"])
    rows.reclaims.MergeFrom(Reclaims(period=[1], stockpile=[3], destination=[0], material=[ORE], tonnes=[1e5]))
    rows.investments["fleet"] = 1
    return case


def only(findings, field, code, words):
    assert [(found.field, found.code) for found in findings] == [(field, code)]
    assert words in f"{findings[0].cause} {findings[0].remedy}"


def test_the_sound_cases_have_no_findings():
    assert check(with_fixed_reclaims()) == []
    assert read_case(with_costs()).warnings == []


@pytest.mark.parametrize(
    ("field", "value", "code", "words"),
    [
        (f"{CURVE}.grade", [7, 11, 9], "curve_out_of_order", "point 3 is not above that of point 2"),
        (f"{CURVE}.grade", [7, 7, 9], "curve_out_of_order", "point 2"),
        (f"{CURVE}.grade[1]", nan, "not_finite", "weight percent"),
        (f"{CURVE}.share[2]", 90, "out_of_range", "90% as 0.9"),
        (f"{CURVE}.element", "fines", "unknown_product", "'bitumen'"),
        (f"{FILL}.material", WASTE, "bad_choice", "ore or OI"),
        (f"{FILL}.name", "lean", "duplicate_name", "'lean'"),
        (f"{FILL}.capacity", -1, "out_of_range", "too small"),
        (f"{FILL}.rehandle", [1, 2], "wrong_length", "3 periods"),
        (f"{FILL}.location.z", inf, "not_finite", "inf"),
        (f"{LEAN}.opening.tonnes", 2e6, "stock_above_capacity", "1,000,000 t"),
        (f"{LEAN}.opening.tcs", 3e5, "tcs_above_ore", "200,000 t of ore"),
        (f"{LEAN}.opening.grades", {"bitumen": 9}, "missing_grade", "'fines'"),
        ("haulage.cost", [-1], "out_of_range", "tonne-km"),
        ("haulage.climb", -1, "out_of_range", "metre of rise"),
        ("haulage.max", [-1], "out_of_range", "tonne-km"),
        ("haulage.truck.speed", 0, "out_of_range", "kilometres an hour"),
        ("haulage.truck.payload", 360_000, "out_of_range", "tonnes"),
        (f"{FLEET}.cost", None, "missing", "cost"),
        (f"{FLEET}.lead", 2**31, "out_of_range", "periods"),
        (f"{FLEET}.adds", None, "missing", "limit"),
        (f"{FLUID}.volume_per_tonne_of_fines", 0, "out_of_range", "tonne of fines"),
        (f"{FLUID}.profile", None, "missing", "profile"),
        (f"{FLUID}.treatment", [-1], "out_of_range", "cubic metres"),
        (f"{FLUID}.opening", nan, "not_finite", "cubic metres"),
        ("tailings.volume_per_tonne", 0, "out_of_range", "tonne of ore"),
        (f"{SAND}.grades", [GradeLimit(element="fines", max=[30])], "conflict", "reclaimed from 'lean'"),
        (f"{SAND}.value_column", "hours", "conflict", "reclaimed from 'lean'"),
        (f"{PLANT}.value_column", "hours", "conflict", "opening stock of 'lean'"),
        ("goals[1].measure.column", "hours", "conflict", "opening stock of 'lean'"),
        ("stockpiles", [Stockpile()] * 51, "limit_exceeded", "limit is 50"),
    ],
)
def test_a_spoilt_field_is_named(field, value, code, words):
    only(check(edited(with_costs(), {field: value})), field, code, words)


@pytest.mark.parametrize(
    ("edits", "field", "code", "words"),
    [
        ({f"{CURVE}.share": [0.9]}, CURVE, "bad_curve", "length of 3"),
        ({f"{PLANT}.recovery": {"bitumen": 0.9}}, CURVE, "conflict", "both"),
        ({f"{FILL}.name": "etf"}, FILL, "duplicate_name", "destination"),
        ({f"{FILL}.from_pushbacks": ["North"]}, f"{FILL}.from_pushbacks[0]", "unknown_pushback", "'north'"),
        ({f"{LEAN}.loss": {"bitumen": 2}}, f"{LEAN}.loss['bitumen']", "out_of_range", "2% as 0.02"),
        ({f"{LEAN}.loss": {"bitumin": 0.1}}, f"{LEAN}.loss['bitumin']", "unknown_product", "'bitumen'"),
        ({"destinations[1].from_pushbacks": ["north"]}, f"{FILL}.from_pushbacks", "pile_feeds_nothing", "'etf'"),
        (
            {"destinations[1].intakes[0].material": WASTE, "destinations[1].dyke.stages[0].material": TCS},
            f"{FILL}.material",
            "pile_feeds_nothing",
            "no destination takes oi",
        ),
        ({"limits[0].terms[0].measure.material": TCS}, "limits[0].terms[0].measure.column", "conflict", "sand"),
        ({"goals[1].measure.destinations": ["lean"]}, "goals[1].measure.destinations[0]", "material_not_taken", "pile"),
        ({f"{place}.location": None for place in PLACES}, "haulage", "missing_location", "location"),
        ({"deposit.cuts.x": None}, "haulage", "missing", "no x"),
        ({"deposit.cuts.z": None}, "haulage", "missing", "no z"),
        ({f"{FLEET}.adds": {"truck": 1}}, f"{FLEET}.adds['truck']", "unknown_limit", "Did you mean 'trucks'?"),
        ({f"{FLEET}.adds": {"feed": 1}}, f"{FLEET}.adds['feed']", "unknown_limit", "That is a goal"),
        ({f"{FLEET}.adds": {"trucks": -1}}, f"{FLEET}.adds['trucks']", "out_of_range", "too small"),
        ({"haulage": None}, f"{FLEET}.adds['haulage']", "unknown_limit", "'trucks'"),
        ({"haulage.max": None}, f"{FLEET}.adds['haulage']", "limit_without_max", "no max"),
        ({"limits[0].max": [inf]}, f"{FLEET}.adds['trucks']", "limit_without_max", "no max"),
        ({"limits[0].name": "haulage", "investments": None}, "limits[0]", "duplicate_name", "Rename"),
        ({"deposit.cuts.grades[1].name": "clay", f"{PLANT}.grades": None}, FLUID, "unknown_grade_column", "'fines'"),
        ({"deposit.cuts.grades[1].values[0]": nan, f"{PLANT}.grades": None}, "", "missing_grade", "'fines'"),
    ],
)
def test_fields_that_disagree_are_refused(edits, field, code, words):
    only(check(edited(with_costs(), edits)), field or next(iter(edits)), code, words)


@pytest.mark.parametrize(
    "edits",
    [
        {"tailings.volume_per_tonne": 0, "tailings.cells": None, "tailings.over": None},
        {"deposit.cuts.z": None, "haulage.climb": 0},
        {f"{PLANT}.value_column": "hours", **NO_STOCK},
        {"destinations[1].from_pushbacks": ["north"], f"{FILL}.from_pushbacks": ["north"]},
        {f"{PLANT}.grades[0].min": [14], f"{LEAN}.opening.grades": {"bitumen": 15, "fines": 20}},
        {"haulage": None, "limits[0].name": "haulage", f"{FLEET}.adds": {"haulage": 1}},
    ],
)
def test_what_is_close_to_a_fault_is_accepted(edits):
    assert check(edited(with_costs(), edits)) == []


@pytest.mark.parametrize(
    ("edits", "field", "code", "words"),
    [
        ({f"{PLAN}.reclaims.stockpile": [9]}, f"{PLAN}.reclaims.stockpile[0]", "bad_index", "out of range"),
        ({f"{PLAN}.reclaims.period": None}, f"{PLAN}.reclaims.period", "ragged_column", "0 values for 1 rows"),
        ({f"{PLAN}.dumped": [0]}, f"{PLAN}.dumped", "ragged_column", "1 values for 3 rows"),
        ({f"{PLAN}.reclaims.material": [OI]}, "fixed.plan", "plan_does_not_fit", "not a pile that gives it"),
        ({f"{PLAN}.reclaims.destination": [1]}, "fixed.plan", "plan_does_not_fit", "for 'etf', which takes none"),
        ({"investments": None}, "fixed.plan", "plan_does_not_fit", "pay for 'fleet'"),
    ],
)
def test_fixed_reclaims_and_investments_must_fit(edits, field, code, words):
    only(check(edited(with_fixed_reclaims(), edits)), field, code, words)


@pytest.mark.parametrize(
    ("edits", "field", "code", "words"),
    [
        ({f"{CURVE}.grade": [0.07, 0.09, 0.11]}, f"{CURVE}.grade", "curve_misses_grades", "below"),
        ({f"{CURVE}.grade": [70, 80, 90]}, f"{CURVE}.grade", "curve_misses_grades", "above"),
        ({f"{FILL}.loss": {"bitumen": 0.1}}, f"{FILL}.loss['bitumen']", "loss_without_effect", "'bitumen'"),
        ({f"{LEAN}.opening.tcs": 0}, f"{LEAN}.opening", "stock_without_sand", "tcs"),
        ({f"{FILL}.capacity": 40}, f"{FILL}.capacity", "amount_looks_like_millions", "40 is tiny"),
        ({f"{FLEET}.adds": {"haulage": 2}}, f"{FLEET}.adds['haulage']", "amount_looks_like_millions", "2 is tiny"),
        ({f"{FLUID}.profile": [20]}, f"{FLUID}.profile", "amount_looks_like_millions", "20 is tiny"),
        ({f"{FLEET}.lead": 3}, f"{FLEET}.lead", "investment_too_late", "after period 3"),
        ({f"{FILL}.location": None}, FILL, "no_location", "free"),
        ({"destinations": list(with_costs().destinations[:2])}, "haulage", "waste_not_hauled", "dump"),
        ({f"{FILL}.location.y": 6_300_500}, f"{FILL}.location", "far_location", "6,300 km outside"),
        ({f"{FILL}.location.z": 930}, f"{FILL}.location", "far_location", "900 m above"),
    ],
)
def test_a_likely_slip_is_a_warning(edits, field, code, words):
    only(read_case(edited(with_costs(), edits)).warnings, field, code, words)


def test_a_pile_counts_once_for_each_period_of_delay():
    periods, cuts, piles = 3, 4, 2
    without = model_size(edited(with_costs(), {"stockpiles": None}))
    assert model_size(with_costs()) - without == periods * cuts * piles * periods

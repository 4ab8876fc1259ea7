"""Each rule, broken alone, gives one finding: its code, its field, and words that help."""

from math import inf, nan

import pytest

from pitplan.v1.case_pb2 import Goal, GradeLimit
from pitplan_service.intake import InvalidCase, check, read_case
from tests.service.intake.cases import OI, ORE, ROCK, WASTE, edited, with_blocks, with_cuts, with_fixed_period

CUTS, BLOCKS, PLANT = "deposit.cuts", "deposit.blocks", "destinations[0].intakes[0]"
STAGE, CELL, PLAN = "destinations[1].dyke.stages[1]", "tailings.cells[0]", "fixed.plan.schedule"

# The field is spoilt with the value, and the finding names that same field.
IN_PLACE = [
    (with_cuts, "name", "a\x1b[2Jb", "control_character", r"\x1b"),
    (with_cuts, "name", "n" * 300, "name_too_long", "300 characters"),
    (with_cuts, "periods", 0, "missing", "periods"),
    (with_cuts, "periods", 2**32 - 1, "limit_exceeded", "limit is 1,000"),
    (with_cuts, "discount_rate", 10, "out_of_range", "write 10% as 0.1"),
    (with_cuts, "discount_rate", nan, "not_finite", "nan"),
    (with_cuts, "priorities", 9, "bad_choice", "weighted"),
    (with_cuts, "mining.cost", [1, 2], "wrong_length", "2 values for 3 periods"),
    (with_cuts, "mining.value_column", "hour", "unknown_quantity_column", "Did you mean 'hours'?"),
    (with_cuts, "products[0].price", None, "missing", "price"),
    (with_cuts, "products[0].price[1]", 1e300, "out_of_range", "1e+300"),
    (with_cuts, "products[0].selling_cost", [inf], "not_finite", "inf"),
    (with_cuts, "deposit.pushback_order[1]", "South", "unknown_pushback", "Did you mean 'south'?"),
    (with_cuts, "deposit.pushback_order[1]", "north", "duplicate_name", "'north'"),
    (with_cuts, f"{CUTS}.id[2]", "A", "duplicate_id", "'A'"),
    (with_cuts, f"{CUTS}.id[2]", " ", "empty_name", "no name"),
    (with_cuts, f"{CUTS}.id[2]", "C\nD", "control_character", r"C\nD"),
    (with_cuts, f"{CUTS}.pushback[3]", 2, "bad_index", "0 to 1"),
    (with_cuts, f"{CUTS}.pushback", None, "missing", "2 pushbacks"),
    (with_cuts, f"{CUTS}.oi", [1, 2, 3], "ragged_column", "3 values for 4 rows"),
    (with_cuts, f"{CUTS}.grades[1].values", [], "ragged_column", "0 values"),
    (with_cuts, f"{CUTS}.waste[1]", -99, "negative_tonnes", "-99"),
    (with_cuts, f"{CUTS}.waste[1]", nan, "not_finite", "nan"),
    (with_cuts, f"{CUTS}.waste[1]", 1e200, "out_of_range", "1e+200"),
    (with_cuts, f"{CUTS}.z[0]", -inf, "not_finite", "-inf"),
    (with_cuts, f"{CUTS}.tcs[0]", 3e5, "tcs_above_ore", "more than the ore"),
    (with_cuts, f"{CUTS}.grades[0].values[2]", -99, "out_of_range", "code for no value"),
    (with_cuts, f"{CUTS}.grades[0].values[2]", nan, "missing_grade", "holds ore"),
    (with_cuts, f"{CUTS}.grades[0].values", [8e4, 12e4, 9e4, 13e4], "grades_not_percent", "ppm"),
    (with_cuts, f"{CUTS}.quantities[0].values[0]", -1e19, "out_of_range", "-1e+19"),
    (with_cuts, f"{CUTS}.precedence.cut[1]", 4, "bad_index", "4 cuts"),
    (with_cuts, f"{CUTS}.precedence.predecessor", [0], "ragged_column", "1 predecessors for 2"),
    (with_cuts, f"{CUTS}.precedence.cut[1]", 2, "precedence_cycle", "'C' -> 'C'"),
    (with_cuts, f"{PLANT}.cost", [nan], "not_finite", "nan"),
    (with_cuts, f"{PLANT}.value_column", "x", "unknown_quantity_column", "Use one of 'hours'"),
    (with_cuts, f"{PLANT}.grades[1].element", "fine", "unknown_grade_column", "Did you mean 'fines'?"),
    (with_cuts, f"{PLANT}.grades[1].element", "clay", "unknown_grade_column", "'ore_clay' or 'clay'"),
    (with_cuts, f"{PLANT}.grades[1].max", [130], "out_of_range", "weight percent"),
    (with_cuts, f"{PLANT}.grades[0].min", [14], "impossible_blend", "runs from 8 to 13"),
    (with_cuts, f"{PLANT}.grades[1].max", [0.3], "impossible_blend", "write 7% as 7"),
    (with_cuts, "goals[1].name", "mining", "duplicate_name", "'mining'"),
    (with_cuts, "goals[1].measure.material", 0, "bad_choice", "what to count"),
    (with_cuts, "goals[1].measure.material", WASTE, "material_not_taken", "none takes waste"),
    (with_cuts, "goals[0].measure.destinations", ["plant"], "conflict", "as it is dug"),
    (with_cuts, "goals[1].target", None, "missing", "target"),
    (with_cuts, "goals[1].target", [-1], "out_of_range", "too small"),
    (with_cuts, "goals[1].target", [8e5, 0.8, 8e5], "target_looks_like_megatonnes", "0.8e6"),
    (with_cuts, "goals[1].under.per_unit", [-1], "out_of_range", "too small"),
    (with_cuts, "goals[1].priority", -1, "out_of_range", "too small"),
    (with_cuts, "goals[1].by_period", 4, "unknown_period", "1 to 3"),
    (with_cuts, "goals[1].max_change", [-5], "out_of_range", "too small"),
    (with_cuts, "goals", [Goal()] * 2001, "limit_exceeded", "2,001 goals"),
    (with_cuts, "limits[0].min", [901], "min_above_max", "901"),
    (with_cuts, "limits[0].max", [nan], "not_finite", "nan"),
    (with_cuts, "limits[0].terms[0].period", 4, "unknown_period", "no period 4"),
    (with_cuts, "limits[0].terms[0].measure.column", "fuel", "unknown_quantity_column", "'fuel'"),
    (with_cuts, "densities.oi", 2129, "out_of_range", "tonnes per cubic metre"),
    (with_cuts, f"{STAGE}.name", "starter", "duplicate_name", "'starter'"),
    (with_cuts, f"{STAGE}.material", ORE, "bad_choice", "OI or TCS"),
    (with_cuts, f"{STAGE}.volume", 0, "out_of_range", "cubic metres"),
    (with_cuts, "tailings.volume_per_tonne", 0, "out_of_range", "each tonne of ore"),
    (with_cuts, f"{CELL}.dyke", "eft", "unknown_destination", "Did you mean 'etf'?"),
    (with_cuts, f"{CELL}.dyke", "plant", "dyke_without_stages", "'plant'"),
    (with_cuts, f"{CELL}.opens_after", "start", "unknown_stage", "Did you mean 'starter'?"),
    (with_cuts, f"{CELL}.opening_share", 30, "out_of_range", "share"),
    (with_fixed_period, "fixed.periods", 4, "unknown_period", "no period 4"),
    (with_fixed_period, "fixed.plan", None, "missing", "plan"),
    (with_fixed_period, f"{PLAN}.period[0]", 0, "bad_index", "out of range"),
    (with_fixed_period, f"{PLAN}.cut", [0], "ragged_column", "1 values for 3 rows"),
    (with_fixed_period, f"{PLAN}.tonnes[0]", nan, "not_finite", "nan"),
    (with_blocks, f"{BLOCKS}.z", None, "missing", "z"),
    (with_blocks, f"{BLOCKS}.tonnes", None, "missing", "tonnes"),
    (with_blocks, f"{BLOCKS}.tonnes[5]", -1, "negative_tonnes", "-1"),
    (with_blocks, f"{BLOCKS}.x[5]", nan, "not_finite", "nan"),
    (with_blocks, f"{BLOCKS}.rock_type", [1], "ragged_column", "1 values for 64 rows"),
    (with_blocks, f"{BLOCKS}.grid.size", None, "missing", "block size"),
    (with_blocks, f"{BLOCKS}.grid.size.y", 0, "out_of_range", "too small"),
    (with_blocks, f"{BLOCKS}.grid.corner.x", inf, "not_finite", "inf"),
    (with_blocks, f"{BLOCKS}.grid.azimuth", 400, "out_of_range", "clockwise"),
    (with_blocks, f"{BLOCKS}.grid.metres_per_unit", -1, "out_of_range", "too small"),
    (with_blocks, f"{BLOCKS}.direction", nan, "not_finite", "clockwise"),
    (with_blocks, f"{BLOCKS}.max_lead", 0, "out_of_range", "metres"),
    (with_blocks, f"{BLOCKS}.max_lead", nan, "not_finite", "metres"),
    (with_blocks, f"{BLOCKS}.slope.pattern", 7, "bad_choice", "1:5"),
    (with_blocks, f"{BLOCKS}.slope.degrees", 0.7, "out_of_range", "from the horizontal"),
    (with_blocks, f"{BLOCKS}.slope.degrees", 1.2, "slope_too_flat", "at least 2 degrees"),
    (with_blocks, f"{BLOCKS}.cut_rules.min_width", -1, "out_of_range", "metres"),
    (with_blocks, f"{BLOCKS}.cut_rules.max_aspect", 0.5, "out_of_range", "length over"),
    (with_blocks, f"{BLOCKS}.materials.tcs.water", 105, "out_of_range", "weight percent"),
    (with_blocks, f"{BLOCKS}.materials.ore[0].element", "bitumin", "unknown_grade_column", "mean 'bitumen'?"),
    (with_blocks, f"{PLANT}.grades[0].min", [13.5], "impossible_blend", "in the blocks"),
]

ELSEWHERE = [
    (
        with_cuts,
        {f"{CUTS}.ore[1]": 0, f"{CUTS}.waste[1]": 0, f"{CUTS}.tcs[1]": 0},
        f"{CUTS}.id[1]",
        "empty_cut",
        "arcs",
    ),
    (with_cuts, {f"{CUTS}.z": None, "mining.max_vertical_advance": 1}, "mining.max_vertical_advance", "missing", "z"),
    (
        with_cuts,
        {f"{CUTS}.precedence.cut": [1, 2, 3, 1], f"{CUTS}.precedence.predecessor": [0, 1, 2, 3]},
        f"{CUTS}.precedence.cut[3]",
        "precedence_cycle",
        "'B' -> 'D' -> 'C' -> 'B'",
    ),
    (
        with_cuts,
        {f"{CUTS}.precedence.predecessor[0]": 2},
        f"{CUTS}.precedence.cut[0]",
        "precedence_cycle",
        "'B' -> 'C' -> (pushback 'south' follows pushback 'north') -> 'B'",
    ),
    (
        with_cuts,
        {f"{CUTS}.grades[0].values": [0.08, 0.12, 0.09, 0.13]},
        f"{PLANT}.grades[0].min",
        "grades_look_like_fractions",
        "by 100",
    ),
    (
        with_cuts,
        {f"{PLANT}.grades[0].min": [12], f"{PLANT}.grades[1].max": [10]},
        f"{PLANT}.grades",
        "impossible_blend",
        "together",
    ),
    (
        with_cuts,
        {f"{PLANT}.grades[0].min": [12.5], "destinations[0].from_pushbacks": ["north"]},
        f"{PLANT}.grades[0].min",
        "impossible_blend",
        "from 8 to 12",
    ),
    (with_cuts, {f"{PLANT}.grades[0].max": [16, 8, 16]}, f"{PLANT}.grades[0].min", "min_above_max", "in period 2"),
    (
        with_cuts,
        {f"{PLANT}.grades": [GradeLimit(element="fines")] * 2},
        f"{PLANT}.grades[1].element",
        "duplicate_name",
        "",
    ),
    (with_cuts, {f"{PLANT}.recovery": {"bitumen": 90}}, f"{PLANT}.recovery['bitumen']", "out_of_range", "90% as 0.9"),
    (with_cuts, {f"{PLANT}.recovery": {"fines": 0.9}}, f"{PLANT}.recovery['fines']", "unknown_product", "'bitumen'"),
    (with_cuts, {f"{PLANT}.material": ROCK, "goals": None}, f"{PLANT}.material", "bad_choice", "ore, OI"),
    (with_cuts, {"destinations[0].intakes": None, "goals": None}, "destinations[0]", "missing", "'plant'"),
    (with_cuts, {"destinations[0].from_pushbacks": ["3"]}, "destinations[0].from_pushbacks[0]", "unknown_pushback", ""),
    (with_cuts, {"destinations[1].dyke.footprint": ["3"]}, "destinations[1].dyke.footprint[0]", "unknown_pushback", ""),
    (with_cuts, {"destinations[1].intakes[1].material": WASTE}, f"{STAGE}.material", "material_not_taken", "tcs"),
    (
        with_cuts,
        {"destinations[1].intakes[1].material": OI, f"{STAGE}.material": OI},
        "destinations[1].intakes[1].material",
        "duplicate_name",
        "twice",
    ),
    (
        with_cuts,
        {"goals[1].measure.destinations": ["mill"]},
        "goals[1].measure.destinations[0]",
        "unknown_destination",
        "",
    ),
    (
        with_cuts,
        {"goals[1].measure.destinations": ["etf"]},
        "goals[1].measure.destinations[0]",
        "material_not_taken",
        "",
    ),
    (with_cuts, {"goals[1].under.forbidden": True}, "goals[1].under", "conflict", "also has a price"),
    (with_cuts, {"limits[0].total": True, "limits[0].max": [1, 2, 3]}, "limits[0].max", "wrong_length", "Give one."),
    (with_cuts, {f"{CELL}.freeboard": 35}, CELL, "cell_without_room", "'pond'"),
    (with_cuts, {f"{CELL}.dyke": None, f"{CELL}.opening_share": 0.5}, f"{CELL}.dyke", "missing", "no dyke"),
    (with_fixed_period, {f"{CUTS}.id[0]": "E"}, "fixed.plan", "plan_does_not_fit", "'A', which is no longer"),
    (with_fixed_period, {f"{PLAN}.tonnes[1]": 8e5}, "fixed.plan", "plan_does_not_fit", "now holds 700,000 t"),
    (with_fixed_period, {f"{PLAN}.destination[1]": 0}, "fixed.plan", "plan_does_not_fit", "oi to 'plant'"),
    (with_blocks, {f"{BLOCKS}.ore": [1] * 64}, f"{BLOCKS}.tonnes", "conflict", "one or the other"),
    (with_blocks, {f"{BLOCKS}.tonnes": [0] * 64}, BLOCKS, "empty_deposit", "air"),
    (with_blocks, {f"{BLOCKS}.x[0]": 9e8}, f"{BLOCKS}.grid.size", "grid_too_wide", "stray row"),
    (with_blocks, {f"{BLOCKS}.cut": ["a"] * 63 + [""]}, f"{BLOCKS}.cut[63]", "empty_name", "no cut"),
    (with_blocks, {f"{BLOCKS}.cut": ["a"] + ["\0"] * 63}, f"{BLOCKS}.cut[1]", "control_character", r"\x00"),
    (with_blocks, {f"{BLOCKS}.materials.ore[0].min": 20}, f"{BLOCKS}.materials.ore", "no_ore", "No block"),
    (with_blocks, {f"{BLOCKS}.materials.oi[0].min": 60}, f"{BLOCKS}.materials.oi[0].min", "min_above_max", "60"),
    (
        with_blocks,
        {f"{BLOCKS}.grades[0].values": [0.12, 0.02] * 32},
        f"{BLOCKS}.materials.ore[0].min",
        "grades_look_like_fractions",
        "ore needs 7%",
    ),
    (
        with_blocks,
        {f"{BLOCKS}.grades[1].name": "oi_fines", f"{PLANT}.grades": None},
        f"{BLOCKS}.materials.tcs",
        "unknown_grade_column",
        "'ore_fines'",
    ),
    (with_blocks, {f"{PLAN}.cut_ids": ["1"]}, "fixed.plan.block_cut", "plan_does_not_fit", "made for 0 blocks"),
    (
        with_blocks,
        {f"{PLAN}.cut_ids": ["1"], "fixed.plan.block_cut": [0] * 63 + [-1]},
        f"{BLOCKS}.x[63]",
        "plan_does_not_fit",
        "was air",
    ),
]

DEFECTS = [(sound, {field: value}, field, code, words) for sound, field, value, code, words in IN_PLACE] + ELSEWHERE


@pytest.mark.parametrize("sound", [with_cuts, with_blocks, with_fixed_period])
def test_a_sound_case_has_no_findings(sound):
    assert check(sound()) == []


@pytest.mark.parametrize(
    ("sound", "edits", "field", "code", "words"), DEFECTS, ids=[f"{code}-{field}" for _, _, field, code, _ in DEFECTS]
)
def test_a_defect_is_named(sound, edits, field, code, words):
    found = check(edited(sound(), edits))

    assert [(one.code, one.field) for one in found] == [(code, field)]
    assert words in f"{found[0].cause} {found[0].remedy}"


def test_a_case_with_no_deposit_says_so():
    assert check(edited(with_cuts(), {"deposit": None}))[0].code == "empty_deposit"


def test_all_problems_are_listed_at_once():
    edits = {
        f"{CUTS}.id[3]": "A",
        f"{CUTS}.waste[0]": -1,
        f"{CUTS}.precedence.cut[1]": 2,
        "mining.cost": [1, 2],
        "goals[0].target": [2],
        f"{PLANT}.grades[0].min": [15],
    }
    with pytest.raises(InvalidCase) as refusal:
        read_case(edited(with_cuts(), edits))

    assert {found.field for found in refusal.value.findings} == set(edits)


def test_a_column_of_faults_is_cut_short():
    found = check(edited(with_blocks(), {f"{BLOCKS}.x": [nan] * 64}))

    assert len(found) == 5
    assert "59 more rows" in found[-1].cause


def test_the_list_of_findings_is_cut_short():
    found = check(edited(with_cuts(), {"destinations[0].from_pushbacks": ["?"] * 100_000}))

    assert (len(found), found[-1].code) == (201, "more_problems")


def test_a_model_too_large_to_build_is_refused_from_its_counts():
    edits = {"periods": 1000, "goals": [Goal()] * 2000, f"{CUTS}.id": [""] * 1000}

    assert [found.cause for found in check(edited(with_cuts(), edits))] == [
        "The case has 2,007,000,000 model coefficients, and the limit is 2,000,000,000."
    ]


def test_a_blend_that_blocks_could_meet_but_their_cuts_cannot_is_found_on_drawing_them():
    case = edited(with_blocks(), {f"{PLANT}.grades[0].min": [12.9]})

    assert check(case) == []
    with pytest.raises(InvalidCase, match="in the cuts whose ore"):
        read_case(case)


def test_a_lead_needs_a_direction():
    case = edited(with_blocks(), {f"{BLOCKS}.max_lead": 100, f"{BLOCKS}.direction": None})

    assert [(found.code, found.field) for found in check(case)] == [("missing", f"{BLOCKS}.max_lead")]


def test_a_lead_across_thousands_of_lanes_is_refused_before_its_arcs_are_made():
    case, lanes = with_blocks(), 5000
    columns = {
        "x": [50 * lane for lane in range(lanes)] * 2,
        "y": [0] * lanes + [50] * lanes,
        "z": [0] * 2 * lanes,
        "tonnes": [100] * 2 * lanes,
        "cut": [str(row) for row in range(2 * lanes)],
        "pushback": [0] * 2 * lanes,
        "grades[0].values": [11] * 2 * lanes,
        "grades[1].values": [20] * 2 * lanes,
        "quantities[0].values": [1] * 2 * lanes,
        "max_lead": 10,
    }
    with pytest.raises(InvalidCase, match="max_lead: This lead needs up to 25,000,000 arcs"):
        read_case(edited(case, {f"{BLOCKS}.{name}": values for name, values in columns.items()}))

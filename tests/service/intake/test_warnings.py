from math import nan

import pytest

from pitplan.v1.case_pb2 import Product
from pitplan_service.intake import read_case
from tests.service.intake.cases import edited, with_blocks, with_cuts

CUTS, BLOCKS, PLANT = "deposit.cuts", "deposit.blocks", "destinations[0].intakes[0]"
FINES_AS_FRACTIONS = {f"{CUTS}.grades[1].values": [0.05, 0.25, 0.08, 0.28]}


def warnings(case):
    return {found.code: found.cause for found in read_case(case).warnings if found.code != "arcs_into_later_pushback"}


@pytest.mark.parametrize(
    ("code", "sound", "edits", "words"),
    [
        ("grades_look_like_fractions", with_cuts, FINES_AS_FRACTIONS, "above 0.28"),
        ("limit_looks_like_fraction", with_cuts, {f"{PLANT}.grades[0].min": [0.09]}, "0.09%"),
        ("impossible_blend", with_cuts, {f"{PLANT}.grades[0].min": [9, 14, 9]}, "period 2"),
        ("product_not_recovered", with_cuts, {f"{PLANT}.recovery": None}, "'bitumen'"),
        ("material_absent", with_cuts, {f"{CUTS}.tcs": None}, "no tcs"),
        ("volume_looks_like_millions", with_cuts, {"tailings.cells[0].capacity": 3}, "3 cubic metres"),
        ("empty_pushback", with_cuts, {f"{CUTS}.pushback": [0] * 4}, "'south'"),
        ("no_precedence", with_cuts, {f"{CUTS}.precedence": None}, "several benches"),
        ("grade_above_100", with_blocks, {f"{BLOCKS}.grades[1].values[0]": 120}, "'fines'"),
        ("unknown_grades", with_blocks, {f"{BLOCKS}.grades[1].values[0]": nan}, "62,500 t of ore"),
        ("cut_count_missed", with_blocks, {f"{BLOCKS}.cut_rules.count": 2}, "4 cuts were drawn, not 2"),
        ("cut_count_missed", with_blocks, {f"{BLOCKS}.cut_rules.count": 99}, "no more blocks"),
        ("cut_count_missed", with_blocks, {f"{BLOCKS}.cut_rules.min_width": 200}, "narrower"),
        ("cuts_split", with_blocks, {f"{BLOCKS}.cut": ["a"] * 64}, "4 cuts"),
        ("blocks_off_grid", with_blocks, {f"{BLOCKS}.x[0]": 45}, "1 blocks"),
        ("duplicate_blocks", with_blocks, {f"{BLOCKS}.y[0]": 75}, "same centre"),
        ("sub_blocks_moved", with_blocks, {f"{BLOCKS}.y[6]": 220}, "62,500 t"),
    ],
)
def test_a_likely_slip_is_a_warning(code, sound, edits, words):
    found = warnings(edited(sound(), edits))

    assert list(found) == [code]
    assert words in found[code]


@pytest.mark.parametrize("sound", [with_cuts, with_blocks])
def test_a_sound_case_has_no_warnings(sound):
    assert warnings(sound()) == {}


def test_arcs_dropped_at_a_pushback_wall_are_counted():
    (warning,) = read_case(edited(with_blocks(), {f"{BLOCKS}.cut_rules.count": 4})).warnings

    assert (warning.code, warning.cause[:7]) == ("arcs_into_later_pushback", "1 arcs ")


def test_a_stated_unit_settles_the_doubt():
    assert warnings(edited(with_cuts(), FINES_AS_FRACTIONS | {"deposit.grade_units": {"fines": "%"}})) == {}


def test_copper_grades_may_be_small():
    copper = {
        f"{CUTS}.grades[0].name": "cu",
        f"{CUTS}.grades[0].values": [0.2, 0.6, 0.3, 0.9],
        "products": [Product(element="cu", price=[9000])],
        f"{PLANT}.recovery": {"cu": 0.9},
        f"{PLANT}.grades[0].element": "cu",
        f"{PLANT}.grades[0].min": [0.4],
    }

    assert warnings(edited(with_cuts(), copper)) == {}

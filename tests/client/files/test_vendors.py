"""Synthetic block models in the forms of mine packages. A form follows a real export, or the vendor's help pages."""

from pathlib import Path

import numpy as np
import pytest

from pitplan.files import inspect_file, read_case
from pitplan.files.starter.inspection import survey
from pitplan.files.starter.writing import write_starter
from pitplan_service import intake
from tests.client.files.mines import grade, refusal

VENDORS = Path(__file__).parent / "vendors"
PARENT, ORIGIN, WHOLE = [20, 20, 10], [41000, 72000, 900], 1_080_000


def starter(name, folder, **settings):
    write_starter(survey(VENDORS / name, settings), folder / "case.toml")
    case = read_case(folder / "case.toml").message
    assert intake.check(case) == []
    return case


def ore_of(case):
    return intake.read_case(case).case.cuts.ore.sum()


@pytest.mark.parametrize(
    ("name", "tonnes"),
    [
        ("datamine-parent-grid/blocks.csv", 73_125),
        ("datamine-rotated/blocks.csv", WHOLE),
        ("density-or-tonnes-unrecognised/blocks.csv", WHOLE),
        ("density-or-tonnes-unrecognised/sg_ok.csv", WHOLE),
        ("leapfrog-parent-in-preamble/blocks.csv", WHOLE),
        ("leapfrog-parent-in-preamble/variable_z.csv", WHOLE),
        ("micromine-surpac-sgems/micromine.csv", WHOLE),
        ("micromine-surpac-sgems/surpac.csv", WHOLE),
        ("spanish-headers/blocks.csv", WHOLE),
        ("unread-formats/blocks.zip", WHOLE),
        ("unread-formats/model.omf", 1_200_000),
    ],
)
def test_the_grid_and_the_tonnes_are_read_with_no_warning(name, tonnes):
    found = inspect_file(VENDORS / name)
    assert (found.block_size, found.origin, found.warnings, found.problems) == (PARENT, ORIGIN, [], [])
    assert found.tonnes == pytest.approx(tonnes)


@pytest.mark.parametrize(
    ("name", "tonnes", "words"),
    [
        ("density-or-tonnes-unrecognised/spanish.csv", 828_000, "column Roca: Left out as air"),
        ("topo-mined-air-ignored/blocks.csv", 747_600, "deposit.columns.topo"),
        ("topo-mined-air-ignored/mined.csv", 828_000, "deposit.columns.mined"),
        ("topo-mined-air-ignored/air.csv", 828_000, "column MATERIAL: Left out as air"),
        ("imperial/blocks.csv", 435_449, "deposit.units.tonnes"),
        ("vendor-null-codes/blocks.csv", WHOLE, "No grade in 30 blocks"),
    ],
)
def test_what_changed_the_reading_is_said(name, tonnes, words):
    found = inspect_file(VENDORS / name)
    assert (round(found.tonnes), found.problems) == (tonnes, [])
    assert words in str(found.warnings[0])


@pytest.mark.parametrize(
    ("name", "words", "settings"),
    [
        ("leapfrog-parent-in-preamble/dipping.csv", "a dip of 15 degrees", None),
        ("micromine-surpac-sgems/sgems.gslib", "deposit.block_size", {"block_size": PARENT}),
        ("ore-percent-or-code-as-tonnes/blocks.csv", "deposit.units.ore", {"units.ore": "%"}),
        ("ore-percent-or-code-as-tonnes/codes.csv", "deposit.columns.ore = false", {"columns.ore": False}),
        ("vendor-null-codes/minus.csv", "deposit.null_values = [-1, -2]", {"null_values": [-1, -2]}),
        ("vendor-null-codes/trace.csv", "deposit.null_values", {"null_values": "TR"}),
    ],
)
def test_a_question_names_the_key_that_answers_it(name, words, settings):
    assert words in str(inspect_file(VENDORS / name).problems[0])
    if settings:
        answered = inspect_file(VENDORS / name, settings)
        assert (answered.tonnes, answered.problems) == (pytest.approx(WHOLE), [])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("no-header-negative-numbers/blocks.txt", "deposit.format.names"),
        ("unread-formats/model.geoh5", "geoh5"),
        ("unread-formats/whittle.mod", "Whittle"),
        ("unread-formats/outlines.dxf", "DXF"),
        ("unread-formats/outline.str", "Surpac"),
    ],
)
def test_what_is_not_a_table_is_named(name, words):
    assert words in str(refusal(inspect_file, VENDORS / name))


@pytest.mark.parametrize("settings", [{}, {"block_size": PARENT}])
def test_datamine_sub_blocks_fall_in_their_own_parents(settings):
    surveyed = survey(VENDORS / "datamine-parent-grid/blocks.csv", settings)
    assert list(surveyed.rock.grid.lattice.corner) == ORIGIN
    assert len(np.unique(surveyed.rock.grid.cell)) == 24


def test_a_rotated_datamine_model_is_put_in_world_coordinates(tmp_path):
    blocks = starter("datamine-rotated/blocks.csv", tmp_path).deposit.blocks
    assert blocks.grid.azimuth == 60
    # 10 along the grid's y axis, which points to 060, and 10 along its x axis, which points to 150.
    assert (blocks.x[0], blocks.y[0], blocks.z[0]) == pytest.approx((41013.660, 71996.340, 905), abs=1e-3)
    assert inspect_file(VENDORS / "datamine-rotated/blocks.csv", {"azimuth": 0}).origin == [0, 0, 0]


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("grade-not-found/blocks.csv", {"au": "g/t", "cu": "%"}),
        ("grade-not-found/oil.csv", {"bitumen": None}),
        ("grade-not-found/ozt.csv", {"au": "oz/ton"}),
        ("imperial/ozt.csv", {"au": "oz/ton"}),
        ("starter-moly-ppm/blocks.csv", {"cu": "%", "mo": "ppm"}),
        ("starter-ore-by-one-metal/blocks.csv", {"cu": "%", "zn": "%"}),
        ("total-copper-as-cut/blocks.csv", {"cu": "%", "mo": "%"}),
    ],
)
def test_what_a_first_case_sells(name, units, tmp_path):
    case = starter(name, tmp_path)
    assert {product.element: case.deposit.grade_units.get(product.element) for product in case.products} == units


def test_total_copper_is_a_grade(tmp_path):
    blocks = starter("total-copper-as-cut/blocks.csv", tmp_path).deposit.blocks
    assert (list(blocks.cut), round(grade(blocks, "cu").mean(), 2)) == ([], 0.49)


def test_spanish_headings_need_no_keys(tmp_path):
    deposit = starter("spanish-headers/blocks.csv", tmp_path).deposit
    assert (deposit.pushbacks, grade(deposit.blocks, "cu")[0]) == (["1", "2"], 0.245)


def test_a_tonnage_factor_gives_the_tonnes():
    assert round(inspect_file(VENDORS / "imperial/ozt.csv").tonnes) == 375_387


def test_a_percent_of_ore_gives_its_tonnes(tmp_path):
    case = starter("ore-percent-or-code-as-tonnes/blocks.csv", tmp_path, **{"units.ore": "%"})
    assert sum(case.deposit.blocks.ore) == pytest.approx(425_664)


def test_ore_goes_by_the_value_of_all_products(tmp_path):
    assert ore_of(starter("starter-ore-by-one-metal/blocks.csv", tmp_path)) == pytest.approx(WHOLE)


def test_block_values_are_enough_for_a_first_case(tmp_path):
    case = starter("grade-not-found/values.csv", tmp_path)
    assert (case.mining.value_column, case.deposit.blocks.quantities[0].values[0]) == ("value", 20640)


def test_pushback_0_is_outside_the_pit(tmp_path):
    doubts = write_starter(survey(VENDORS / "pushback-zero-first/blocks.csv", {}), tmp_path / "case.toml")
    deposit = read_case(tmp_path / "case.toml").message.deposit
    assert deposit.pushbacks == deposit.pushback_order == ["1", "2"]
    assert "outside the pit" in str(doubts[0])


def test_vulcans_defaults_are_found_when_the_columns_have_been_moved(tmp_path):
    lines = (VENDORS / "vendor-null-codes/blocks.csv").read_text().splitlines()
    (tmp_path / "blocks.csv").write_text("\n".join(",".join(line.split(",")[::-1]) for line in lines))
    found = inspect_file(tmp_path / "blocks.csv")
    assert (found.blocks, found.columns["cu"].nulls, found.problems) == (120, 30, [])

import io

import numpy as np
import pandas as pd
import pytest

from pitplan.files import inspect_file
from tests.client.files.mines import (
    SMALL,
    block_model,
    blocks_of,
    grade,
    problems,
    read_blocks,
    read_small,
    refusal,
    warning,
)

CUTS, ARCS = pd.read_csv(SMALL / "cuts.csv"), pd.read_csv(SMALL / "precedence.csv")


def cuts_from(tmp_path, rows, header="cut;ore;waste;bitumen;fines", encoding="utf-8", **settings):
    (tmp_path / "cuts.csv").write_text("\n".join([header, *rows]), encoding=encoding)
    return read_small(tmp_path, **{"precedence": None, "pushback_order": [], **settings})


@pytest.mark.parametrize(
    ("written", "other", "value"),
    [
        ("1,234", "10.5", 1234),
        ("1,234", "10,5", 1.234),
        ("1.234", "10,5", 1234),
        ("1.234", "10.5", 1.234),
        ("0,123", "10", 0.123),
        ("1.234.567", "10", 1234567),
        ("1.234,5", "10", 1234.5),
        ("12,34,567.5", "10", 1234567.5),
        ("1 234,5", "10", 1234.5),
        ("1.5D+03", "10", 1500),
        ("1,5E+03", "10", 1500),
        ("(1,200.5)", "10", -1200.5),
        ("\u22125", "10", -5),
        ("+5", "10", 5),
    ],
)
def test_a_number_is_read_by_the_marks_in_its_file(written, other, value, tmp_path):
    assert cuts_from(tmp_path, [f"a;{written};0;{other};1"]).message.deposit.cuts.ore == [value]


@pytest.mark.parametrize(("written", "mark"), [("183,000", "."), ("183.000", ",")])
def test_a_mark_that_could_be_either_stops_until_the_case_decides(written, mark, tmp_path):
    rows = ["a;5;0;10;1", f"b;{written};0;10;1"]
    problem = refusal(cuts_from, tmp_path, rows)
    assert (problem.code, problem.row, problem.column) == ("ambiguous_decimal", 3, "ore")
    assert "deposit.format.decimal" in problem.remedy
    assert cuts_from(tmp_path, rows, format={"decimal": mark}).message.deposit.cuts.ore == [5, 183000]


@pytest.mark.parametrize(
    "written", ["12,5", "1,23,4", "1.2.3", "1 2", "<0.01", "5 t", "inf", "1e999", "#DIV/0!", "0x10", "1_0"]
)
def test_what_is_not_a_number_is_never_read_as_one(written, tmp_path):
    problem = refusal(cuts_from, tmp_path, ["a;1.5;0;10;1", "b;2.5;0;10;1", f"c;{written};0;10;1"])
    assert (problem.code, problem.row, problem.column) == ("not_a_number", 4, "ore")


def test_hexadecimal_is_not_a_number_in_a_column_of_whole_ones(tmp_path):
    rows = [f"{number},5,0,10,1" for number in range(60)] + ["60,0x10,0,10,1"]
    assert refusal(cuts_from, tmp_path, rows, header="cut,ore,waste,bitumen,fines").code == "not_a_number"


def test_rows_are_numbered_as_an_editor_shows_them(tmp_path):
    rows = ["", "# first bench", "a;1;0;10;1", "", ";;;;", "b;x;0;10;1"]
    assert refusal(cuts_from, tmp_path, rows, header="Title\n\ncut;ore;waste;bitumen;fines").row == 9


def test_many_rows_with_one_fault_are_counted(tmp_path):
    found = problems(cuts_from, tmp_path, [f"c{number};x;0;10;1" for number in range(500)])
    assert len(found) == 11
    assert "490 more rows" in found[-1].cause


@pytest.mark.parametrize("code", [-99, -999, -9999.0, -1e30, 1e21, "", "NA", "-", "#N/A", "-99,0", -1, "tr"])
def test_a_null_never_becomes_a_grade(code, tmp_path):
    model = block_model().astype({"BIT": object})
    model.loc[3, "BIT"] = code
    model.astype(str).replace(r"\.", ",", regex=True).to_csv(tmp_path / "blocks.csv", sep=";", index=False)
    case = read_blocks(tmp_path / "blocks.csv", null_values=[-1, "tr"])
    assert np.flatnonzero(np.isnan(grade(case.message.deposit.blocks, "bitumen"))).tolist() == [3]
    assert warning(case, "null_grade").row == 5


def test_a_coordinate_may_be_what_would_be_a_null_code():
    model = block_model().assign(ZC=lambda model: model.ZC - 339)
    assert blocks_of(model).z[0] == -99


def test_a_cut_needs_no_grade_for_a_material_that_it_lacks():
    cuts = CUTS.assign(oi=0, oi_fines=-99)
    assert set(grade(read_small(cuts=cuts).message.deposit.cuts, "oi_fines")) == {0}


def test_names_may_be_text(tmp_path):
    names = {number: f"B-{number:03}" for number in CUTS.cut} | {1: "NA", 2: "#2 east", 3: "007"}
    cuts = CUTS.assign(cut=CUTS.cut.map(names), pushback=CUTS.pushback.map({1: "Süd 10", 2: "Süd 9"}))
    cuts.iloc[:, ::-1].to_csv(tmp_path / "cuts.csv", index=False)
    arcs = ARCS.map(names.get).replace({"007": "7", "B-004": "b-004"})
    deposit = read_small(tmp_path, precedence=arcs, pushback_order=["SÜD 10", "Süd 9"]).message.deposit
    assert list(deposit.cuts.id) == list(cuts.cut)
    assert (deposit.pushbacks, deposit.pushback_order) == (["Süd 9", "Süd 10"], ["Süd 10", "Süd 9"])
    assert deposit.cuts.precedence == read_small().message.deposit.cuts.precedence


def test_ids_that_start_with_a_hash_are_not_comments(tmp_path):
    case = cuts_from(tmp_path, ["#1;5;0;10;1", "# a note", "#2;6;0;10;1"])
    assert case.message.deposit.cuts.id == ["#1", "#2"]


def test_a_commented_row_of_data_is_counted(tmp_path):
    case = cuts_from(tmp_path, ["1;5;0;10;1", "#2;6;0;10;1", "3;7;0;10;1"])
    assert case.message.deposit.cuts.ore == [5, 7]
    assert warning(case, "row_skipped").row == 3


def test_an_id_guarded_against_formulas_is_read_as_it_was(tmp_path):
    assert cuts_from(tmp_path, ["'=A1;5;0;10;1"]).message.deposit.cuts.id == ["=A1"]


@pytest.mark.parametrize(
    "arcs",
    ["cut,predecessor\nD,A\nC,A\nC,D", 'cut,predecessors\nA,\nD,A\nC,"[A, D]"', "predecessor cut\nA D\nA C\nD C"],
)
def test_precedence_between_names(arcs, tmp_path):
    (tmp_path / "arcs.csv").write_text(arcs)
    case = cuts_from(tmp_path, [f"{name};5;0;10;1" for name in "ADC"], precedence="arcs.csv")
    precedence = case.message.deposit.cuts.precedence
    assert list(zip(precedence.cut, precedence.predecessor, strict=True)) == [(1, 0), (2, 0), (2, 1)]


@pytest.mark.parametrize("ids", [("A1", "A2"), ("m", "t"), ("id1", "id2"), ("NA", "N")])
def test_the_first_arc_is_never_taken_for_a_row_of_types(ids, tmp_path):
    (tmp_path / "arcs.csv").write_text(f"cut,predecessor\n{ids[1]},{ids[0]}\n")
    case = cuts_from(tmp_path, [f"{name};5;0;10;1" for name in ids], precedence="arcs.csv")
    assert case.message.deposit.cuts.precedence.cut == [1]


def test_units_above_a_table_with_no_header_are_obeyed(tmp_path):
    names = {"names": ["cut", "ore", "waste", "bitumen", "fines"]}
    assert cuts_from(tmp_path, ["1;5;0;10;1"], header="-;kt;kt;%;%", format=names).message.deposit.cuts.ore == [5000]


def test_units_that_cannot_be_lined_up_with_the_columns_stop(tmp_path):
    problem = refusal(cuts_from, tmp_path, ["    kt  kt", "a 5 0 10 1"], header="cut ore waste bitumen fines")
    assert (problem.code, problem.row) == ("loose_units", 2)


def test_a_guessed_code_page_is_mentioned_when_it_touches_a_name(tmp_path):
    rows = ["Север;5;0;10;1"]
    assert "deposit.format.encoding" in warning(cuts_from(tmp_path, rows, encoding="cp1251"), "assumed_encoding").remedy
    assert cuts_from(tmp_path, rows, encoding="cp1251", format={"encoding": "cp1251"}).message.deposit.cuts.id == [
        "Север"
    ]


def test_two_likely_sheets_stop_until_the_case_decides(tmp_path):
    with pd.ExcelWriter(tmp_path / "mine.xlsx") as book:
        CUTS.assign(ore=1).to_excel(book, sheet_name="Old", index=False)
        CUTS.to_excel(book, sheet_name="New", index=False)
    problem = refusal(read_small, cuts=tmp_path / "mine.xlsx")
    assert (problem.code, "deposit.format.sheet" in problem.remedy) == ("ambiguous_sheet", True)
    assert read_small(cuts=tmp_path / "mine.xlsx", format={"sheet": "new"}).message == read_small().message


def test_one_workbook_may_hold_the_cuts_and_their_precedence(tmp_path):
    with pd.ExcelWriter(tmp_path / "mine.xlsx") as book:
        ARCS.to_excel(book, sheet_name="Arcs", index=False)
        CUTS.to_excel(book, sheet_name="Cuts", index=False)
    assert read_small(cuts=tmp_path / "mine.xlsx", precedence=tmp_path / "mine.xlsx").message == read_small().message


def test_single_precision_does_not_move_a_grade_below_its_cut_off():
    file = io.BytesIO(block_model().assign(BIT=np.float32(0.7)).to_parquet())
    assert set(grade(blocks_of(pd.read_parquet(file)), "bitumen")) == {0.7}


def test_vulcan_rows_under_the_header_are_not_data(tmp_path):
    rows = ["Variable descriptions:;Ore;Waste;Bitumen;Fines", "Variable defaults:;-99;-99;-99;-99", "a;5;0;10;1"]
    assert cuts_from(tmp_path, rows).message.deposit.cuts.id == ["a"]


def gslib_grid(path, grid, values):
    path.write_text(f"Simulated\n2 {grid}\nbitumen\nfines\n" + "".join(f"{value} 20\n" for value in values))
    return path


def test_a_gslib_grid_runs_along_x_then_y_then_z(tmp_path):
    blocks = blocks_of(gslib_grid(tmp_path / "grid.out", "3 2 2 105 210 1 10 20 2 1", range(12)), density=2)
    assert (blocks.x[:4], blocks.y[2:4], blocks.z[5:7]) == ([105, 115, 125, 105], [210, 230], [1, 3])
    assert set(blocks.tonnes) == {800}


def test_several_realisations_stop_until_the_case_picks_one(tmp_path):
    path = gslib_grid(tmp_path / "grid.out", "", range(8))
    settings = {"density": 2, "grid_shape": [2, 2, 1], "block_size": [5, 5, 5]}
    assert "deposit.realisation" in refusal(blocks_of, path, **settings).remedy
    assert list(grade(blocks_of(path, realisation=2, **settings), "bitumen")) == [4, 5, 6, 7]


def test_pb_is_lead_when_it_holds_grades(tmp_path):
    for values, role in ((block_model().PHASE, "pushback"), (block_model().BIT, "pb")):
        block_model().drop(columns="PHASE").assign(PB=values).to_csv(tmp_path / "blocks.csv", index=False)
        assert inspect_file(tmp_path / "blocks.csv").columns["PB"].role == role


def test_what_first_appears_at_the_end_of_a_long_file_is_read(tmp_path):
    rows = "".join(f"{5 + 10 * x},{5 + 10 * y},5,10,10,10,2,11.5,9,early\n" for x in range(400) for y in range(300))
    last = "5,5,15,10,10,10,2.5,,9,late\n"
    (tmp_path / "blocks.csv").write_text("x,y,z,dx,dy,dz,sg,bitumen,fines,phase\n" + rows + last)
    deposit = read_blocks(tmp_path / "blocks.csv").message.deposit
    assert (deposit.pushbacks, deposit.blocks.pushback[-2:]) == (["early", "late"], [0, 1])
    assert deposit.blocks.tonnes[-2:] == [2000, 2500]
    assert np.isnan(grade(deposit.blocks, "bitumen")[-2:]).tolist() == [False, True]

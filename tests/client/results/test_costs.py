"""A result with stockpiles, haulage and investments: its files, and planning on from them."""

import json
import shutil

import pandas as pd
import pytest

from pitplan import Result, read_case
from pitplan.cli.verdict import show_verdict
from pitplan.files import CaseError
from pitplan.results import ResultError, earlier_plan, schedule_frame
from tests.client.cases import COSTS
from tests.conftest import SMALL_CASE

KEYS = ["period", "cut", "material", "destination"]
RECLAIMS = "period,stockpile,material,destination,tonnes\n"


@pytest.fixture
def copy(costed, tmp_path):
    return shutil.copytree(costed, tmp_path / "plan")


def test_the_folder_gives_the_reclaims_and_investments(costed):
    result, reclaims = Result.load(costed), pd.read_csv(costed / "reclaim.csv")
    assert (costed / "reclaim.csv").read_text().startswith(RECLAIMS)
    pd.testing.assert_frame_equal(reclaims, result.reclaims)
    assert reclaims.query("material == 'ore'").tonnes.sum() == pytest.approx(
        result.tables["stockpiles"].reclaimed.sum()
    )
    assert reclaims.query("material == 'ore'").tonnes.sum() > 1e6
    paid = json.loads((costed / "summary.json").read_text())["investments"]
    assert paid == result.summary.investments == {"second_line": 1, "gold_taps": None}
    assert {"reclaims", "stockpiles", "haulage", "investments"} <= set(
        pd.ExcelFile(costed / "results.xlsx").sheet_names
    )


def test_a_case_with_none_of_them_keeps_its_files(saved):
    assert not (saved / "reclaim.csv").exists()
    assert list(pd.read_csv(saved / "schedule.csv")) == [*KEYS, "tonnes"]
    assert json.loads((saved / "summary.json").read_text())["investments"] == {}
    assert Result.load(saved).reclaims.empty


def test_a_waste_row_is_one_row_whose_parts_add_up(costed):
    rows = pd.read_csv(costed / "schedule.csv")
    parts, is_waste = rows.filter(like="dumped_"), rows.material == "waste"
    assert not rows.duplicated(KEYS).any()
    assert (parts.count(axis=1) > 1).any() and not parts[~is_waste].count().any()
    assert parts[is_waste].sum(axis=1).tolist() == pytest.approx(rows.tonnes[is_waste].tolist())


def test_a_start_from_the_folder_is_worth_the_same(client, costed):
    before = Result.load(costed)
    pd.testing.assert_frame_equal(schedule_frame(earlier_plan(costed).schedule), before.schedule, check_exact=True)
    after = client.solve(read_case(SMALL_CASE, COSTS), start=costed)
    first = next(row.objective for row in after.progress if row.objective is not None)
    assert first == pytest.approx(before.summary.objective, rel=1e-9)


def test_fixed_periods_keep_their_reclaims_and_what_they_bought(client, costed):
    dearer = {"investments.second_line.cost": 5e8, "stockpiles.lean.rehandle": 40}
    case = read_case(SMALL_CASE, COSTS | dearer | {"fixed": {"periods": 3, "result": costed}})
    before, after = Result.load(costed), client.solve(case)
    assert after.summary.investments["second_line"] == 1
    assert len(before.reclaims.query("period <= 3"))
    for name in ("reclaims", "schedule"):
        kept = (getattr(result, name).query("period <= 3 and tonnes > 1") for result in (before, after))
        pd.testing.assert_frame_equal(*(rows.reset_index(drop=True) for rows in kept))


def test_an_edited_waste_row_keeps_its_proportions(tmp_path):
    text = "period,cut,material,destination,tonnes,Dumped Ore,dumped_oi\n1,a,waste,dump,50,75,25\n1,b,waste,dump,9,,\n"
    (tmp_path / "schedule.csv").write_text(text)
    rows = earlier_plan(tmp_path).schedule
    assert (rows.cut, rows.dumped, rows.tonnes) == ([0, 0, 1], [2, 3, 0], [37.5, 12.5, 9])


def test_reclaims_saved_again_by_a_spreadsheet_read_the_same(copy):
    (copy / "reclaim.csv").write_bytes(
        "Period;Stockpile;Material;Destination;Tonnes\r\n2;lean;Ore;plant;1.250,5\r\n".encode("utf-16")
    )
    rows = earlier_plan(copy).schedule
    assert (rows.destination_names[rows.reclaims.stockpile[0]], rows.reclaims.tonnes) == ("lean", [1250.5])
    (copy / "reclaim.csv").write_text(RECLAIMS)
    assert not earlier_plan(copy).schedule.HasField("reclaims")


def test_every_faulty_reclaim_is_reported(copy):
    (copy / "reclaim.csv").write_text(
        RECLAIMS + "0,lean,ore,plant,5\n1,,ore,plant,5\n1,lean,waste,dump,5\n1,lean,ore,plant,-5\n"
    )
    with pytest.raises(CaseError) as refusal:
        earlier_plan(copy)
    found = sorted((problem.row, problem.column) for problem in refusal.value.problems)
    assert found == [(2, "period"), (3, "stockpile"), (4, "material"), (5, "tonnes")]


@pytest.mark.parametrize("paid", [["fleet"], {"fleet": 0}, {"fleet": "2"}, {"fleet": True}, {"\ud800": 1}])
def test_investments_that_make_no_sense_are_refused(copy, paid):
    summary = json.loads((copy / "summary.json").read_text())
    (copy / "summary.json").write_text(json.dumps(summary | {"investments": paid}))
    with pytest.raises(ResultError, match="a period from 1, or null"):
        earlier_plan(copy)


def test_the_command_prints_them(costed, capsys):
    show_verdict(Result.load(costed))
    printed = " ".join(capsys.readouterr().out.split())
    assert "second_line 1,000,000 paid for in period 1, and in use from period 2" in printed
    assert "gold_taps 1,000,000,000 declined" in printed
    assert all(words in printed for words in ("Stockpiles, in tonnes", "Trucks", "* above the profile"))

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pitplan.results import ProgressRow, Result, ResultError, check_writable, earlier_plan
from pitplan.v1 import result_pb2
from tests.client.results.planned import block_case, plain_result

VERSION_1 = Path(__file__).parent / "version-1"  # as saved, but without its 5 MB report; never write it again
ALWAYS = {"summary.json", "progress.csv", "report.html", "results.xlsx", "result.pb.gz"}
INFEASIBLE = Result(
    result_pb2.Result(summary={"status": "STATUS_INFEASIBLE", "bound": -np.inf, "explanation": ["Too much rock."]}),
    [ProgressRow(0.5, None, np.inf, np.nan)],
)


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def folder(saved, tmp_path):
    return Path(shutil.copytree(saved, tmp_path / "plan"))


def test_the_files_of_a_block_case(saved):
    headers = {path.name: path.read_text().partition("\n")[0] for path in saved.glob("*.csv")}
    assert headers.pop("cuts.csv").startswith("cut,pushback,x,y,z,ore,oi,waste,tcs,")
    assert headers == {
        "schedule.csv": "period,cut,material,destination,tonnes",
        "progress.csv": "seconds,objective,bound,gap",
        "precedence.csv": "cut,predecessor",
        "blocks.csv": "x,y,z,cut,period,pushback,destination",
        "block_schedule.csv": "row,period,material,destination,tonnes",
    }
    assert json.loads((saved / "summary.json").read_text())["files"] == sorted(path.name for path in saved.iterdir())


def test_the_npv_can_be_worked_out_again_from_the_files_alone(saved):
    rows = pd.read_csv(saved / "schedule.csv").merge(pd.read_csv(saved / "cuts.csv"))
    margin = rows.material.map({"rock": -4.6, "ore": -5, "oi": -1.5, "tcs": -1})
    margin += (rows.material == "ore") * rows.ore_bitumen / 100 * 0.9 * 260
    npv = (rows.tonnes * margin / 1.1**rows.period).sum()
    assert json.loads((saved / "summary.json").read_text())["npv"] == approx(npv, rel=1e-12)


def test_blocks_keep_their_order_and_air_has_no_cut(tmp_path):
    case = block_case()
    case.deposit.blocks.oi[2] = 0  # a block of the top bench
    result = plain_result(case)
    blocks = pd.read_csv(result.save(tmp_path) / "blocks.csv", dtype={"cut": str}, na_filter=False)
    assert blocks.y.tolist() == list(case.deposit.blocks.y)
    assert blocks.loc[2, ["cut", "period"]].tolist() == ["", 0]
    dug = result.schedule.query("material == 'rock'").set_index("cut").period
    assert (blocks.cut.map(dug).fillna(0) == blocks.period).all()
    assert earlier_plan(tmp_path).block_cut[2] == -1


def test_grades_are_given_in_the_planners_unit():
    case = block_case()
    percent = plain_result(case)
    case.deposit.grade_units["bitumen"] = "ppm"
    ppm = plain_result(case)
    assert ppm.cuts.ore_bitumen.tolist() == approx((1e4 * percent.cuts.ore_bitumen).tolist())
    assert ppm.tables["grades"].loc[0, ["unit", "min"]].tolist() == ["ppm", approx(70_000)]
    assert ppm.tables["reserves"]["ore_bitumen (ppm)"][0] == approx(1e4 * percent.tables["reserves"].ore_bitumen[0])


def test_a_result_with_no_schedule_replaces_every_file_of_the_last(folder):
    (folder / "notes.txt").write_text("mine")
    INFEASIBLE.save(folder)
    assert {path.name for path in folder.iterdir()} == ALWAYS | {"notes.txt"}
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["status"] == "infeasible"
    assert [summary[key] for key in ("objective", "bound", "gap", "npv", "dyke_cost", "penalties")] == [None] * 6
    assert (folder / "progress.csv").read_text().splitlines()[1] == "0.5,,,"
    with pytest.raises(ResultError, match="holds no schedule"):
        earlier_plan(folder)


@pytest.mark.parametrize("name", ["blocks.csv", "summary.json", "report.html"])
def test_a_file_that_no_result_wrote_is_never_replaced(planned, tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(FileExistsError, match=f"{name} is not part of an earlier result"):
        planned.save(tmp_path)
    assert contents(tmp_path) == {Path(name): b"{}"}


def test_an_earlier_results_file_is_kept_once_it_is_an_input(folder):
    with pytest.raises(FileExistsError, match=r"cuts\.csv is an input"):
        INFEASIBLE.save(folder, inputs=[folder / ".." / "plan" / "cuts.csv"])


def test_a_folder_is_checked_without_being_made(tmp_path):
    check_writable(tmp_path / "a" / "b")
    assert not contents(tmp_path)
    (tmp_path / "a").write_text("")
    with pytest.raises(NotADirectoryError, match="is not a folder"):
        check_writable(tmp_path / "a" / "b")


def test_a_full_disk_leaves_nothing_behind(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        INFEASIBLE.save(tmp_path / "new" / "plan")
    assert not contents(tmp_path)


@pytest.mark.parametrize("moves", [0, 4, 9, 13])
def test_an_interrupted_save_puts_the_earlier_result_back(folder, monkeypatch, moves):
    before, rename, calls = contents(folder), Path.rename, iter(range(100))

    def interrupted(source, target):
        if next(calls) == moves:
            raise KeyboardInterrupt
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        INFEASIBLE.save(folder)
    assert contents(folder) == before


def test_a_saved_result_loads_as_it_was(planned, saved):
    loaded = Result.load(saved)
    assert (loaded.summary, loaded.progress) == (planned.summary, planned.progress)
    pd.testing.assert_frame_equal(loaded.schedule, planned.schedule)


def test_the_workbook_holds_the_same_tables(planned, saved):
    sheets = pd.read_excel(saved / "results.xlsx", sheet_name=None)
    assert list(sheets) == ["summary", *planned.tables]
    assert sheets["summary"].set_index("item").value["npv"] == approx(planned.summary.npv)
    for name in ("periods", "goals", "cash_flow", "reserves"):
        pd.testing.assert_frame_equal(sheets[name], planned.tables[name], check_dtype=False)


@pytest.mark.parametrize("damage", [b"", b"not gzip", b"\x1f\x8b\x08\x00"])
def test_a_damaged_result_is_a_clear_error(folder, damage):
    (folder / "result.pb.gz").write_bytes(damage)
    with pytest.raises(ResultError, match="damaged"):
        Result.load(folder)


@pytest.mark.parametrize("read", [Result.load, earlier_plan])
def test_a_later_version_is_refused(folder, read):
    (folder / "summary.json").write_text('{"format": "pitplan-result", "version": 2}')
    with pytest.raises(ResultError, match="later pitplan"):
        read(folder)


def test_a_folder_of_version_1_still_opens_and_can_be_replaced(tmp_path):
    result, plan = Result.load(VERSION_1), earlier_plan(VERSION_1)
    assert result.summary.npv == json.loads((VERSION_1 / "summary.json").read_text())["npv"]
    assert result.tables["periods"].rock.sum() == result.schedule.query("material == 'rock'").tonnes.sum() == 7.2e6
    assert list(plan.schedule.tonnes) == result.schedule.tonnes.tolist()
    assert [plan.schedule.cut_ids[cut] for cut in plan.block_cut] == result.blocks.cut.tolist()
    result.save(shutil.copytree(VERSION_1, tmp_path / "plan"))
    assert "Test mine" in (tmp_path / "plan" / "report.html").read_text(encoding="utf-8")

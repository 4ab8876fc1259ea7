"""Results from blocks, through a real server, recomputed block by block by the independent checker."""

import json

import pandas as pd
import pytest

from pitplan import Client, Result
from tests import check_blocks
from tests.service.planning.cases import write_flat, write_steep

BRIEFLY = {"work_limit": 2, "gap": 0.2}


@pytest.fixture(scope="module")
def steep(server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("steep")
    with Client(server.address) as client:
        return client.solve(write_steep(folder), **BRIEFLY).save(folder / "plan")


def checked(case, folder):
    report, summary = check_blocks.check(case, folder), json.loads((folder / "summary.json").read_text())
    assert report["first"] == []
    for name in {"cramped", "scattered", "ahead", "split"} & set(report):
        assert summary["workability"][name] == pytest.approx(report[name], abs=1e-4)
    assert summary["objective"] <= summary["block_bound"]
    return summary


def test_a_steep_plan_passes_and_its_cut_off_falls(steep):
    assert checked(steep.parent / "case.toml", steep)["workability"]["workable"]
    result = Result.load(steep)
    cut_off = result.tables["cut_off"].dropna()["cu (%)"]
    assert cut_off.iloc[0] > cut_off.iloc[-1] > 1 / 3  # the grade that just pays for processing
    blocks = pd.read_csv(steep / "blocks.csv")
    assert (blocks.pushback.isna() == blocks.cut.isna()).all() and blocks.pushback.isna().any()
    sent = result.block_schedule.query("destination == 'plant'").groupby("row").tonnes.sum()
    assert set(blocks.index[blocks.destination == "plant"] + 1) == set(sent.index[sent > 1250])
    assert "This plan is workable." in (steep / "report.html").read_text(encoding="utf-8")


def test_a_flat_plan_with_a_dyke_a_dump_and_an_even_face_passes(client, tmp_path):
    case = write_flat(tmp_path)
    summary = checked(case, client.solve(case, **BRIEFLY).save(tmp_path / "plan"))
    assert summary["workability"]["max_lead"] == 150
    client.export(case, tmp_path / "model.lp")
    assert "precedence" in (tmp_path / "model.lp").read_text()


@pytest.mark.parametrize("given_as", [str, Result.load], ids=["folder", "result"])
def test_a_start_is_published_as_it_stands(client, steep, given_as):
    result = client.solve(steep.parent / "case.toml", start=given_as(steep), seed=5, **BRIEFLY)
    first = next(row.objective for row in result.progress if row.objective is not None)
    assert first == pytest.approx(Result.load(steep).summary.objective, rel=1e-9)
    assert result.summary.objective >= first


def test_fixed_periods_are_kept_block_by_block_under_another_price(client, steep, tmp_path):
    case = write_steep(tmp_path, more=f"[fixed]\nperiods = 2\nresult = {json.dumps(str(steep))}\n")
    case.write_text(case.read_text().replace("price = 1000.0", "price = 800.0"))
    result = client.solve(case, **BRIEFLY)
    checked(case, result.save(tmp_path / "plan"))
    before, after = (each.block_schedule.query("period <= 2") for each in (Result.load(steep), result))
    pd.testing.assert_frame_equal(after.reset_index(drop=True), before.reset_index(drop=True))


def test_a_case_with_no_design_is_measured_and_told_what_its_cuts_cost(client, tmp_path):
    case = write_steep(tmp_path, deposit="cut_count = 100")
    head, tail = case.read_text().split("[design]")
    case.write_text(head + tail[tail.index("[materials]") :])
    summary = checked(case, client.solve(case, work_limit=3, gap=0.1).save(tmp_path / "plan"))
    assert summary["block_bound"] > 1.1 * summary["bound"]
    assert summary["workability"]["min_width"] == 30
    assert "parcel" not in pd.read_csv(tmp_path / "plan" / "schedule.csv")

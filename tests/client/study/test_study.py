import json
import math

import pandas as pd
import pytest

import pitplan
from pitplan import errors
from pitplan.study import run_study, running
from pitplan.study.comparison import standings, uniformity
from pitplan.study.plan import read_study
from pitplan_service import intake
from tests.client.cases import OPTIMUM, edit

HEAD = 'version = 1\ncase = "case.toml"\n'
STUDY = f"""{HEAD}
[options]
gap = 0

[variants."=base </script>"]

[sweeps.oi]
goals.oi_dyke.priority = [4]
"""


def study_beside(case_file, text):
    path = case_file.with_name("study.toml")
    path.write_text(text, encoding="utf-8")
    return path


def job_ids(out):
    return {name: run["job_id"] for name, run in json.loads((out / "study.json").read_text())["runs"].items()}


def interrupt(*_):
    raise KeyboardInterrupt


def test_an_interrupted_study_resumes_its_jobs_and_later_solves_only_what_changed(
    client, case_file, tmp_path, monkeypatch
):
    study, out = study_beside(case_file, STUDY), tmp_path / "out"
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(running, "poll", interrupt)
        run_study(client, study, out)
    submitted = job_ids(out)

    table = run_study(client, study, out)
    assert job_ids(out) == submitted
    assert list(table["run"]) == ["=base </script>", "oi-1"]
    assert list(table["pp_oi_dyke"]) == [30, 120]
    assert table["objective"][0] == OPTIMUM
    assert list(table["standing"]) == ["highest", "other goals"]
    schedule = pitplan.Result.load(out / "runs" / "oi-1").schedule
    assert table["dyke_material"][1] == pytest.approx(schedule.query("material in ('oi', 'tcs')")["tonnes"].sum())
    assert "\n=base" not in (out / "comparison.csv").read_text()
    assert "base </script>" not in (out / "comparison.html").read_text(encoding="utf-8")

    client.job(submitted["_base_script_"]).delete()
    edit(study, "[4]", "[2]")
    assert list(run_study(client, study, out)["pp_oi_dyke"]) == [30, 60]
    assert {name for name, job_id in job_ids(out).items() if job_id != submitted[name]} == {"oi-1"}


def test_a_private_servers_queue_outlasts_an_interruption(command, case_file, tmp_path, monkeypatch):
    study, out = study_beside(case_file, f"{HEAD}[variants.base]"), tmp_path / "50%25 #1"
    with monkeypatch.context() as patch:
        patch.setattr(running, "poll", interrupt)
        assert command("study", study, "--out", out, PITPLAN_SERVER=None).exit_code == 1
    submitted = job_ids(out)
    assert (out / ".pitplan-queue" / "jobs.db").exists()
    assert command("study", study, "--out", out, PITPLAN_SERVER=None).exit_code == 0
    assert job_ids(out) == submitted
    assert sorted(path.name for path in out.iterdir()) == ["comparison.csv", "comparison.html", "runs", "study.json"]


def test_a_run_with_no_schedule_is_shown_and_exits_3(command, case_file, tmp_path):
    study = study_beside(case_file, f"{HEAD}[variants.all]\ndeposit.mine_everything = true\ngoals.mining.target = 1e6")
    run = command("study", study, "--out", tmp_path / "out")
    assert run.exit_code == 3
    assert "no schedule (infeasible)" in run.stdout


def test_a_faulty_variant_is_named_before_anything_is_solved(client, case_file, tmp_path):
    study = study_beside(case_file, f"{HEAD}[variants.good]\n[variants.typo]\nmining.cots = 5")
    with pytest.raises(pitplan.CaseError, match=r"mining\.cots: In run typo"):
        run_study(client, study, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["comparison.csv", "study.json"])
def test_another_file_is_not_replaced(client, case_file, tmp_path, name):
    (tmp_path / name).write_text("[]")
    with pytest.raises(errors.InvalidArgument, match="another folder"):
        run_study(client, study_beside(case_file, STUDY), tmp_path)
    assert (tmp_path / name).read_text() == "[]"


def test_variants_build_on_each_other_and_sweeps_move_their_keys_together(case_file):
    text = f"""\ufeff{HEAD}
    options.time_limit = 9
    [variants.coarse]
    deposit.cut_count = 8
    remove = ["deposit.direction"]
    [sweeps.way]
    based_on = "coarse"
    deposit.direction = ["NS", "SN"]
    deposit.pushback_order = [[1, 2], [2, 1]]
    options.seed = [1, 2]
    """
    coarse, _, south = read_study(study_beside(case_file, text)).runs
    assert coarse.overrides == {"deposit.direction": None, "deposit.cut_count": 8}
    assert south.name == "way-2"
    assert south.overrides == {"deposit.cut_count": 8, "deposit.direction": "SN", "deposit.pushback_order": [2, 1]}
    assert south.options == {"time_limit": 9, "seed": 2}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("case = ", "not valid TOML"),
        ("version = 2", "Upgrade"),
        ('version = "1"', "bare number"),
        ("[variants.a]", "case: The base case is not named"),
        (HEAD, "no runs"),
        (f"{HEAD}[variant.a]", "Did you mean variants"),
        (f"{HEAD}variants = 3", "named tables"),
        (f"{HEAD}[variants.a]\nbased_on = 'b'", "variants.a.based_on"),
        (f"{HEAD}[variants.a]\nremove = 'b'", "variants.a.remove"),
        (f"{HEAD}[variants.a]\ncase = 1", "variants.a.case"),
        (f"{HEAD}[variants.a]\noptions.gap = -1", "variants.a.options.gap"),
        (f"{HEAD}[variants.a]\n[variants.A]", "share a folder"),
        (f"{HEAD}[sweeps.s]\na = [1, 2]\nb = [1]", "same length"),
        (f"{HEAD}[sweeps.s]\na = {list(range(201))}", "201 runs"),
    ],
    ids=lambda text: text[-24:],
)
def test_a_faulty_study_is_explained(case_file, text, complaint):
    with pytest.raises(pitplan.CaseError, match=complaint):
        read_study(study_beside(case_file, text))


@pytest.mark.parametrize(("name", "folder"), [("../../up", "_up"), ("NUL", "NUL_"), ("", "_"), ("süd 2", "süd_2")])
def test_a_runs_name_stays_inside_the_folder(case_file, name, folder):
    (run,) = read_study(study_beside(case_file, f'{HEAD}[variants."{name}"]')).runs
    assert run.folder == folder


def test_uniformity_is_the_share_that_levelling_would_leave_in_place():
    periods = pd.DataFrame({"rock": [5, 5, 5, 5], "ore": [8, 0, 0, 0], "oi": [3, 1, 3, 1], "tcs": [0, 0, 0, 0]})
    assert uniformity(periods) == pytest.approx((1 + 0.25 + 0.75) / 3)


def test_a_run_is_lower_only_when_its_bound_proves_it():
    runs = pd.DataFrame(
        [
            (100, 103, True, "highest"),
            (98, 101, True, "within gap"),
            (95, 99, True, "proven lower"),
            (90, math.nan, True, "within gap"),
            (math.nan, math.nan, True, "no schedule"),
            (200, 200, False, "other goals"),
        ]
    )
    assert standings(runs[0], runs[1], runs[2]) == list(runs[3])


def test_each_run_of_the_shipped_study_of_features_takes_one_away(command, tmp_path):
    command("example", tmp_path, "--scale", "0.01")
    cases = [
        pitplan.read_case(run.case_file, run.overrides).message for run in read_study(tmp_path / "features.toml").runs
    ]
    assert [intake.check(case) for case in cases] == [[]] * 8
    changed = [
        [field.name for field, value in cases[0].ListFields() if getattr(case, field.name) != value]
        for case in cases[1:]
    ]
    choices = [["stockpiles"], ["stockpiles"], ["investments"], ["investments"]]
    assert changed == [*choices, ["destinations"], ["haulage", "investments"], ["tailings"]]


def test_the_shipped_study_holds_the_four_runs_of_table_7(command, tmp_path):
    command("example", tmp_path, "--size", "full")
    cases = [
        pitplan.read_case(run.case_file, run.overrides).message for run in read_study(tmp_path / "study.toml").runs
    ]
    assert [case.deposit.blocks.cut_rules.count for case in cases] == [1977, 1977, 3917, 3917]
    assert [case.deposit.blocks.direction for case in cases] == [180, 0, 180, 180]
    assert {(case.design.pushbacks, *case.deposit.pushback_order) for case in cases} == {(4, "1", "2", "3", "4")}
    oi_goal = next(goal for goal in cases[3].goals if goal.name == "oi_dyke")
    assert oi_goal.priority * oi_goal.under.per_unit[0] == 60

import json
import os
import re
import signal
import subprocess
import sys

import pandas as pd
import pytest

from pitplan import Result
from pitplan.cli.terminal import show_table
from pitplan.example import write_mine
from tests.client.cases import OPTIMUM, add_cycle, edit, make_infeasible
from tests.conftest import SMALL_CASE


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def test_solve_shows_progress_then_periods_against_goals(command, case_file, tmp_path):
    edit(case_file, "[goals.oi_dyke]", '[goals."[bold]oi"]')
    run = command("solve", case_file, "--out", tmp_path / "plan", "--gap", 0)
    assert run.exit_code == 0
    assert summary_in(tmp_path / "plan")["objective"] == OPTIMUM
    assert "Solver: cplex" in run.stderr
    assert "objective 21,516,408" in run.stderr
    lines = run.stdout.splitlines()
    heading = lines.index("Periods against goals (achieved / target)")
    assert "[bold]oi, Mt" in lines[heading + 1]
    assert [line.split()[0] for line in lines[heading + 2 : heading + 6]] == ["1", "2", "3", "4"]
    assert "/ 1.80" in lines[heading + 2]
    assert pd.read_csv(tmp_path / "plan" / "progress.csv")["seconds"].is_monotonic_increasing


def test_an_infeasible_case_exits_3_and_spares_the_result_it_started_from(command, case_file, solved_job, tmp_path):
    plan = solved_job.result().save(tmp_path / "plan")
    make_infeasible(case_file)
    run = command("solve", case_file, "--out", plan, "--start", plan)
    assert run.exit_code == 3
    assert "infeasible" in run.stderr
    assert "mine_everything" in run.stderr
    assert summary_in(plan)["objective"] == OPTIMUM


def test_a_faulty_case_exits_2_and_writes_nothing(command, case_file, tmp_path):
    add_cycle(case_file)
    run = command("solve", case_file, "--out", tmp_path / "plan")
    assert run.exit_code == 2
    assert "precedence.csv" in run.stderr
    assert not (tmp_path / "plan").exists()


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["solve", "absent.toml", "--out", "plan"], "absent.toml"),
        (["solve", "case.toml", "--out", "."], "is an input"),
        (["solve", "case.toml", "--out", "cuts.csv/plan"], "not a folder"),
        (["solve", "case.toml", "--out", "plan", "--gap", "nan", "--seed", "-1"], "--seed must be"),
        (["solve", "case.toml", "--out", "plan", "--start", "."], "schedule.csv"),
        (["export", "case.toml", "model.txt"], ".lp, .mps or .sav"),
        (["example", "."], "case.toml"),
        (["fetch", "0123456789abcdef", "--out", "plan"], "job"),
        (["stop", "0123456789abcdef"], "job"),
        (["jobs", "--server", "nowhere"], "HOST:PORT"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_bad_input_exits_2_and_changes_no_file(command, case_file, monkeypatch, arguments, complaint):
    monkeypatch.chdir(case_file.parent)
    before = {path: path.read_bytes() for path in case_file.parent.iterdir()}
    run = command(*arguments)
    assert (run.exit_code, complaint in run.stderr) == (2, True), run.stderr
    assert {path: path.read_bytes() for path in case_file.parent.iterdir()} == before


def test_check_gives_the_tonnes_of_the_cut_table(command):
    cuts = pd.read_csv(SMALL_CASE.with_name("cuts.csv"))
    tonnes = cuts[["ore", "oi", "tcs", "waste"]].sum().to_dict()
    tonnes["rock"] = tonnes["ore"] + tonnes["oi"] + tonnes["waste"]
    assert json.loads(command("check", SMALL_CASE, "--json").stdout)["tonnes"] == pytest.approx(tonnes)


def test_check_weights_the_pits_grade_by_tonnes_and_exits_3_on_a_proof_of_infeasibility(command, case_file):
    cuts = pd.read_csv(case_file.with_name("cuts.csv"))
    make_infeasible(case_file)
    run = command("check", case_file)
    grades = next(line for line in run.stdout.splitlines() if line.startswith("Ore bitumen"))
    assert grades.split()[-1] == f"{(cuts['ore'] * cuts['ore_bitumen']).sum() / cuts['ore'].sum():.2f}"
    assert run.exit_code == 3
    assert "mine_everything" in run.stderr


def test_check_lists_problems_as_json(command, case_file):
    add_cycle(case_file)
    run = command("check", case_file, "--json")
    assert run.exit_code == 2
    assert [problem["code"] for problem in json.loads(run.stdout)["problems"]] == ["precedence_cycle"]


def test_a_minelib_problem_is_told_in_blocks_not_tonnes(command, tmp_path):
    (tmp_path / "pit.prec").write_text("0 0\n1 1 0\n2 0\n")
    (tmp_path / "pit.upit").write_text("NAME: pit\nTYPE: UPIT\nNBLOCKS: 3\nOBJECTIVE_FUNCTION:\n0 -1\n1 5\n2 -2\nEOF\n")
    run = command("solve", tmp_path / "pit.upit", "--out", tmp_path / "plan")
    assert run.stdout.split()[:6] == ["Blocks", "dug", "Period", "Blocks", "1", "2"]
    assert summary_in(tmp_path / "plan")["objective"] == 4


def test_export_writes_the_model_and_nothing_else(command, tmp_path):
    assert command("export", SMALL_CASE, tmp_path / "model.lp").exit_code == 0
    assert [path.name for path in tmp_path.iterdir()] == ["model.lp"]
    assert "Maximize" in (tmp_path / "model.lp").read_text()


def test_a_job_is_submitted_watched_listed_fetched_and_deleted(command, tmp_path):
    (job_id,) = command("submit", SMALL_CASE, "--gap", 0, "--work-limit", 50).stdout.split()
    assert "21,516,408" in command("watch", job_id).stdout
    assert "finished" in command("stop", job_id).stdout
    (listed,) = json.loads(command("jobs", "--json", "--limit", 1).stdout)
    assert (listed["id"], listed["state"], listed["objective"]) == (job_id, "finished", OPTIMUM)
    assert command("fetch", job_id, "--out", tmp_path / "plan").exit_code == 0
    assert Result.load(tmp_path / "plan").progress[-1].objective == OPTIMUM
    assert command("delete", job_id).exit_code == 0
    assert job_id not in command("jobs").stdout


def test_a_result_that_cannot_be_written_where_asked_is_kept_elsewhere(command, solved_job, tmp_path, monkeypatch):
    def taken_meanwhile(folder, inputs):
        folder.mkdir()
        (folder / "schedule.csv").write_text("mine")

    monkeypatch.setattr("pitplan.results.check_writable", taken_meanwhile)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert command("fetch", solved_job.id, "--out", tmp_path / "plan").exit_code == 1
    (rescued,) = tmp_path.glob("pitplan-*/result")
    assert summary_in(rescued)["objective"] == OPTIMUM
    assert (tmp_path / "plan" / "schedule.csv").read_text() == "mine"


def test_a_name_cannot_drive_the_terminal(capsys):
    show_table("", ["Case"], [["pit\x1b[2J\r\n"]])
    assert capsys.readouterr().out == "Case\npit\\x1b[2J\\r\\n\n"


def test_serve_hands_its_flags_to_the_service():
    run = subprocess.run([sys.executable, "-m", "pitplan", "serve", "--help"], capture_output=True, text=True)
    assert "--listen HOST:PORT" in run.stdout


def test_a_running_job_can_be_fetched_and_ctrl_c_writes_its_best_schedule(command, server, tmp_path):
    write_mine(tmp_path, scale=0.2, dykes=False)
    arguments = ["solve", "case.toml", "--out", "plan", "--gap", "0", "--server", server.address]
    with subprocess.Popen(
        [sys.executable, "-m", "pitplan", *arguments],
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    ) as solve:
        try:
            job_id = next(line for line in solve.stderr if line.startswith("Job ")).split()[1]
            next(line for line in solve.stderr if re.search(r"objective -?\d", line))
            assert "Still running" in command("fetch", job_id, "--out", tmp_path / "early").stdout
        finally:
            solve.send_signal(signal.CTRL_BREAK_EVENT if os.name == "nt" else signal.SIGINT)
        assert "Stopping" in solve.stderr.read()
    assert solve.returncode == 0
    summary = summary_in(tmp_path / "plan")
    assert summary["reason"] == "stopped"
    assert summary["objective"] >= summary_in(tmp_path / "early")["objective"]

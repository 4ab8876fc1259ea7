import subprocess
import sys
import tomllib

import pandas as pd
import psutil
import pytest

import pitplan
from pitplan import errors
from tests.client.cases import OPTIMUM, add_cycle, edit, make_infeasible
from tests.conftest import SMALL_CASE


def test_with_no_address_a_private_server_solves_and_then_ends(tmp_path, monkeypatch):
    (tmp_path / "random.py").write_text("raise SystemExit('a file of the planner was imported')")
    monkeypatch.chdir(tmp_path)
    before = set(psutil.Process().children())
    with pitplan.Client() as client:
        (private_server,) = set(psutil.Process().children()) - before
        result = client.solve(SMALL_CASE, gap=0)
    assert result.summary.objective == OPTIMUM
    assert not private_server.is_running()
    with pytest.raises(errors.Unavailable, match="closed"):
        client.server_info()


def test_events_are_numbered_and_end_with_the_result(solved_job):
    events = list(solved_job.events())
    assert [event.sequence for event in events] == list(range(1, len(events) + 1))
    assert (events[0].kind, events[0].objective, events[0].bound) == ("queued", None, None)
    assert (events[-1].kind, events[-1].objective) == ("finished", OPTIMUM)


def test_an_incumbent_brings_its_schedule_only_when_asked(solved_job):
    def last_incumbent(**asked):
        return [event for event in solved_job.events(**asked) if event.kind == "incumbent"][-1]

    assert last_incumbent().schedule is None
    schedule = last_incumbent(schedules=True).schedule
    assert list(schedule.columns) == ["period", "cut", "material", "destination", "tonnes"]
    assert schedule["tonnes"].sum() == pytest.approx(solved_job.result().schedule["tonnes"].sum())


def test_progress_is_whole_however_the_events_were_read(client, solved_job):
    count = solved_job.status().message.last_sequence
    job = client.job(solved_job.id)
    assert next(job.events(after=2)).sequence == 3
    assert next(job.events()).sequence == 1
    assert len(job.result().progress) == count


def test_a_case_built_from_data_frames_gives_the_same_schedule(client):
    keys = tomllib.loads(SMALL_CASE.read_text())
    for table in ("cuts", "precedence"):
        keys["deposit"][table] = pd.read_csv(SMALL_CASE.with_name(f"{table}.csv"))
    assert client.solve(pitplan.build_case(keys), gap=0, solver="highs").summary.objective == OPTIMUM


def test_a_solve_starts_from_an_earlier_result(client, solved_job):
    events = []
    client.solve(SMALL_CASE, start=solved_job.result(), gap=0, on_event=events.append)
    assert next(event.objective for event in events if event.kind == "incumbent") == OPTIMUM


def test_a_repeated_request_id_gives_the_same_job_but_not_for_another_request(client):
    job = client.submit(SMALL_CASE, request_id="once")
    assert client.submit(SMALL_CASE, request_id="once").id == job.id
    with pytest.raises(errors.InvalidArgument):
        client.submit(SMALL_CASE, request_id="once", seed=1)
    job.delete()
    with pytest.raises(errors.JobNotFound):
        job.status()


def test_an_error_in_the_callback_stops_the_job(client, full_case):
    with pytest.raises(ZeroDivisionError):
        client.solve(full_case, gap=0, on_event=lambda event: 1 / 0)
    newest = next(client.jobs())
    assert client.job(newest.id).result().summary.reason == "stopped"


def test_an_infeasible_case_is_a_result_not_an_error(client, case_file):
    make_infeasible(case_file)
    result = client.solve(case_file)
    assert result.summary.status == "infeasible"
    assert result.schedule.empty
    with pytest.raises(errors.InvalidArgument, match="no schedule"):
        client.submit(case_file, start=result)


def test_the_servers_findings_name_the_file(client, case_file):
    add_cycle(case_file)
    with pytest.raises(pitplan.CaseError) as raised:
        client.submit(case_file)
    (problem,) = raised.value.problems
    assert problem.code == "precedence_cycle"
    assert problem.file.endswith("precedence.csv")


def test_the_readers_problems_and_the_servers_come_together(client, case_file):
    add_cycle(case_file)
    edit(case_file, "selling_cost", "seling_cost")
    with pytest.raises(pitplan.PitplanError) as raised:
        client.check(case_file)
    assert "seling_cost" in str(raised.value)
    assert "precedence_cycle" in {problem.code for problem in raised.value.problems}


def test_findings_too_many_for_a_status_are_all_listed(client, small_case):
    for number in range(80):
        small_case.goals.add(name=f"goal {number}", measure={"material": "MATERIAL_ORE"}, target=[1e6, 2e6])
    with pytest.raises(pitplan.CaseError) as raised:
        client.submit(small_case)
    assert {problem.key for problem in raised.value.problems} >= {f'goals."goal {n}".target' for n in range(80)}


@pytest.mark.parametrize(
    "option",
    [
        {"time_limit": 0},
        {"gap": float("nan")},
        {"absolute_gap": -1},
        {"solver": "gurobi"},
        {"seed": -1},
        {"threads": 1.5},
        {"gapp": 0},
    ],
    ids=str,
)
def test_a_bad_option_is_named(client, option):
    with pytest.raises(errors.InvalidArgument, match=next(iter(option))):
        client.submit(SMALL_CASE, **option)


def test_a_case_past_the_servers_limits_has_its_own_error(client, small_case):
    small_case.periods = int(client.server_info().limits["max_periods"]) + 1
    with pytest.raises(errors.LimitExceeded):
        client.submit(small_case)


def test_the_package_imports_no_pandas_until_it_is_needed():
    program = "import sys, pitplan.cli.jobs, pitplan.aio; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_every_public_name_exists():
    assert all(getattr(pitplan, name) for name in pitplan.__all__)

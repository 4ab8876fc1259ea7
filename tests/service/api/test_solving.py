"""Small cases through a real server."""

import numpy as np
import pytest
from google.rpc import error_details_pb2
from grpc import StatusCode

from pitplan.v1 import case_pb2, job_pb2, result_pb2, schedule_pb2
from pitplan.v1 import service_pb2 as pb
from tests.service import calls

OPTIMUM = 21_516_408


@pytest.mark.parametrize("solver", ["cplex", "highs"])
def test_the_small_case_reaches_its_optimum(server, small_case, solver):
    events = calls.solve(server.stub, small_case, gap=0, solver=f"SOLVER_{solver.upper()}")
    calls.assert_complete_events(events, small_case)
    summary = events[-1].result.summary
    assert summary.figures.objective == pytest.approx(OPTIMUM, abs=1)
    assert (summary.status, summary.reason) == (result_pb2.STATUS_OPTIMAL, result_pb2.REASON_GAP_REACHED)
    assert (summary.solver, summary.gap) == (solver, pytest.approx(0, abs=1e-6))
    assert not any(event.HasField("schedule") for event in events)


def test_an_absolute_gap_takes_the_place_of_the_default_gap(server, full_case, small_case):
    summary = calls.solve(server.stub, small_case, absolute_gap=1.0)[-1].result.summary
    assert summary.figures.objective == pytest.approx(OPTIMUM, abs=1)
    summary = calls.solve(server.stub, full_case, absolute_gap=1e13)[-1].result.summary
    assert summary.reason == result_pb2.REASON_GAP_REACHED
    assert summary.gap > 0.01


def test_incumbents_carry_their_schedules_on_request(server, small_case):
    events = calls.solve(server.stub, small_case, send_schedules=True, gap=0)
    incumbents = calls.of_kind(events, job_pb2.EVENT_KIND_INCUMBENT)
    assert incumbents
    for event in incumbents:
        assert calls.verified_objective(small_case, event.schedule) == pytest.approx(event.figures.objective)


def test_a_later_watcher_gets_the_same_events_from_any_point(server, small_case):
    events = calls.solve(server.stub, small_case)
    job = job_pb2.Job(id=events[0].job_id)
    for seen in (0, 2, len(events)):
        as_bytes = [event.SerializeToString() for event in calls.watch(server.stub, job, after_sequence=seen)]
        assert as_bytes == [event.SerializeToString() for event in events[seen:]]
    assert calls.fetch(server.stub, job).SerializeToString() == events[-1].result.SerializeToString()
    assert calls.get(server.stub, job).summary == events[-1].result.summary


def test_a_start_is_the_first_incumbent(server, small_case):
    best = calls.solve(server.stub, small_case, gap=0)[-1].result.schedule
    events = calls.solve(server.stub, small_case, start=schedule_pb2.EarlierPlan(schedule=best))
    assert calls.of_kind(events, job_pb2.EVENT_KIND_INCUMBENT)[0].figures.objective == pytest.approx(OPTIMUM, abs=1)


def test_a_fault_found_only_by_the_worker_still_ends_in_invalid_argument(server, small_case):
    elsewhere = calls.solve(server.stub, small_case)[-1].result.schedule
    elsewhere.cut_ids[:] = [f"other {name}" for name in elsewhere.cut_ids]
    request = pb.SolveRequest(case=small_case, start={"schedule": elsewhere})
    events = []
    with calls.refused(StatusCode.INVALID_ARGUMENT, "INVALID_REQUEST"):
        events.extend(response.event for response in server.stub.Solve(iter([request])))
    assert events[-1].failure.cause == job_pb2.FAILURE_CAUSE_INVALID_CASE
    assert [finding.field for finding in events[-1].failure.findings] == ["start"]


def test_an_infeasible_case_is_a_result_with_an_explanation(server, small_case):
    small_case.deposit.mine_everything = True
    small_case.goals[0].target[:] = [1000]
    summary = calls.solve(server.stub, small_case)[-1].result.summary
    assert (summary.status, summary.reason) == (result_pb2.STATUS_INFEASIBLE, result_pb2.REASON_INFEASIBLE)
    assert summary.explanation
    assert calls.validate(server.stub, small_case).infeasibility


def test_cplex_past_its_licence_says_what_the_limit_is(server, small_case):
    cplex = server.stub.GetServerInfo(pb.GetServerInfoRequest()).solvers[0]
    assert (cplex.name, cplex.max_columns) == ("cplex", 1000)
    small_case.periods = 18
    del small_case.goals[1:]
    with calls.refused(StatusCode.FAILED_PRECONDITION, "LICENCE_LIMIT") as raised:
        calls.solve(server.stub, small_case, solver=job_pb2.SOLVER_CPLEX)
    assert "1,000" in raised.value.details()


def test_faults_come_as_details_by_field(server, small_case):
    small_case.deposit.cuts.ore[3] = float("nan")
    with calls.refused(StatusCode.INVALID_ARGUMENT, "INVALID_REQUEST") as raised:
        calls.solve(server.stub, small_case, time_limit=-1)
    [bad] = calls.details(raised.value, error_details_pb2.BadRequest)
    assert [violation.field for violation in bad.field_violations] == ["options.time_limit", "case.deposit.cuts.ore[3]"]
    assert calls.details(raised.value, result_pb2.Finding)[1:] == list(calls.validate(server.stub, small_case).findings)


def test_more_faults_than_trailers_hold_are_counted_and_validate_lists_them(server, small_case):
    for number in range(100):
        small_case.goals.add(name=f"目標{number}", measure={"material": 2, "destinations": ["工場" * 40]}, target=[1])
    with calls.refused(StatusCode.INVALID_ARGUMENT, "INVALID_REQUEST") as raised:
        calls.submit(server.stub, small_case)
    [info] = calls.details(raised.value, error_details_pb2.ErrorInfo)
    assert 0 < len(calls.details(raised.value, result_pb2.Finding)) < 100 <= int(info.metadata["findings"])
    assert len(calls.validate(server.stub, small_case).findings) == int(info.metadata["findings"])


def test_validate_gives_tables_and_stores_nothing(server, small_case):
    before = server.stub.ListJobs(pb.ListJobsRequest(page_size=1)).jobs
    answer = calls.validate(server.stub, small_case)
    assert (answer.cuts, answer.arcs) == (16, len(small_case.deposit.cuts.precedence.cut))
    assert answer.tables and not answer.findings
    assert [job.id for job in server.stub.ListJobs(pb.ListJobsRequest(page_size=1)).jobs] == [job.id for job in before]


@pytest.mark.parametrize(("format", "word"), [(pb.EXPORT_FORMAT_LP, b"Maximize"), (pb.EXPORT_FORMAT_MPS, b"ENDATA")])
def test_export_gives_the_file_asked_for(server, small_case, format, word):
    assert word in calls.export(server.stub, small_case, format)


def test_a_case_and_result_past_grpcs_default_limit_travel_in_chunks(server):
    x, y, z = np.indices((250, 200, 4)).reshape(3, -1) * 10.0
    blocks = {"x": x, "y": y, "z": z, "waste": np.ones(len(x)), "grid": {"size": {"x": 10, "y": 10, "z": 10}}}
    case = case_pb2.Case(periods=2, deposit={"blocks": blocks | {"cut_rules": {"count": 8}}}, mining={"cost": [1]})
    events = calls.solve(server.stub, case)
    for result in (events[-1].result, calls.fetch(server.stub, job_pb2.Job(id=events[0].job_id))):
        assert min(case.ByteSize(), result.ByteSize()) > 4 * calls.MIB
        assert np.array_equal(result.blocks.x, x)

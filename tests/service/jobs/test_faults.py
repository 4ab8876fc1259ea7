"""What the user and the operator are told when a guard in the search catches a fault."""

import pytest

import pitplan
from pitplan import errors
from pitplan.v1 import job_pb2, result_pb2
from tests.service import calls
from tests.service.processes import Service, patched, serve

FAULTY_SEARCH = """
    real_plan = plan

    def plan(case, options, listener, start):
        listener.bound(1e12)
        listener.bound(math.inf)
        listener.fault("withdrawn_bound", "A bound of 1 is below 2.")
        for _ in range(30):
            listener.fault("refused_schedule", "It digs a cut too soon.")
        listener.bound = lambda value: None
        return real_plan(case, options, listener, start)
"""


@pytest.fixture
def faulty(tmp_path):
    return patched(tmp_path, "pitplan_service.jobs.child.solving", FAULTY_SEARCH)


def test_faults_are_logged_counted_and_told(tmp_path, faulty, small_case):
    with serve(tmp_path, "--metrics-listen", "127.0.0.1:0", environment=faulty) as server:
        assert server.metric("pitplan_search_faults_total", kind="withdrawn_bound") == 0
        events = calls.solve(server.stub, small_case, gap=0)
        assert server.metric("pitplan_search_faults_total", kind="withdrawn_bound") == 1
        assert server.metric("pitplan_search_faults_total", kind="refused_schedule") == 30
        assert server.lines("search fault", level="error", kind="refused_schedule", detail="It digs a cut too soon.")
    assert len(Service.new_faults()) == 20  # which would have failed this test

    assert [event.HasField("bound") for event in calls.of_kind(events, job_pb2.EVENT_KIND_BOUND)] == [True, False]
    told = [event for event in events if event.fault]
    assert [event.fault for event in told] == [result_pb2.FAULT_WITHDRAWN_BOUND, result_pb2.FAULT_REFUSED_SCHEDULE]
    assert all("a fault in pitplan" in event.text for event in told)
    result = events[-1].result
    assert (result.summary.status, result.summary.reason) == (result_pb2.STATUS_FEASIBLE, result_pb2.REASON_WORK_LIMIT)
    assert not result.summary.HasField("bound") and not result.summary.HasField("gap")
    assert result.warnings[-1].code == "bound_withdrawn"


def test_the_tests_private_servers_fail_a_job_at_any_fault(monkeypatch, faulty, small_case):
    monkeypatch.setenv("PYTHONPATH", faulty["PYTHONPATH"])
    with pitplan.Client() as client, pytest.raises(errors.JobFailed, match="A bound of 1 is below 2"):
        client.solve(small_case)

"""The servicer's answers, driven by grpcio-testing with no port and no worker."""

import grpc_testing
import pytest
from grpc import StatusCode

from pitplan.v1 import job_pb2, result_pb2
from pitplan.v1 import service_pb2 as pb
from pitplan_service.api.access import Access
from pitplan_service.api.servicer import Servicer
from pitplan_service.jobs.catalogue import Catalogue
from pitplan_service.jobs.child.pool import Pool
from pitplan_service.jobs.queue import Queue
from pitplan_service.jobs.store.database import Database
from pitplan_service.settings import Limits, Listening, Settings
from tests.service.calls import changed, sent

SERVICE = pb.DESCRIPTOR.services_by_name["SchedulerService"]


class Calls:
    def __init__(self, folder, **limits):
        queue = Queue(Database(f"sqlite:///{folder / 'jobs.db'}", throwaway=True))
        queue.prepare()
        limits = Limits(**limits)
        self.servicer = Servicer(
            Catalogue(queue, limits.max_queued_jobs), Pool(Settings()), Access(Listening()), limits
        )
        self.servicer.is_open.set()
        self._server = grpc_testing.server_from_dictionary({SERVICE: self.servicer}, grpc_testing.strict_real_time())

    def ask(self, method, request):
        rpc = self._server.invoke_unary_unary(SERVICE.methods_by_name[method], (), request, None)
        response, _, code, _ = rpc.termination()
        return response, code

    def stream(self, method, request):
        return self._server.invoke_unary_stream(SERVICE.methods_by_name[method], (), request, None)

    def upload(self, requests):
        rpc = self._server.invoke_stream_unary(SERVICE.methods_by_name["SubmitJob"], (), None)
        for request in requests:
            rpc.send_request(request)
        rpc.requests_closed()
        response, _, code, message = rpc.termination()
        return response and response.job, code, message

    def submit(self, case, **request):
        job, code, message = self.upload(sent(pb.SubmitJobRequest(case=case, **request)))
        assert code == StatusCode.OK, message
        return job


@pytest.fixture
def calls(tmp_path):
    return Calls(tmp_path)


def test_defaults_are_filled_in_and_a_gap_of_zero_is_not_one(calls, small_case):
    assert calls.submit(small_case).options == job_pb2.Options(time_limit=300, gap=0.01)
    assert calls.submit(small_case, options={"gap": 0}).options == job_pb2.Options(time_limit=300, gap=0)


def test_a_request_in_chunks_is_the_same_request(calls, small_case):
    job = calls.submit(small_case, request_id="same")
    again, _, _ = calls.upload(sent(pb.SubmitJobRequest(case=small_case, request_id="same"), chunk_bytes=100))
    assert again.id == job.id
    other = pb.SubmitJobRequest(case=small_case, request_id="same", options={"seed": 1})
    assert calls.upload([other])[1] == StatusCode.ALREADY_EXISTS


@pytest.mark.parametrize(
    "requests",
    [
        [],
        [{"chunk": {"data": b"\n"}}],
        [{"chunk": {"data": b"\xff\xff", "last": True}}],
        [{"chunk": {"data": b"\n"}}, {"request_id": "not a chunk"}],
        [{"chunk": {"last": True}, "request_id": "both"}],
    ],
    ids=["nothing", "no last", "not a message", "whole after a chunk", "chunk beside a field"],
)
def test_a_broken_upload_is_refused(calls, requests):
    _, code, message = calls.upload([pb.SubmitJobRequest(**request) for request in requests])
    assert code == StatusCode.INVALID_ARGUMENT
    assert message.startswith("chunk:")


def test_faults_in_options_and_case_are_listed_together(calls, small_case):
    request = pb.SubmitJobRequest(case=changed(small_case, discount_rate=-2), options={"time_limit": 0, "gap": -1})
    _, code, message = calls.upload([request])
    assert code == StatusCode.INVALID_ARGUMENT
    assert all(f"{field}:" in message for field in ("options.time_limit", "options.gap", "discount_rate"))


@pytest.mark.parametrize(
    "limit", [{"max_cuts": 15}, {"max_periods": 3}, {"max_model_size": 100}, {"max_time_limit": 299}], ids=str
)
def test_a_case_past_a_limit_is_refused_with_the_flag_that_raises_it(tmp_path, small_case, limit):
    _, code, message = Calls(tmp_path, **limit).upload([pb.SubmitJobRequest(case=small_case)])
    assert code == StatusCode.RESOURCE_EXHAUSTED
    assert f"--{next(iter(limit)).replace('_', '-')}" in message


def test_too_many_blocks_are_refused_before_they_are_checked(tmp_path):
    request = pb.SubmitJobRequest(case={"deposit": {"blocks": {"x": range(101)}}})
    assert Calls(tmp_path, max_blocks=100).upload([request])[1] == StatusCode.RESOURCE_EXHAUSTED


def test_pages_hold_each_job_once_newest_first_while_jobs_come_and_go(calls, small_case):
    ids = [calls.submit(small_case).id for _ in range(5)]
    first, _ = calls.ask("ListJobs", pb.ListJobsRequest(page_size=2))
    calls.submit(small_case)
    calls.ask("DeleteJob", pb.DeleteJobRequest(job_id=first.jobs[-1].id))
    second, _ = calls.ask("ListJobs", pb.ListJobsRequest(page_size=3, page_token=first.next_page_token))
    assert [job.id for job in (*first.jobs, *second.jobs)] == ids[::-1]
    assert second.next_page_token == ""
    assert calls.ask("ListJobs", pb.ListJobsRequest(page_token="page 2"))[1] == StatusCode.INVALID_ARGUMENT


def test_a_waiting_job_stops_at_once_and_is_listed_by_its_state(calls, small_case):
    job, _ = calls.submit(small_case), calls.submit(small_case)
    stopped = calls.ask("StopJob", pb.StopJobRequest(job_id=job.id))[0].job
    assert (stopped.summary.status, stopped.summary.reason) == (
        result_pb2.STATUS_NO_SCHEDULE,
        result_pb2.REASON_STOPPED,
    )
    assert calls.ask("StopJob", pb.StopJobRequest(job_id=job.id))[0].job == stopped
    assert list(calls.ask("ListJobs", pb.ListJobsRequest(state=job_pb2.JOB_STATE_FINISHED))[0].jobs) == [stopped]


def test_a_quiet_stream_has_heartbeats_and_ends_with_the_result(calls, small_case):
    job = calls.submit(small_case)
    rpc = calls.stream("WatchJob", pb.WatchJobRequest(job_id=job.id, after_sequence=1))
    heartbeat = rpc.take_response().event
    assert (heartbeat.kind, heartbeat.sequence) == (job_pb2.EVENT_KIND_HEARTBEAT, 0)
    calls.ask("StopJob", pb.StopJobRequest(job_id=job.id))
    while not (last := rpc.take_response().event).sequence:
        pass
    assert (last.sequence, last.result.summary.reason) == (2, result_pb2.REASON_STOPPED)
    assert rpc.termination()[1] == StatusCode.OK


def test_watching_from_the_future_is_refused(calls, small_case):
    rpc = calls.stream("WatchJob", pb.WatchJobRequest(job_id=calls.submit(small_case).id, after_sequence=2))
    assert rpc.termination()[1] == StatusCode.INVALID_ARGUMENT


def test_a_watcher_past_the_limit_is_refused_until_a_place_is_free(tmp_path, small_case):
    calls = Calls(tmp_path, max_watchers=1)
    job, other = calls.submit(small_case), calls.submit(small_case)
    first = calls.stream("WatchJob", pb.WatchJobRequest(job_id=job.id))
    first.take_response()
    assert calls.stream("WatchJob", pb.WatchJobRequest(job_id=job.id)).termination()[1] == StatusCode.RESOURCE_EXHAUSTED
    calls.ask("DeleteJob", pb.DeleteJobRequest(job_id=job.id))
    assert first.termination()[1] == StatusCode.NOT_FOUND
    calls.ask("StopJob", pb.StopJobRequest(job_id=other.id))
    assert calls.stream("WatchJob", pb.WatchJobRequest(job_id=other.id)).termination()[1] == StatusCode.OK


def test_a_closing_replica_sends_its_watchers_elsewhere(calls, small_case):
    rpc = calls.stream("WatchJob", pb.WatchJobRequest(job_id=calls.submit(small_case).id))
    rpc.take_response()
    calls.servicer.is_closing.set()
    assert rpc.termination()[1] == StatusCode.UNAVAILABLE


def test_a_job_with_no_schedule_yet_gives_a_summary(calls, small_case):
    rpc = calls.stream("FetchResult", pb.FetchResultRequest(job_id=calls.submit(small_case).id))
    result = rpc.take_response().result
    assert result.summary.status == result_pb2.STATUS_NO_SCHEDULE
    assert not result.HasField("schedule")

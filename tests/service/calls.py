"""The API as a program with only the proto would use it."""

import threading
import time
from contextlib import contextmanager
from itertools import cycle, pairwise

import grpc
import pytest
from google.rpc import error_details_pb2
from grpc_status import rpc_status

from pitplan.v1 import job_pb2, schedule_pb2
from pitplan.v1 import service_pb2 as pb
from pitplan_service import intake
from pitplan_service.accounts.valuation import value
from pitplan_service.verify import violations
from tests.service.processes import TIMEOUT, until

MIB = 2**20


def sent(request, chunk_bytes=MIB):
    data = request.SerializeToString()
    if len(data) <= chunk_bytes:
        return iter([request])
    starts = range(0, len(data), chunk_bytes)
    return (type(request)(chunk=pb.Chunk(data=data[at : at + chunk_bytes], last=at == starts[-1])) for at in starts)


def joined(responses):
    data = b""
    for response in responses:
        data += response.chunk.data
        if not response.HasField("chunk"):
            yield response
        elif response.chunk.last:
            yield type(response).FromString(data)
            data = b""


def solve(stub, case, send_schedules=False, start=None, **options):
    """Its events, without heartbeats."""
    request = pb.SolveRequest(case=case, options=options, send_schedules=send_schedules, start=start)
    return [response.event for response in joined(stub.Solve(sent(request), TIMEOUT)) if response.event.sequence]


def submit(stub, case, request_id="", metadata=(), **options):
    request = pb.SubmitJobRequest(case=case, options=options, request_id=request_id)
    return stub.SubmitJob(sent(request), TIMEOUT, metadata).job


def get(stub, job, metadata=()):
    return stub.GetJob(pb.GetJobRequest(job_id=job.id), TIMEOUT, metadata).job


def watch(stub, job, metadata=(), **request):
    responses = stub.WatchJob(pb.WatchJobRequest(job_id=job.id, **request), TIMEOUT, metadata)
    return [response.event for response in joined(responses) if response.event.sequence]


def stop(stub, job, metadata=()):
    return stub.StopJob(pb.StopJobRequest(job_id=job.id), TIMEOUT, metadata).job


def fetch(stub, job, metadata=(), **request):
    [response] = joined(stub.FetchResult(pb.FetchResultRequest(job_id=job.id, **request), TIMEOUT, metadata))
    return response.result


def delete(stub, job, metadata=()):
    stub.DeleteJob(pb.DeleteJobRequest(job_id=job.id), TIMEOUT, metadata)


def validate(stub, case):
    [response] = joined(stub.Validate(sent(pb.ValidateRequest(case=case)), TIMEOUT))
    return response


def export(stub, case, format=pb.EXPORT_FORMAT_LP):
    return b"".join(piece.data for piece in stub.Export(sent(pb.ExportRequest(case=case, format=format)), TIMEOUT))


def changed(message, **fields):
    copy = type(message)()
    copy.CopyFrom(message)
    for name, new in fields.items():
        setattr(copy, name, new)
    return copy


def details(error, kind):
    packed = [detail for detail in rpc_status.from_call(error).details if detail.Is(kind.DESCRIPTOR)]
    return [kind.FromString(detail.value) for detail in packed]


@contextmanager
def refused(code, reason):
    with pytest.raises(grpc.RpcError) as raised:
        yield raised
    assert raised.value.code() == code, raised.value.details()
    [info] = details(raised.value, error_details_pb2.ErrorInfo)
    assert (info.domain, info.reason) == ("pitplan", reason)


def as_bytes(messages):
    """For comparing: a table's blank is NaN, which equals nothing."""
    return [message.SerializeToString(deterministic=True) for message in messages]


def of_kind(events, kind):
    return [event for event in events if event.kind == kind]


def verified_objective(case, schedule):
    read = intake.read_case(case)
    rows = intake.read_plan(schedule_pb2.EarlierPlan(schedule=schedule), read)
    assert not violations(read.case, rows)
    return value(read.case, rows).objective


def assert_complete_events(events, case=None):
    """Each event came once and in order, no figure fell back, and the result is the last schedule streamed."""
    assert [event.sequence for event in events] == list(range(1, len(events) + 1))
    assert events[0].kind == job_pb2.EVENT_KIND_QUEUED
    assert of_kind(events, job_pb2.EVENT_KIND_FINISHED) == [events[-1]]
    assert all(before.seconds <= after.seconds for before, after in pairwise(events))
    objectives = [event.figures.objective for event in of_kind(events, job_pb2.EVENT_KIND_INCUMBENT)]
    assert all(before < after for before, after in pairwise(objectives))
    bounds = [event.bound for event in events if event.HasField("bound")]
    assert bounds == pytest.approx(sorted(bounds, reverse=True), rel=1e-5)  # it may rise to meet an incumbent
    result = events[-1].result
    assert result.summary.figures.objective == objectives[-1]
    assert result.tables
    if case is not None:
        assert verified_objective(case, result.schedule) == pytest.approx(objectives[-1], rel=1e-9)


class Watcher:
    """Follows a job on a thread. When a stream breaks, it resumes on the next of `stubs`."""

    def __init__(self, job, *stubs):
        self.events, self.heartbeats, self.breaks = [], [], []
        self._job, self._stubs, self._error = job, cycle(stubs), None
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._thread.start()

    def await_event(self, kind, count=1):
        def found():
            ended = not self._thread.is_alive()
            events = of_kind(self.events, kind)
            assert len(events) >= count or not ended, self._error or self.events[-1].result.summary
            return events[count - 1 :]

        return until(found, job_pb2.EventKind.Name(kind))[0]

    def await_end(self):
        self.await_event(job_pb2.EVENT_KIND_FINISHED)
        return self.events

    def _follow(self):
        deadline = time.monotonic() + 3 * TIMEOUT
        while time.monotonic() < deadline:
            request = pb.WatchJobRequest(job_id=self._job.id, after_sequence=len(self.events))
            try:
                for response in joined(next(self._stubs).WatchJob(request)):
                    (self.events if response.event.sequence else self.heartbeats).append(response.event)
                return
            except grpc.RpcError as error:
                if error.code() != grpc.StatusCode.UNAVAILABLE:
                    self._error = error
                    return
                self.breaks.append(error)
                time.sleep(0.2)

"""The calls of SchedulerService."""

import dataclasses
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import metadata

import grpc
from grpc import ServicerContext as Context

from pitplan.v1 import job_pb2, service_pb2_grpc
from pitplan.v1 import service_pb2 as pb
from pitplan_service import logs, metrics
from pitplan_service.api import admission, chunks, errors, paging
from pitplan_service.api.access import Access
from pitplan_service.api.capacity import Capacity
from pitplan_service.api.watching import Watch
from pitplan_service.jobs.catalogue import Catalogue
from pitplan_service.jobs.child.pool import Pool
from pitplan_service.jobs.child.runner import TaskRunner
from pitplan_service.jobs.child.wire import Frame, Kind
from pitplan_service.jobs.errors import DatabaseUnavailable
from pitplan_service.jobs.feed import Feeds
from pitplan_service.jobs.results import Results
from pitplan_service.jobs.store import workers
from pitplan_service.settings import Limits

_FORMATS = {pb.EXPORT_FORMAT_MPS: "mps", pb.EXPORT_FORMAT_SAV: "sav"}


def _version() -> str:
    try:
        return metadata.version("pitplan")
    except metadata.PackageNotFoundError:
        return "unreleased"  # run from a checkout


class Servicer(service_pb2_grpc.SchedulerServiceServicer):
    def __init__(self, catalogue: Catalogue, pool: Pool, access: Access, limits: Limits) -> None:
        self.capacity = Capacity(limits)
        self.is_open = threading.Event()  # the database has its tables
        self.is_closing = threading.Event()
        self._catalogue, self._access, self._limits = catalogue, access, limits
        self._tasks = TaskRunner(pool)
        self._results = Results(
            catalogue.database, TaskRunner(pool)
        )  # its own, so a job's end never waits for an export
        self._feeds = Feeds(catalogue.database, self._results)
        self._solvers: bytes | None = None

    def Solve(self, request_iterator: Iterator[pb.SolveRequest], context: Context) -> Iterator[pb.SolveResponse]:
        with self._call("Solve", context) as owner, self.capacity.watchers.one():
            job, send_schedules = self._submit_to_watch(owner, request_iterator, context)
            for response in self._watch(job.id, 0, send_schedules, context):
                yield from chunks.split(pb.SolveResponse, response)

    def SubmitJob(self, request_iterator: Iterator[pb.SubmitJobRequest], context: Context) -> pb.SubmitJobResponse:
        with self._call("SubmitJob", context) as owner, self.capacity.upload(request_iterator, context) as request:
            return pb.SubmitJobResponse(job=self._catalogue.submit(owner, *admission.admit(request, self._limits)))

    def GetJob(self, request: pb.GetJobRequest, context: Context) -> pb.GetJobResponse:
        with self._call("GetJob", context) as owner:
            return pb.GetJobResponse(job=self._catalogue.get(owner, request.job_id))

    def ListJobs(self, request: pb.ListJobsRequest, context: Context) -> pb.ListJobsResponse:
        with self._call("ListJobs", context) as owner:
            return paging.list_page(self._catalogue, owner, request)

    def WatchJob(self, request: pb.WatchJobRequest, context: Context) -> Iterator[pb.WatchJobResponse]:
        with self._call("WatchJob", context) as owner, self.capacity.watchers.one():
            job = self._catalogue.get(owner, request.job_id)
            if request.after_sequence > job.last_sequence:
                raise errors.bad_request("after_sequence", f"The job's latest event is number {job.last_sequence}.")
            for response in self._watch(job.id, request.after_sequence, request.send_schedules, context):
                yield from chunks.split(pb.WatchJobResponse, response)

    def StopJob(self, request: pb.StopJobRequest, context: Context) -> pb.StopJobResponse:
        with self._call("StopJob", context) as owner:
            return pb.StopJobResponse(job=self._catalogue.stop(owner, request.job_id))

    def FetchResult(self, request: pb.FetchResultRequest, context: Context) -> Iterator[pb.FetchResultResponse]:
        with self._call("FetchResult", context) as owner, self.capacity.transfers.one():
            self._catalogue.get(owner, request.job_id)
            yield from chunks.split(pb.FetchResultResponse, self._fetch(request, context))

    def DeleteJob(self, request: pb.DeleteJobRequest, context: Context) -> pb.DeleteJobResponse:
        with self._call("DeleteJob", context) as owner:
            self._catalogue.delete(owner, request.job_id)
            return pb.DeleteJobResponse()

    def Validate(
        self, request_iterator: Iterator[pb.ValidateRequest], context: Context
    ) -> Iterator[pb.ValidateResponse]:
        with self._call("Validate", context), self.capacity.upload(request_iterator, context) as request:
            admission.check_known(request)
            admission.check_size(request.case, self._limits)
            answer = self._tasks.run(Frame(Kind.VALIDATE, (request.case.SerializeToString(),)), context.is_active)
            yield from chunks.split(pb.ValidateResponse, answer)

    def Export(self, request_iterator: Iterator[pb.ExportRequest], context: Context) -> Iterator[pb.ExportResponse]:
        with self._call("Export", context), self.capacity.upload(request_iterator, context) as request:
            admission.check_export(request, self._limits)
            task = Frame(
                Kind.EXPORT, (request.case.SerializeToString(),), {"format": _FORMATS.get(request.format, "lp")}
            )
            for piece in chunks.pieces(self._tasks.run(task, context.is_active)):
                yield pb.ExportResponse(data=piece)

    def GetServerInfo(self, request: pb.GetServerInfoRequest, context: Context) -> pb.GetServerInfoResponse:
        with self._call("GetServerInfo", context) as owner, self.capacity.transfers.one():
            self._solvers = self._solvers or self._tasks.run(Frame(Kind.SOLVERS), context.is_active)
            return pb.GetServerInfoResponse(
                version=_version(),
                solvers=pb.GetServerInfoResponse.FromString(self._solvers).solvers,
                limits=pb.ServerLimits(**dataclasses.asdict(self._limits)),
                caller=owner,
                workers=len(workers.alive(self._catalogue.database)),
                refuses_unknown_fields=True,
            )

    @contextmanager
    def _call(self, method: str, context: Context) -> Iterator[str]:
        """Gives the caller, turns whatever is raised into a status, and counts the call."""
        began, code = time.monotonic(), grpc.StatusCode.CANCELLED
        try:
            owner = self._access.caller(context)
            if not self.is_open.is_set():
                raise DatabaseUnavailable("not reached yet")
            yield owner
            code = grpc.StatusCode.OK
        except Exception as fault:
            refusal = errors.shutting_down() if self.is_closing.is_set() else errors.as_refusal(fault)
            code = refusal.code
            logs.info("call refused", method=method, reason=refusal.reason)
            errors.abort(context, refusal)
        finally:
            metrics.CALLS.labels(method, code.name).inc()
            metrics.CALL_SECONDS.labels(method).observe(time.monotonic() - began)

    def _submit_to_watch(
        self, owner: str, requests: Iterator[pb.SolveRequest], context: Context
    ) -> tuple[job_pb2.Job, bool]:
        """Apart from `Solve`, so that the case is not held in memory while the job is watched."""
        with self.capacity.upload(requests, context) as request:
            send_schedules = request.send_schedules
            return self._catalogue.submit(owner, *admission.admit(request, self._limits)), send_schedules

    def _watch(self, job_id: str, after: int, send_schedules: bool, context: Context) -> Iterator[bytes]:
        with metrics.WATCHERS.track_inprogress(), self._feeds.following(job_id) as feed:
            yield from Watch(feed, send_schedules, partial(self._check_may_go_on, context)).responses(after)

    def _check_may_go_on(self, context: Context) -> None:
        if not context.is_active():
            raise grpc.RpcError
        if self.is_closing.is_set():
            raise errors.shutting_down()
        self._access.caller(context)  # its token may have been revoked

    def _fetch(self, request: pb.FetchResultRequest, context: Context) -> bytes:
        if request.schedule_only:
            job, result = self._results.best(request.job_id)
        else:
            job, result = self._results.whole(request.job_id, context.is_active)
        return pb.FetchResultResponse(job=job, result=result).SerializeToString()

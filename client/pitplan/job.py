"""A job on a server."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pitplan._wire import chunks
from pitplan._wire.connection import Connection
from pitplan._wire.watch import History, Watch
from pitplan.answers import Event, JobStatus, read_job
from pitplan.errors import JobFailed, LicenceLimit, ServerError
from pitplan.problems import CaseError, LoadedCase, Problem
from pitplan.v1 import job_pb2, result_pb2
from pitplan.v1 import service_pb2 as pb

if TYPE_CHECKING:
    from pitplan.results import Result

__all__ = ["Job"]


class Job:
    """Made by `Client.submit` or `Client.job`. The job goes on whether or not anyone is watching."""

    def __init__(self, connection: Connection, job_id: str, case: LoadedCase | None = None) -> None:
        self.id = job_id
        self._connection = connection
        self._case = case
        self._history = History()

    def __repr__(self) -> str:
        return f"Job({self.id!r})"

    def events(self, *, after: int = 0, schedules: bool = False) -> Iterator[Event]:
        """Each event after sequence number `after`, once and in order, up to "finished".

        A broken connection is mended on the way. With `schedules`, incumbents bring their schedules.
        """
        return self._watch(after, schedules).events()

    def result(self) -> Result:
        """Wait for the job to end. A case with no schedule gives a result too, whose summary says why."""
        self._catch_up()
        final = self._history.final
        if final is None:
            raise ServerError(f"The events of job {self.id} ended without a result.")
        if final.failure.cause == job_pb2.FAILURE_CAUSE_INVALID_CASE and final.failure.findings:
            case = self._case
            raise CaseError(case.locate(each) if case else unlocated(each) for each in final.failure.findings)
        if final.failure.cause == job_pb2.FAILURE_CAUSE_LICENCE_LIMIT:
            raise LicenceLimit(final.failure.message)
        result = self._with_progress(final.result)
        if final.HasField("failure"):
            raise JobFailed(final.failure.message, result)
        return result

    def best_so_far(self) -> Result:
        """A result for the best schedule found yet, without waiting. Once the job has ended, this is `result`."""
        if self._history.final is not None or self.status().ended:
            return self.result()
        request = pb.FetchResultRequest(job_id=self.id)
        answer = self._connection.persist(lambda: chunks.join(self._connection.invoke("FetchResult", request)))
        self._catch_up(answer.job.last_sequence)
        return self._with_progress(answer.result)

    def status(self) -> JobStatus:
        return read_job(self._connection.ask("GetJob", pb.GetJobRequest(job_id=self.id)).job)

    def stop(self) -> JobStatus:
        """End the job and keep its best schedule."""
        return read_job(self._connection.ask("StopJob", pb.StopJobRequest(job_id=self.id)).job)

    def delete(self) -> None:
        """Remove the job, with its case and result, from the server."""
        self._connection.ask("DeleteJob", pb.DeleteJobRequest(job_id=self.id))

    def _watch(self, after: int, schedules: bool) -> Watch:
        request = pb.WatchJobRequest(job_id=self.id, after_sequence=after, send_schedules=schedules)
        return Watch(self._connection, self._history, request)

    def _catch_up(self, sequence: float = float("inf")) -> None:
        if self._history.final is None and self._history.sequence < sequence:
            for event in self.events(after=self._history.sequence):
                if event.sequence >= sequence:
                    break

    def _with_progress(self, message: result_pb2.Result) -> Result:
        from pitplan.results import ProgressRow, Result  # brings pandas, which `stop` and `jobs` need not

        return Result(message, [ProgressRow(*row) for row in self._history.progress])


def unlocated(finding: result_pb2.Finding) -> Problem:
    """A finding whose files are not at hand keeps its place in the Case message."""
    return Problem(finding.code, finding.cause, finding.remedy, key=finding.field)

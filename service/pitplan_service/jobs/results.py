"""A job's result: the one that its solver stored or, failing that, one built from its best schedule."""

from collections.abc import Callable
from contextlib import suppress

from pitplan.v1 import job_pb2, result_pb2, schedule_pb2
from pitplan_service import logs
from pitplan_service.jobs import faults
from pitplan_service.jobs.child.runner import TaskRunner
from pitplan_service.jobs.child.wire import Frame, Kind
from pitplan_service.jobs.errors import DatabaseUnavailable, JobNotFound, TaskFailed
from pitplan_service.jobs.store import blobs, record
from pitplan_service.jobs.store.database import Database
from pitplan_service.jobs.summary import has_ended


class Results:
    def __init__(self, database: Database, tasks: TaskRunner) -> None:
        self._database, self._tasks = database, tasks

    def schedule(self, job_id: str, sequence: int) -> schedule_pb2.Schedule | None:
        """That of an incumbent event, if it is still kept."""
        with self._database.reading() as session:
            stored = blobs.read(session, job_id, "schedule", sequence)
        return None if stored is None else schedule_pb2.Schedule.FromString(stored)

    def best(self, job_id: str) -> tuple[job_pb2.Job, result_pb2.Result]:
        """The job, and a result with only its summary and schedule."""
        with self._database.reading() as session:
            job, schedule, _ = record.load_best(session, job_id, with_cuts=False)
        return job, _bare(job, schedule)

    def whole(self, job_id: str, is_wanted: Callable[[], bool] = lambda: True) -> tuple[job_pb2.Job, result_pb2.Result]:
        with self._database.reading() as session:
            job = record.load(session, job_id).job
            stored = blobs.read(session, job_id, "result") if has_ended(job) else None
        if stored is None:
            job, result = self._from_best_schedule(job_id, is_wanted)
        else:
            result = result_pb2.Result.FromString(stored)
        result.summary.CopyFrom(job.summary)
        if result_pb2.FAULT_WITHDRAWN_BOUND in job.summary.faults:
            result.warnings.add(code="bound_withdrawn", cause=faults.TEXTS["withdrawn_bound"], remedy=faults.REMEDY)
        return job, result

    def _from_best_schedule(self, job_id: str, is_wanted: Callable[[], bool]) -> tuple[job_pb2.Job, result_pb2.Result]:
        with self._database.reading() as session:
            best = record.load_best(session, job_id)
        result = _bare(best.job, best.schedule)
        if best.schedule:
            try:
                result = result_pb2.Result.FromString(self._build(best, is_wanted))
            except TaskFailed as fault:
                logs.warning("result not built", job_id=job_id)
                cause = f"The result has its schedule but no tables. {fault}"
                remedy = "Fetch the result again or, if that fails too, solve the case again."
                result.warnings.add(code="result_incomplete", cause=cause, remedy=remedy)
        return best.job, result

    def _build(self, best: record.Best, is_wanted: Callable[[], bool]) -> bytes:
        job = best.job
        with self._database.reading() as session:
            request = blobs.read(session, job.id, "request")
        if request is None:
            raise JobNotFound
        task = Frame(Kind.RESULT, (request, job.summary.SerializeToString(), best.schedule, best.cuts))
        built = self._tasks.run(task, is_wanted)
        if has_ended(job):
            # Keeping it only saves work, so the caller gets it even if the disk is full.
            with suppress(DatabaseUnavailable), record.changing(self._database, job.id) as (session, _):
                if not blobs.exists(session, job.id, "result"):
                    blobs.write(session, job.id, "result", built)
        return built


def _bare(job: job_pb2.Job, schedule: bytes) -> result_pb2.Result:
    rows = schedule_pb2.Schedule.FromString(schedule) if schedule else None
    return result_pb2.Result(summary=job.summary, schedule=rows, case_name=job.case_name)

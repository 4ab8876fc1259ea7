"""A job's result: the one that its solver stored or, failing that, one built from its best schedule."""

from collections.abc import Callable

from pitplan.v1 import job_pb2, result_pb2, schedule_pb2
from pitplan_service import logs
from pitplan_service.jobs.child.runner import TaskRunner
from pitplan_service.jobs.child.wire import Frame, Kind
from pitplan_service.jobs.errors import JobNotFound, TaskFailed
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
        job, schedule = self._best_stored(job_id)
        return job, _bare(job, schedule)

    def whole(self, job_id: str, is_wanted: Callable[[], bool] = lambda: True) -> tuple[job_pb2.Job, result_pb2.Result]:
        job, schedule = self._best_stored(job_id)
        with self._database.reading() as session:
            stored = blobs.read(session, job_id, "result") if has_ended(job) else None
        if stored is None and not schedule:
            return job, _bare(job, schedule)
        try:
            result = result_pb2.Result.FromString(stored or self._build(job, schedule, is_wanted))
        except TaskFailed as fault:
            logs.warning("result not built", job_id=job_id)
            result = _bare(job, schedule)
            cause = f"The result has its schedule but no tables. {fault}"
            result.warnings.add(code="result_incomplete", cause=cause, remedy="Fetch the result again.")
        result.summary.CopyFrom(job.summary)
        return job, result

    def _best_stored(self, job_id: str) -> tuple[job_pb2.Job, bytes]:
        while True:  # a running job may replace its best schedule between the two reads
            with self._database.reading() as session:
                held = record.load(session, job_id)
                schedule = blobs.read(session, job_id, "schedule", held.best_sequence) if held.best_sequence else b""
                if schedule is not None:
                    return held.job, schedule
                if record.load(session, job_id).best_sequence == held.best_sequence:
                    raise JobNotFound

    def _build(self, job: job_pb2.Job, schedule: bytes, is_wanted: Callable[[], bool]) -> bytes:
        with self._database.reading() as session:
            request = blobs.read(session, job.id, "request")
        if request is None:
            raise JobNotFound
        built = self._tasks.run(Frame(Kind.RESULT, (request, job.summary.SerializeToString(), schedule)), is_wanted)
        if has_ended(job):
            with record.changing(self._database, job.id) as (session, _):
                if not blobs.exists(session, job.id, "result"):
                    blobs.write(session, job.id, "result", built)
        return built


def _bare(job: job_pb2.Job, schedule: bytes) -> result_pb2.Result:
    rows = schedule_pb2.Schedule.FromString(schedule) if schedule else None
    return result_pb2.Result(summary=job.summary, schedule=rows, case_name=job.case_name)

"""A worker's right to write one job. Every write checks it in the same transaction, so a late worker writes nothing."""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from pitplan.v1 import job_pb2, result_pb2
from pitplan_service.jobs.errors import JobNotFound
from pitplan_service.jobs.store import blobs, record
from pitplan_service.jobs.store.database import Database, Session
from pitplan_service.jobs.store.record import Record
from pitplan_service.jobs.summary import take_in


class LeaseLost(Exception):
    """The job has moved on, ended or been deleted."""


class News(NamedTuple):
    event: job_pb2.Event
    schedule: bytes = b""  # of an incumbent


class Lease:
    """Each method may be called again after DatabaseUnavailable, even if the lost try had committed."""

    def __init__(self, database: Database, job_id: str, worker: str) -> None:
        self.job = job_pb2.Job(id=job_id)  # as last seen
        self._database = database
        self._worker = worker
        self._token = secrets.token_hex(8)

    def claim(self) -> bool:
        """Start the job, if it is waiting."""
        with record.changing(self._database, self.job.id) as (session, held):
            if held.job.state == job_pb2.JOB_STATE_QUEUED:
                held.worker, held.lease = self._worker, self._token
                _start(session, held.job)
        self.job = held.job
        return held.lease == self._token

    def inputs(self) -> tuple[bytes, bytes]:
        """The request, and the best schedule stored so far, which is empty if there is none."""
        with self._database.reading() as session:
            best = self._load(session).best_sequence
            request = blobs.read(session, self.job.id, "request")
            schedule = blobs.read(session, self.job.id, "schedule", best) if best else b""
        if request is None or schedule is None:
            raise LeaseLost
        return request, schedule

    def look(self) -> None:
        """Bring `job` up to date, as every write also does."""
        with self._database.reading() as session:
            self.job = self._load(session).job

    def report(self, news: Sequence[News], seconds: float) -> None:
        """Store the time used, and each event together with its schedule."""
        with self._changing(news, seconds) as (_, held):
            held.stop_seen = held.job.stop_requested

    def finish(self, news: Sequence[News], seconds: float, ending: result_pb2.Summary, result: bytes | None) -> None:
        with self._changing(news, seconds) as (session, held):
            if result is not None:
                blobs.write(session, self.job.id, "result", result)
            summary = held.job.summary
            summary.status = ending.status or summary.status
            summary.explanation.extend(ending.explanation)
            if summary.status == result_pb2.STATUS_INFEASIBLE:
                summary.ClearField("bound")
            record.end(session, held, ending.reason)

    def fail(self, news: Sequence[News], seconds: float, failure: job_pb2.Failure) -> None:
        with self._changing(news, seconds) as (session, held):
            record.fail(session, held, failure)

    def hand_on(self, news: Sequence[News], seconds: float) -> None:
        with self._changing(news, seconds) as (session, held):
            record.requeue(session, held, "Its worker is shutting down. The job waits for another.")

    def _load(self, session: Session) -> Record:
        try:
            held = record.load(session, self.job.id)
        except JobNotFound:
            raise LeaseLost from None
        if held.lease != self._token:
            raise LeaseLost
        return held

    @contextmanager
    def _changing(self, news: Sequence[News], seconds: float) -> Iterator[tuple[Session, Record]]:
        try:
            with record.changing(self._database, self.job.id) as (session, held):
                if held.lease != self._token:
                    raise LeaseLost
                held.job.summary.seconds = max(seconds, held.job.summary.seconds)
                already_stored = held.job.last_sequence - self.job.last_sequence
                _add_news(session, held, news[already_stored:])
                yield session, held
        except JobNotFound:
            raise LeaseLost from None
        self.job = held.job


def _start(session: Session, job: job_pb2.Job) -> None:
    job.state = job_pb2.JOB_STATE_RUNNING
    job.attempts += 1
    text = ""
    if job.attempts == 1:
        job.start_time.GetCurrentTime()
    else:
        origin = "its best schedule" if job.summary.HasField("figures") else "the beginning"
        text = f"Going on from {origin}, with {max(0.0, job.options.time_limit - job.summary.seconds):.0f} s left."
    record.add_event(session, job, job_pb2.EVENT_KIND_STARTED, text)


def _add_news(session: Session, held: Record, news: Sequence[News]) -> None:
    job = held.job
    for event, schedule in news:
        take_in(job.summary, event)
        record.add_event(session, job, event.kind, event.text)
        if event.kind == job_pb2.EVENT_KIND_INCUMBENT:
            held.best_sequence = job.last_sequence
            blobs.write(session, job.id, "schedule", schedule, job.last_sequence)
            blobs.drop_old_schedules(session, job.id, len(schedule))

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
from pitplan_service.jobs.summary import forget_bound, forget_schedule, take_ending, take_in

# Raise this in a release that mends a false bound. A job that goes on then drops what was proven before.
BOUND_VERSION = 2


class LeaseLost(Exception):
    """The job has moved on, ended or been deleted."""


class News(NamedTuple):
    event: job_pb2.Event
    schedule: bytes = b""  # of an incumbent, unless a later one in the same write has made it needless
    cuts: bytes = b""  # DrawnCuts, which replace any before. If the job has a schedule, they come with a new one
    starts_over: bool = False  # the stored schedule and bound no longer hold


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
                _start(session, held)
        self.job = held.job
        return held.lease == self._token

    def inputs(self) -> tuple[bytes, bytes, bytes]:
        """The request, the best schedule stored so far, and its cuts. The last two may be empty."""
        with self._database.reading() as session:
            request = blobs.read(session, self.job.id, "request")
            try:
                best = record.load_best(session, self.job.id)
            except JobNotFound:
                raise LeaseLost from None
            self._load(session)
        if request is None:
            raise LeaseLost
        return request, best.schedule, best.cuts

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
            take_ending(held.job.summary, ending)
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
                already_stored = held.job.last_sequence - self.job.last_sequence
                for item in news[already_stored:]:
                    _advance(held.job, min(item.event.seconds or seconds, seconds))  # it may have waited to be stored
                    _add_news(session, held, item)
                _advance(held.job, seconds)
                yield session, held
        except JobNotFound:
            raise LeaseLost from None
        self.job = held.job


def _start(session: Session, held: Record) -> None:
    job = held.job
    job.state = job_pb2.JOB_STATE_RUNNING
    job.attempts += 1
    text = ""
    if job.attempts == 1:
        job.start_time.GetCurrentTime()
    else:
        origin = "its best schedule" if job.summary.HasField("figures") else "the beginning"
        text = f"Going on from {origin}, with {max(0.0, job.options.time_limit - job.summary.seconds):.0f} s left."
    if held.bound_version < BOUND_VERSION and job.summary.HasField("bound"):
        forget_bound(job.summary)
        text += " Its bound came from an earlier release, and will be proven again."
    held.bound_version = BOUND_VERSION
    record.add_event(session, job, job_pb2.EVENT_KIND_STARTED, text)


def _advance(job: job_pb2.Job, seconds: float) -> None:
    job.summary.seconds = max(seconds, job.summary.seconds)


def _add_news(session: Session, held: Record, news: News) -> None:
    job = held.job
    if news.starts_over:
        forget_schedule(job.summary)
        held.best_sequence = 0
    if news.starts_over or news.cuts:
        forget_bound(job.summary)  # a bound holds for the cuts on which it was proven
    take_in(job.summary, news.event)
    record.add_event(session, job, news.event.kind, news.event.text, news.event.fault)
    if news.cuts:
        held.cuts_sequence = job.last_sequence
        blobs.drop(session, job.id, "cuts")
        blobs.write(session, job.id, "cuts", news.cuts, job.last_sequence)
    if news.schedule:
        held.best_sequence = job.last_sequence
        blobs.write(session, job.id, "schedule", news.schedule, job.last_sequence)
        blobs.drop_old_schedules(session, job.id, len(news.schedule))

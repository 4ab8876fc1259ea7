"""What a caller can do with their jobs. Another owner's job looks the same as one that does not exist."""

import hashlib
import re
import secrets
import time

from pitplan.v1 import job_pb2, result_pb2
from pitplan_service import logs, metrics
from pitplan_service.jobs.errors import JobNotFound, QueueFull, RequestIdReused
from pitplan_service.jobs.queue import Queue
from pitplan_service.jobs.store import blobs, record
from pitplan_service.jobs.store.database import Session
from pitplan_service.jobs.summary import has_ended

JOB_ID = re.compile(r"[0-9a-f]{16}")
STOP_UNHEARD_SECONDS = 1.5  # a worker that has not noticed a stop by then is taken to be dead or frozen
STOP_ANSWER_SECONDS = 2.3

Place = tuple[int, str]  # in a listing: when a job was created, and its id


class Catalogue:
    def __init__(self, queue: Queue, max_queued_jobs: int) -> None:
        self._queue = queue
        self.database = queue.database
        self._max_queued_jobs = max_queued_jobs

    def submit(self, owner: str, job: job_pb2.Job, request: bytes) -> job_pb2.Job:
        """`job` has the request id, case name and options; `request` is a SubmitJobRequest without its id."""
        fingerprint = hashlib.sha256(request).hexdigest()
        with self.database.writing() as session:
            session.take_turn(f"owner {owner}")
            if earlier := _find_request(session, owner, job.request_id, fingerprint):
                return earlier
            self._check_room(session, owner)
            _insert(session, owner, job, fingerprint)
            blobs.write(session, job.id, "request", request)
            self._queue.add(session, job.id)
        self._queue.announce_added()
        metrics.JOBS_SUBMITTED.inc()
        logs.info("job accepted", job_id=job.id, owner=owner, bytes=len(request))
        return job

    def get(self, owner: str, job_id: str) -> job_pb2.Job:
        if not JOB_ID.fullmatch(job_id):
            raise JobNotFound
        with self.database.reading() as session:
            held = record.load(session, job_id)
        if held.owner != owner:
            raise JobNotFound
        return held.job

    def page(self, owner: str, size: int, after: Place | None, state: int) -> list[job_pb2.Job]:
        """Newest first. A state of 0 means any."""
        created_us, job_id = after or (2**62, "")
        with self.database.reading() as session:
            rows = session.run(
                "SELECT job FROM pitplan_jobs WHERE owner = :owner AND (created_us, id) < (:created_us, :id)"
                " AND (:state = 0 OR state = :state) ORDER BY created_us DESC, id DESC LIMIT :size",
                owner=owner,
                created_us=created_us,
                id=job_id,
                state=state,
                size=size,
            )
            return [job_pb2.Job.FromString(row.job) for row in rows]

    def stop(self, owner: str, job_id: str) -> job_pb2.Job:
        asked = time.monotonic()
        job = self.get(owner, job_id)
        if not has_ended(job):
            logs.info("stop requested", job_id=job_id, owner=owner)
            job = self._request_stop(job_id, wait_for_worker=True)
        job = self._await_end(owner, job, asked + STOP_UNHEARD_SECONDS)
        if not has_ended(job):
            job = self._request_stop(job_id, wait_for_worker=False)
        return self._await_end(owner, job, asked + STOP_ANSWER_SECONDS)

    def delete(self, owner: str, job_id: str) -> None:
        self.get(owner, job_id)
        self._remove(job_id)
        logs.info("job deleted", job_id=job_id, owner=owner)

    def expire(self, days: float) -> None:
        """Delete some of the jobs that ended longer ago than this."""
        with self.database.reading() as session:
            before = int((session.now() - days * 86400) * 1e6)
            old = session.run("SELECT id FROM pitplan_jobs WHERE ended_us < :before LIMIT 100", before=before).all()
        for row in old:
            self._remove(row.id)
            logs.info("job expired", job_id=row.id)

    def _check_room(self, session: Session, owner: str) -> None:
        waiting = session.run(
            "SELECT count(*) FROM pitplan_jobs WHERE state = :queued AND owner = :owner",
            queued=job_pb2.JOB_STATE_QUEUED,
            owner=owner,
        )
        if waiting.scalar_one() >= self._max_queued_jobs:
            raise QueueFull(self._max_queued_jobs)

    def _request_stop(self, job_id: str, wait_for_worker: bool) -> job_pb2.Job:
        with record.changing(self.database, job_id) as (session, held):
            if not has_ended(held.job):
                held.job.stop_requested = True
                worker_will_end_it = held.job.state == job_pb2.JOB_STATE_RUNNING and (wait_for_worker or held.stop_seen)
                if not worker_will_end_it:
                    record.end(session, held, result_pb2.REASON_STOPPED)
        return held.job

    def _await_end(self, owner: str, job: job_pb2.Job, until: float) -> job_pb2.Job:
        while not has_ended(job) and time.monotonic() < until:
            time.sleep(0.03)
            job = self.get(owner, job.id)
        return job

    def _remove(self, job_id: str) -> None:
        """Its workflow, which holds only the id, finds the job gone and ends."""
        with self.database.writing() as session:
            session.run("DELETE FROM pitplan_jobs WHERE id = :id", id=job_id)  # first: it waits for a worker's write
            session.run("DELETE FROM pitplan_events WHERE job_id = :id", id=job_id)
            session.run("DELETE FROM pitplan_blobs WHERE job_id = :id", id=job_id)


def _find_request(session: Session, owner: str, request_id: str, fingerprint: str) -> job_pb2.Job | None:
    if not request_id:
        return None
    row = session.run(
        "SELECT job, fingerprint FROM pitplan_jobs WHERE owner = :owner AND request_id = :request_id",
        owner=owner,
        request_id=request_id,
    ).first()
    if row and row.fingerprint != fingerprint:
        raise RequestIdReused
    return job_pb2.Job.FromString(row.job) if row else None


def _insert(session: Session, owner: str, job: job_pb2.Job, fingerprint: str) -> None:
    job.id = secrets.token_hex(8)
    job.state = job_pb2.JOB_STATE_QUEUED
    job.summary.status = result_pb2.STATUS_NO_SCHEDULE
    job.create_time.GetCurrentTime()
    record.add_event(session, job, job_pb2.EVENT_KIND_QUEUED)
    session.run(
        "INSERT INTO pitplan_jobs (id, owner, request_id, fingerprint, created_us, state, job)"
        " VALUES (:id, :owner, :request_id, :fingerprint, :created_us, :state, :job)",
        id=job.id,
        owner=owner,
        request_id=job.request_id or None,
        fingerprint=fingerprint,
        created_us=job.create_time.ToMicroseconds(),
        state=job.state,
        job=job.SerializeToString(),
    )

"""One job's row, and the steps in its life. Each step is taken with the row locked, and adds its event."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import sqlalchemy as sa

from pitplan.v1 import job_pb2, result_pb2
from pitplan_service import logs, metrics
from pitplan_service.jobs.errors import JobNotFound
from pitplan_service.jobs.store import blobs
from pitplan_service.jobs.store.database import Database, Session
from pitplan_service.jobs.summary import event_of, has_ended

_REVISIONS = sa.text("SELECT id, revision FROM pitplan_jobs WHERE id IN :ids").bindparams(
    sa.bindparam("ids", expanding=True)
)


@dataclass
class Record:
    job: job_pb2.Job
    owner: str
    revision: int = 0  # rises with every change
    worker: str = ""
    lease: str = ""  # only its holder may write progress
    losses: int = 0  # workers that died while holding it
    stop_seen: bool = False  # the worker is acting on the stop
    best_sequence: int = 0  # the event of the best schedule
    cuts_sequence: int = 0  # the event of the cuts drawn from its blocks, which that schedule digs
    bound_version: int = 1  # as `lease.BOUND_VERSION` was in its last attempt
    is_unchanged: bool = False  # set inside `changing`, so that the row is not written


class Unfinished(NamedTuple):
    id: str
    state: int
    revision: int
    lease: str


class Best(NamedTuple):
    """A job with its best Schedule and the DrawnCuts that it digs, serialised. Either is empty if there is none."""

    job: job_pb2.Job
    schedule: bytes
    cuts: bytes


def load(session: Session, job_id: str, lock: bool = False) -> Record:
    columns = "job, owner, revision, worker, lease, losses, stop_seen, best_sequence, cuts_sequence, bound_version"
    locking = " FOR UPDATE" if lock and not session.is_sqlite else ""
    row = session.run(f"SELECT {columns} FROM pitplan_jobs WHERE id = :id{locking}", id=job_id).first()
    if row is None:
        raise JobNotFound
    fields: dict[str, Any] = row._asdict()
    fields.update(job=job_pb2.Job.FromString(row.job), stop_seen=bool(row.stop_seen))
    return Record(**fields)


def load_best(session: Session, job_id: str, with_cuts: bool = True) -> Best:
    held = load(session, job_id)
    while True:
        schedule = blobs.read(session, job_id, "schedule", held.best_sequence) if held.best_sequence else b""
        cuts = blobs.read(session, job_id, "cuts", held.cuts_sequence) if with_cuts and held.cuts_sequence else b""
        if schedule is not None and cuts is not None:
            return Best(held.job, schedule, cuts)
        # A running job may have replaced either between the reads.
        revision, held = held.revision, load(session, job_id)
        if held.revision == revision:
            raise JobNotFound


def unfinished(session: Session) -> list[Unfinished]:
    """Oldest first."""
    rows = session.run(
        "SELECT id, state, revision, lease FROM pitplan_jobs WHERE state IN (:queued, :running) ORDER BY created_us",
        queued=job_pb2.JOB_STATE_QUEUED,
        running=job_pb2.JOB_STATE_RUNNING,
    )
    return [Unfinished(row.id, row.state, row.revision, row.lease) for row in rows]


def revisions(session: Session, job_ids: list[str]) -> dict[str, int]:
    return {row.id: row.revision for row in session.connection.execute(_REVISIONS, {"ids": job_ids})}


def save(session: Session, record: Record) -> None:
    job = record.job
    session.run(
        "UPDATE pitplan_jobs SET job = :job, state = :state, ended_us = :ended_us, revision = revision + 1,"
        " worker = :worker, lease = :lease, losses = :losses, stop_seen = :stop_seen, best_sequence = :best,"
        " cuts_sequence = :cuts, bound_version = :bound_version WHERE id = :id",
        id=job.id,
        job=job.SerializeToString(),
        state=job.state,
        ended_us=job.end_time.ToMicroseconds() if has_ended(job) else None,
        worker=record.worker,
        lease=record.lease,
        losses=record.losses,
        stop_seen=int(record.stop_seen),
        best=record.best_sequence,
        cuts=record.cuts_sequence,
        bound_version=record.bound_version,
    )


@contextmanager
def changing(database: Database, job_id: str) -> Iterator[tuple[Session, Record]]:
    with database.writing() as session:
        record = load(session, job_id, lock=True)
        had_ended = has_ended(record.job)
        yield session, record
        if not record.is_unchanged:
            save(session, record)
    if has_ended(record.job) and not had_ended:
        _count_end(record.job)


def add_event(
    session: Session,
    job: job_pb2.Job,
    kind: job_pb2.EventKind.ValueType,
    text: str = "",
    fault: result_pb2.Fault.ValueType = result_pb2.FAULT_UNSPECIFIED,
) -> None:
    job.last_sequence += 1
    event = event_of(job, kind, text)
    event.sequence, event.fault = job.last_sequence, fault
    session.run(
        "INSERT INTO pitplan_events VALUES (:job_id, :sequence, :event)",
        job_id=job.id,
        sequence=event.sequence,
        event=event.SerializeToString(),
    )


def end(session: Session, record: Record, reason: result_pb2.Reason.ValueType) -> None:
    job = record.job
    job.summary.reason = reason
    job.state = job_pb2.JOB_STATE_FAILED if reason == result_pb2.REASON_FAILED else job_pb2.JOB_STATE_FINISHED
    job.end_time.GetCurrentTime()
    record.worker = record.lease = ""
    add_event(session, job, job_pb2.EVENT_KIND_FINISHED, job.failure.message)


def fail(session: Session, record: Record, failure: job_pb2.Failure) -> None:
    record.job.failure.CopyFrom(failure)
    record.job.summary.explanation.append(failure.message)
    end(session, record, result_pb2.REASON_FAILED)


def requeue(session: Session, record: Record, why: str) -> None:
    """Take the job from its worker. One that was being stopped needs no other."""
    if record.job.stop_requested:
        end(session, record, result_pb2.REASON_STOPPED)
        return
    record.job.state = job_pb2.JOB_STATE_QUEUED
    record.worker = record.lease = ""
    add_event(session, record.job, job_pb2.EVENT_KIND_QUEUED, why)


def _count_end(job: job_pb2.Job) -> None:
    reason = result_pb2.Reason.Name(job.summary.reason).removeprefix("REASON_").lower()
    metrics.JOBS_ENDED.labels(reason).inc()
    metrics.JOB_SECONDS.observe(job.summary.seconds)
    facts: dict[str, object] = {"job_id": job.id, "reason": reason, "seconds": round(job.summary.seconds, 3)}
    if job.HasField("failure"):
        facts["cause"] = job_pb2.FailureCause.Name(job.failure.cause).removeprefix("FAILURE_CAUSE_").lower()
    logs.info("job ended", **facts)

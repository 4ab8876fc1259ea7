"""Which workers are alive, by their heartbeats, and taking jobs back from those that are not."""

import os
import socket
from contextlib import suppress

import psutil

from pitplan.v1 import job_pb2
from pitplan_service import logs, metrics
from pitplan_service.jobs.errors import JobNotFound
from pitplan_service.jobs.store import record
from pitplan_service.jobs.store.database import Database, Session
from pitplan_service.jobs.store.record import Record


def heartbeat(database: Database, worker: str, lease_seconds: float) -> None:
    with database.writing() as session:
        now = session.now()
        session.run(
            "INSERT INTO pitplan_workers VALUES (:id, :host, :pid, :until)"
            " ON CONFLICT (id) DO UPDATE SET alive_until = :until",
            id=worker,
            host=socket.gethostname(),
            pid=os.getpid(),
            until=now + lease_seconds,
        )
        session.run("DELETE FROM pitplan_workers WHERE alive_until < :long_ago", long_ago=now - 3600)


def remove(database: Database, worker: str) -> None:
    with database.writing() as session:
        session.run("DELETE FROM pitplan_workers WHERE id = :id", id=worker)


def alive(database: Database) -> set[str]:
    with database.reading() as session:
        rows = session.run(
            "SELECT id, host, pid FROM pitplan_workers WHERE alive_until > :now", now=session.now()
        ).all()
    # On one machine a death can be seen at once. In a cluster, a host's name does not tell whose process ids apply.
    here = socket.gethostname() if database.is_sqlite else None
    return {row.id for row in rows if row.host != here or psutil.pid_exists(row.pid)}


def take_back_jobs(database: Database, max_attempts: int) -> None:
    """From every worker that has died."""
    with database.reading() as session:
        running = session.run(
            "SELECT id, worker, lease FROM pitplan_jobs WHERE state = :running", running=job_pb2.JOB_STATE_RUNNING
        ).all()
    living = alive(database) if running else set()  # read second: a worker sends a heartbeat before it claims
    for row in running:
        if row.worker not in living:
            with suppress(JobNotFound), record.changing(database, row.id) as (session, held):
                if held.lease == row.lease:
                    take_back(session, held, max_attempts)


def take_back(session: Session, held: Record, max_attempts: int) -> None:
    """Let a running job wait for another worker, or fail it if it has outlasted too many."""
    logs.warning("worker lost", job_id=held.job.id, worker=held.worker)
    metrics.JOBS_TAKEN_BACK.inc()
    held.losses += 1
    if held.losses < max_attempts or held.job.stop_requested:
        record.requeue(session, held, "Its worker has stopped answering. The job waits for another.")
    else:
        message = f"Its worker died on each of {held.losses} attempts, so the job is not tried again."
        record.fail(session, held, job_pb2.Failure(cause=job_pb2.FAILURE_CAUSE_WORKERS_LOST, message=message))

"""The roll of living workers, and taking jobs back from those that have dropped off it."""

import os
import socket

import psutil

from pitplan.v1 import job_pb2
from pitplan_service import logs, metrics
from pitplan_service.jobs.errors import JobNotFound
from pitplan_service.jobs.store import record
from pitplan_service.jobs.store.database import Database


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
    """Put the jobs of dead workers back in the queue, or fail those that have outlasted too many."""
    with database.reading() as session:
        running = session.run(
            "SELECT id, worker, lease FROM pitplan_jobs WHERE state = :running", running=job_pb2.JOB_STATE_RUNNING
        ).all()
    living = alive(database) if running else set()  # read second: a worker signs before it claims
    for row in running:
        if row.worker not in living:
            try:
                _take_back(database, row.id, row.lease, max_attempts)
            except JobNotFound:
                continue


def _take_back(database: Database, job_id: str, lease: str, max_attempts: int) -> None:
    with record.changing(database, job_id) as (session, held):
        if held.lease != lease:
            return
        logs.warning("worker lost", job_id=job_id, worker=held.worker)
        held.losses += 1
        if held.losses < max_attempts or held.job.stop_requested:
            record.requeue(session, held, "Its worker has stopped answering. The job waits for another.")
        else:
            message = f"Its worker died on each of {held.losses} attempts, so the job is not tried again."
            record.fail(session, held, job_pb2.Failure(cause=job_pb2.FAILURE_CAUSE_WORKERS_LOST, message=message))
    metrics.JOBS_TAKEN_BACK.inc()

"""Every job that has not ended is running or will run: one that the queue has lost is put back in it.

DBOS never runs a workflow again once it has failed, and leaves those of other versions waiting.
"""

from contextlib import suppress

from pitplan.v1 import job_pb2
from pitplan_service import logs, metrics
from pitplan_service.jobs.errors import JobNotFound
from pitplan_service.jobs.queue import Queue
from pitplan_service.jobs.store import record, workers
from pitplan_service.jobs.store.record import Unfinished
from pitplan_service.jobs.summary import has_ended


def reconcile(queue: Queue, max_attempts: int) -> None:
    """Any number of processes may do this at once."""
    # In this order: a job is stored together with its workflow, and a worker is alive before it takes one.
    with queue.database.reading() as session:
        jobs = record.unfinished(session)
    workflows = queue.unfinished()
    alive = workers.alive(queue.database)

    # This version's workflows are recovered from a dead worker. Another's lasts only while its worker does.
    outdated = {workflow.id for workflow in workflows if not workflow.is_current and workflow.worker not in alive}
    in_hand = {workflow.job_id for workflow in workflows if workflow.id not in outdated}
    for job in jobs:
        if job.id not in in_hand:
            with suppress(JobNotFound):
                _put_back(queue, job, max_attempts)
    queue.cancel(sorted(outdated))


def _put_back(queue: Queue, seen: Unfinished, max_attempts: int) -> None:
    with record.changing(queue.database, seen.id) as (session, held):
        if seen.state == job_pb2.JOB_STATE_RUNNING and held.lease == seen.lease:
            workers.take_back(session, held, max_attempts)
        elif held.revision != seen.revision:
            held.is_unchanged = True  # it has moved on since it was seen, perhaps because another process put it back
            return
        if has_ended(held.job):
            return
        queue.add(session, seen.id, held.revision + 1)
    queue.announce_added()
    metrics.JOBS_RECONCILED.inc()
    logs.warning("job put back in the queue", job_id=seen.id)

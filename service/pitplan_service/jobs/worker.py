"""A DBOS executor that runs jobs, sends heartbeats, and recovers the workflows of dead workers."""

import os
import secrets
import socket
import threading
import time
from contextlib import suppress

from dbos import DBOS, DBOSConfig, DBOSPortableJSONSerializer, WorkflowSerializationFormat

from pitplan.v1 import job_pb2
from pitplan_service import logs
from pitplan_service.jobs import queue
from pitplan_service.jobs.attempt import Attempt
from pitplan_service.jobs.child.pool import Pool
from pitplan_service.jobs.errors import DatabaseUnavailable, JobNotFound
from pitplan_service.jobs.store import connections, workers
from pitplan_service.jobs.store.lease import Lease, LeaseLost
from pitplan_service.jobs.store.retries import with_retries
from pitplan_service.jobs.summary import has_ended
from pitplan_service.settings import Settings

DRAIN_SECONDS = 5.0
DISPATCH_SECONDS = 3.0  # a workflow that DBOS has given to this worker, and not begun by then, never will be


class Worker:
    """At most one in a process, because DBOS is."""

    def __init__(self, jobs: queue.Queue, pool: Pool, settings: Settings) -> None:
        self.id = f"{socket.gethostname()}-{secrets.token_hex(4)}"
        self._queue, self._database, self._pool, self._settings = jobs, jobs.database, pool, settings
        self._draining = threading.Event()
        self._has_room = threading.Event()
        self._beating = threading.Lock()
        self._running_workflows: set[str] = set()
        self._idle_since: dict[str, float] = {}  # of the workflows that it holds and is not running
        self._attempts = 0
        self._is_registered = False
        self._change = threading.Condition()

    def start(self) -> None:
        with_retries(self._queue.set_jobs_per_worker, self._settings.workers)
        with_retries(self.heartbeat)
        DBOS(config=self._dbos_config())
        self._register_workflow()
        DBOS.launch()
        self._queue.when_added.append(self._has_room.set)
        threading.Thread(target=self._wake_queue, daemon=True).start()
        self._has_room.set()
        logs.info("worker started", worker=self.id, jobs_at_once=self._settings.workers)

    def heartbeat(self) -> None:
        with self._beating:
            if not self._draining.is_set() or self._attempts:
                workers.heartbeat(self._database, self.id, self._settings.lease_seconds)
                self._is_registered = True

    def recover_workflows(self) -> None:
        """Those of dead workers, and its own that a database error kept DBOS from beginning or ending."""
        handed_out = [workflow for workflow in self._queue.handed_out() if workflow.is_current]
        holders = {workflow.worker for workflow in handed_out if workflow.worker}
        dead = holders - workers.alive(self._database)  # read second: a worker is alive before it takes work
        if self._draining.is_set():
            return
        self._cancel_stalled({workflow.id for workflow in handed_out if workflow.worker == self.id})
        with self._database.translating_errors():
            if dead and DBOS.recover_workflows(sorted(dead)):
                self._has_room.set()

    def drain(self) -> None:
        """Hand every job on. The process must then exit: its workflows stay pending, for another worker to recover."""
        with self._change:
            self._draining.set()
            self._change.wait_for(lambda: not self._attempts, DRAIN_SECONDS)
        with self._beating, suppress(DatabaseUnavailable):
            if self._is_registered:
                workers.remove(self._database, self.id)

    def _dbos_config(self) -> DBOSConfig:
        config: DBOSConfig = {
            "name": queue.APPLICATION,
            "system_database_url": self._queue.url,
            "application_version": queue.APPLICATION_VERSION,
            "executor_id": self.id,
            "serializer": DBOSPortableJSONSerializer(),
            "log_level": "WARNING",
            "run_migrations": False,
            "use_listen_notify": False,  # it would hold a connection for messages, which no workflow sends
        }
        if not self._database.is_sqlite:
            config["system_database_engine"] = connections.waiting_postgres_engine(self._database.url)
        return config

    def _cancel_stalled(self, held: set[str]) -> None:
        """Reconciliation then gives their jobs new workflows."""
        now = time.monotonic()
        self._idle_since = {idle: self._idle_since.get(idle, now) for idle in held - self._running_workflows}
        self._queue.cancel([idle for idle, since in self._idle_since.items() if now - since > DISPATCH_SECONDS])

    def _register_workflow(self) -> None:
        @DBOS.step(name="run_job")
        def run_job(job_id: str, workflow_id: str) -> None:
            self._run_job(job_id, workflow_id)

        # Attempts are bounded by the job's own count, which unlike DBOS's leaves out orderly hand-overs.
        portable = WorkflowSerializationFormat.PORTABLE

        @DBOS.workflow(name=queue.WORKFLOW, max_recovery_attempts=None, serialization_type=portable)
        def solve(job_id: str) -> None:
            workflow_id = str(DBOS.workflow_id)
            self._running_workflows.add(workflow_id)
            try:
                run_job(job_id, workflow_id)
            finally:
                self._running_workflows.discard(workflow_id)
                self._has_room.set()

    def _run_job(self, job_id: str, workflow_id: str) -> None:
        """Until the job has ended, or this workflow is no longer this worker's."""
        while not self._try(job_id):
            if self._draining.is_set():
                threading.Event().wait()
            holders = {workflow.id: workflow.worker for workflow in with_retries(self._queue.handed_out)}
            if holders.get(workflow_id) != self.id:
                return
            time.sleep(0.5)

    def _try(self, job_id: str) -> bool:
        """Run the job if it is waiting. Tells whether it needs no more."""
        with self._change:
            if self._draining.is_set():
                return False
            self._attempts += 1
        lease = Lease(self._database, job_id, self.id)
        try:
            if with_retries(lease.claim):
                self._attempt(lease)
        except JobNotFound:
            return True
        except LeaseLost:
            logs.warning("lease lost", job_id=job_id, worker=self.id)
        finally:
            with self._change:
                self._attempts -= 1
                self._change.notify_all()
        return has_ended(lease.job)

    def _attempt(self, lease: Lease) -> None:
        try:
            threads = self._threads(lease.job.options.threads)
            Attempt(lease, self._pool, threads, self._draining, self._settings.fail_on_fault).run()
        except LeaseLost:
            raise
        except Exception as fault:
            logs.error("attempt failed", job_id=lease.job.id, trace=logs.trace(fault))
            message = f"The worker failed with {type(fault).__name__}. Its log has more."
            failure = job_pb2.Failure(cause=job_pb2.FAILURE_CAUSE_SOLVER_CRASHED, message=message)
            with_retries(lease.fail, [], 0.0, failure)
        finally:
            if not self._draining.is_set():
                self._pool.keep_spare(for_solving=True)

    def _threads(self, asked: int) -> int:
        most = self._settings.threads
        if most:
            return min(asked or most, most)
        if asked or self._settings.workers == 1:
            return asked  # 0 is every core
        return max(1, (os.cpu_count() or 1) // self._settings.workers)

    def _wake_queue(self) -> None:
        """DBOS frees a workflow's place shortly after it returns, and gives no sign when, so wake it a few times."""
        pauses: list[float] = []
        while True:
            pause = pauses.pop(0) if pauses else None
            if self._has_room.wait(pause):
                self._has_room.clear()
                pauses = [0.005, 0.01, 0.02, 0.04]
            DBOS.wake_queue(queue.QUEUE)

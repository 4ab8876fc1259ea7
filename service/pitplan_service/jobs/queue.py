"""The DBOS queue. It holds a workflow for each job that has not ended, whose only argument is the job's id."""

import os
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import NamedTuple

from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, WorkflowSerializationFormat

from pitplan_service.jobs.store import schema
from pitplan_service.jobs.store.database import Database, Session

APPLICATION = "pitplan"
# DBOS runs only its own version's workflows, and reconciliation replaces the others. This keeps newer jobs from the
# workers of release 1.0, which had "1" and would ignore rules that they do not know.
APPLICATION_VERSION = "2"
QUEUE = "solves"
WORKFLOW = "solve"
POLL_SECONDS = 0.2
FINISHED_KEPT = timedelta(hours=1)  # a worker that wakes late looks for its workflow's outcome


class Workflow(NamedTuple):
    id: str  # the job's id and, unless it is the job's first workflow, a dash and a number
    worker: str | None  # None while it waits
    is_current: bool  # it has this release's application version

    @property
    def job_id(self) -> str:
        return self.id.partition("-")[0]


class Queue:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.url = database.url.render_as_string(hide_password=False)
        self.when_added: list[Callable[[], None]] = []

    @cached_property
    def _client(self) -> DBOSClient:
        return DBOSClient(
            system_database_url=self.url,
            system_database_engine=None if self.database.is_sqlite else self.database.engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            system_database_pool_size=2,
            lazy=True,
            retry_connection_errors=False,
        )

    def prepare(self) -> None:
        """Create or upgrade DBOS's tables and ours."""
        if self.database.is_sqlite:
            os.close(os.open(str(self.database.url.database), os.O_CREAT | os.O_RDWR, 0o600))
            schema.migrate(self.database)  # first, so that DBOS finds the file already in WAL mode
        with self.database.translating_errors():
            DBOS.migrate(self.url)  # on PostgreSQL this also creates the database
        schema.migrate(self.database)

    def close(self) -> None:
        self._client.destroy()
        self.database.engine.dispose()

    def set_jobs_per_worker(self, count: int) -> None:
        with self.database.translating_errors():
            self._client.register_queue(
                QUEUE, worker_concurrency=count, polling_interval_sec=POLL_SECONDS, on_conflict="always_update"
            )

    def add(self, session: Session, job_id: str, revision: int = 0) -> None:
        """In the transaction that gives the job this revision, so that neither exists without the other."""
        self._client.enqueue_in_transaction(
            session.connection,
            {
                "workflow_name": WORKFLOW,
                "queue_name": QUEUE,
                "workflow_id": f"{job_id}-{revision}" if revision else job_id,
                "app_version": APPLICATION_VERSION,
                "serialization_type": WorkflowSerializationFormat.PORTABLE,
            },
            job_id,
        )

    def announce_added(self) -> None:
        """Once that transaction is committed: a worker in this process need not wait for its next poll."""
        for tell in self.when_added:
            tell()

    def forget_finished(self) -> None:
        before = (datetime.now(UTC) - FINISHED_KEPT).isoformat()
        with self.database.translating_errors():
            if old := self._client.list_workflows(
                completed_before=before, limit=1000, load_input=False, load_output=False
            ):
                self._client.delete_workflows([workflow.workflow_id for workflow in old])

    def unfinished(self) -> list[Workflow]:
        return self._list(["ENQUEUED", "PENDING"])

    def handed_out(self) -> list[Workflow]:
        """Those that DBOS has given to a worker."""
        return self._list(["PENDING"])

    def cancel(self, workflow_ids: list[str]) -> None:
        if workflow_ids:
            with self.database.translating_errors():
                self._client.cancel_workflows(workflow_ids)

    def _list(self, statuses: list[str]) -> list[Workflow]:
        with self.database.translating_errors():
            found = self._client.list_workflows(status=statuses, name=WORKFLOW, load_input=False, load_output=False)
        return [
            Workflow(
                id=workflow.workflow_id,
                worker=workflow.executor_id if workflow.status == "PENDING" else None,
                is_current=workflow.app_version == APPLICATION_VERSION,
            )
            for workflow in found
        ]

"""One process of the service, put together from its parts: an API replica, a worker, or both."""

import threading
from collections.abc import Callable

from pitplan_service import logs
from pitplan_service.api.access import Access, check_exposure
from pitplan_service.api.probes import serve_probes
from pitplan_service.api.server import Server
from pitplan_service.api.servicer import Servicer
from pitplan_service.jobs.catalogue import Catalogue
from pitplan_service.jobs.child.pool import Pool
from pitplan_service.jobs.errors import DatabaseProblem, DatabaseUnavailable
from pitplan_service.jobs.maintenance import Maintenance
from pitplan_service.jobs.queue import Queue
from pitplan_service.jobs.store import connections, privileges
from pitplan_service.jobs.store.database import Database
from pitplan_service.jobs.store.retries import log_unavailable, with_retries
from pitplan_service.jobs.worker import Worker
from pitplan_service.settings import BadSetting, Limits, Listening, Settings

CALL_GRACE_SECONDS = 5.0


class Node:
    def __init__(self, pool: Pool, settings: Settings, listening: Listening | None, limits: Limits) -> None:
        pool_size = connections.pool_size(serves_calls=listening is not None, jobs_at_once=settings.workers)
        self._database = Database(settings.database, settings.throwaway, pool_size)
        self._queue = Queue(self._database)
        catalogue = Catalogue(self._queue, limits.max_queued_jobs)
        self._worker = Worker(self._queue, pool, settings) if settings.workers else None
        self._maintenance = Maintenance(self._queue, catalogue, self._worker, settings)
        self._started = threading.Event()
        self._server = None
        if listening:
            check_exposure(listening)
            access = Access(listening)
            self._server = Server(Servicer(catalogue, pool, access, limits), access, listening)
        if settings.metrics_listen:
            address = serve_probes(settings.metrics_listen, self._database, self.why_not_ready)
            logs.info("serving metrics", address=address)

    def start(self, announce: Callable[[str], None]) -> None:
        """Waits for PostgreSQL for as long as it takes, answering health checks meanwhile."""
        if self._database.is_sqlite:
            self._open_sqlite()
            self._listen(announce)
        else:
            self._listen(announce)
            with_retries(self._open_postgres)
        self._database.forget_problem()
        if self._worker:
            self._worker.start()
        self._maintenance.start()
        self._started.set()
        if self._server:
            self._server.open()
        logs.info("ready")

    def why_not_ready(self) -> str:
        """Empty if it is ready."""
        if self._started.is_set():
            return self._maintenance.why_not_ready()
        problem = self._database.recent_problem()
        return problem.value if problem else "The server is starting or stopping."

    def update_health(self) -> None:
        if self._server and self._started.is_set():
            self._server.set_health(not self.why_not_ready())

    def drain(self) -> None:
        logs.info("draining")
        self._started.clear()
        await_calls = self._server.stop(CALL_GRACE_SECONDS) if self._server else None
        if self._worker:  # even in mid-start, when it may already have taken a job
            self._worker.drain()
        if await_calls:
            await_calls()

    def close(self) -> None:
        """Leave SQLite's file whole, so that a copy of it alone holds every job."""
        if not self._database.is_sqlite:
            return
        try:
            if not self._database.checkpoint():
                logs.warning("database still in use", detail="its -wal file holds writes that the database lacks")
        except DatabaseUnavailable as fault:
            log_unavailable(fault)

    def _listen(self, announce: Callable[[str], None]) -> None:
        if self._server:
            self._server.start()
            announce(self._server.address)

    def _open_postgres(self) -> None:
        try:
            self._queue.prepare()
            privileges.check(self._database)
        except DatabaseUnavailable as fault:
            if fault.problem is not DatabaseProblem.DENIED:
                raise
            raise BadSetting(
                f"Cannot use the database {self._database.url.database}: {fault.detail}. The role must be able to "
                "write, to create in the database and in its schema public, and to use the tables there. The simplest "
                "way is to make it the owner of the database and of those tables."
            ) from None

    def _open_sqlite(self) -> None:
        try:
            self._queue.prepare()
        except (OSError, DatabaseUnavailable) as fault:
            cause = fault.strerror if isinstance(fault, OSError) else fault.detail
            raise BadSetting(f"Cannot open the database {self._database.url.database}: {cause}.") from None
        if self._server:
            self._server.open()

"""The rounds that every process makes, and whether they show it to be ready.

Can the database be used? Has a worker died? Has the queue lost a job? Has a job expired?
"""

import threading
import time
from collections.abc import Callable

from pitplan_service import logs
from pitplan_service.jobs.catalogue import Catalogue
from pitplan_service.jobs.errors import DatabaseProblem, DatabaseUnavailable
from pitplan_service.jobs.queue import Queue
from pitplan_service.jobs.reconciliation import reconcile
from pitplan_service.jobs.store import privileges, workers
from pitplan_service.jobs.store.retries import log_unavailable
from pitplan_service.jobs.worker import Worker
from pitplan_service.settings import Settings

LONGEST_ROUND_SECONDS = 2.0
RECONCILE_ROUNDS = 2  # it reads the whole queue, so it is done less often
FORGET_SECONDS = 60.0
STALE_ROUNDS = 3  # without an answer from the database, after which the process is not ready

Round = Callable[[], None]


class Maintenance:
    def __init__(self, queue: Queue, catalogue: Catalogue, worker: Worker | None, settings: Settings) -> None:
        self._queue, self._database, self._catalogue = queue, queue.database, catalogue
        self._worker, self._settings = worker, settings
        self._pause = min(LONGEST_ROUND_SECONDS, settings.lease_seconds / 5)
        self._answered: float | None = None  # when the database last passed its check; None if it has failed since
        self._judge_from = 0.0
        self._failing: dict[Round, str] = {}

    def start(self) -> None:
        """Each on its own thread, so that slow housework never makes a living worker look dead."""
        self._answered = time.monotonic()
        pauses: dict[Round, float] = {
            self._check_database: self._pause,
            self._judge_workers: self._pause,
            self._reconcile: RECONCILE_ROUNDS * self._pause,
            self._expire_jobs: self._pause,
            self._queue.forget_finished: FORGET_SECONDS,
        }
        for action, pause in pauses.items():
            threading.Thread(target=self._repeat, args=[action, pause], daemon=True).start()

    def why_not_ready(self) -> str:
        """Empty if the process is ready."""
        if causes := list(self._failing.values()):
            return causes[0]
        if problem := self._database.recent_problem():
            return problem.value
        if not self._has_answered_within(STALE_ROUNDS * LONGEST_ROUND_SECONDS):
            return DatabaseProblem.UNREACHABLE.value
        return ""

    def _repeat(self, action: Round, pause: float) -> None:
        while True:
            try:
                action()
                self._failing.pop(action, None)
            except DatabaseUnavailable as fault:
                if self._failing.get(action) != str(fault):
                    log_unavailable(fault)  # once, and again if the problem changes
                self._failing[action] = str(fault)
            except Exception as fault:
                logs.error("maintenance failed", trace=logs.trace(fault))
                self._failing[action] = "The server's maintenance is failing. Its log has more."
            time.sleep(self._pause if action in self._failing else pause)

    def _check_database(self) -> None:
        try:
            if self._worker:
                self._worker.heartbeat()
            else:
                workers.alive(self._database)
            privileges.check(self._database)
        except DatabaseUnavailable:
            self._answered = None
            raise
        if not self._has_answered_within(self._settings.lease_seconds / 2):
            # No worker could send a heartbeat while the database was away, so each gets time to do so now.
            self._judge_from = time.monotonic() + self._settings.lease_seconds / 2
        self._answered = time.monotonic()

    def _has_answered_within(self, seconds: float) -> bool:
        answered = self._answered
        return answered is not None and time.monotonic() - answered < seconds

    def _can_tell_who_is_alive(self) -> bool:
        return self._has_answered_within(self._settings.lease_seconds / 2) and time.monotonic() >= self._judge_from

    def _judge_workers(self) -> None:
        if self._can_tell_who_is_alive():
            workers.take_back_jobs(self._database, self._settings.max_attempts)
            if self._worker:
                self._worker.recover_workflows()

    def _reconcile(self) -> None:
        if self._can_tell_who_is_alive():
            reconcile(self._queue, self._settings.max_attempts)

    def _expire_jobs(self) -> None:
        if self._settings.expire_days and self._answered is not None:
            self._catalogue.expire(self._settings.expire_days)

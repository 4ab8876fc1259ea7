"""The rounds that every process makes: is the database there, has a worker died, has a job expired?"""

import threading
import time
from collections.abc import Callable

from pitplan_service import logs
from pitplan_service.jobs.catalogue import Catalogue
from pitplan_service.jobs.errors import DatabaseUnavailable
from pitplan_service.jobs.queue import Queue
from pitplan_service.jobs.store import workers
from pitplan_service.jobs.worker import Worker
from pitplan_service.settings import Settings

LONGEST_ROUND_SECONDS = 2.0
FORGET_SECONDS = 60.0
STALE_ROUNDS = 3  # without an answer from the database, after which the process is not ready


class Maintenance:
    def __init__(self, queue: Queue, catalogue: Catalogue, worker: Worker | None, settings: Settings) -> None:
        self._queue, self._database, self._catalogue = queue, queue.database, catalogue
        self._worker, self._settings = worker, settings
        self._pause = min(LONGEST_ROUND_SECONDS, settings.lease_seconds / 5)
        self._answered: float | None = None
        self._judge_from = 0.0

    def start(self) -> None:
        """On separate threads, so that slow housework never makes a living worker look dead."""
        self._answered = time.monotonic()
        rounds = dict.fromkeys((self._touch_database, self._judge_workers, self._expire_jobs), self._pause)
        for chore, pause in (*rounds.items(), (self._queue.forget_finished, FORGET_SECONDS)):
            threading.Thread(target=self._repeat, args=[chore, pause], daemon=True).start()

    def database_is_up(self) -> bool:
        answered = self._answered
        return answered is not None and time.monotonic() - answered < STALE_ROUNDS * LONGEST_ROUND_SECONDS

    def _repeat(self, chore: Callable[[], None], pause: float) -> None:
        while True:
            try:
                chore()
            except DatabaseUnavailable as fault:
                if self._answered is not None:
                    logs.warning("database unavailable", detail=fault.detail)
                self._answered = None
            except Exception as fault:
                logs.error("upkeep failed", trace=logs.trace(fault))
            time.sleep(pause)

    def _touch_database(self) -> None:
        if self._worker:
            self._worker.sign()
        else:
            workers.alive(self._database)
        if not self._is_in_touch():
            # No worker could sign while the database was down, so each gets time to do so now.
            self._judge_from = time.monotonic() + self._settings.lease_seconds / 2
        self._answered = time.monotonic()

    def _is_in_touch(self) -> bool:
        answered = self._answered
        return answered is not None and time.monotonic() - answered < self._settings.lease_seconds / 2

    def _judge_workers(self) -> None:
        if self._is_in_touch() and time.monotonic() >= self._judge_from:
            workers.take_back_jobs(self._database, self._settings.max_attempts)
            if self._worker:
                self._worker.recover_workflows()

    def _expire_jobs(self) -> None:
        if self._settings.expire_days and self.database_is_up():
            self._catalogue.expire(self._settings.expire_days)

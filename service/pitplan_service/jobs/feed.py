"""Events for watchers. A replica reads each job's events and results once, however many are watching."""

import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from pitplan.v1 import job_pb2, service_pb2
from pitplan_service import logs
from pitplan_service.jobs.errors import DatabaseUnavailable, JobNotFound
from pitplan_service.jobs.results import Results
from pitplan_service.jobs.store import record
from pitplan_service.jobs.store.database import Database, Session

POLL_SECONDS = 0.1  # for writes by other processes; this one's are seen at once
LEAST_POLL_SECONDS = 0.005
LOADED_EVENTS_KEPT = 3


class Feed:
    """One job's events."""

    def __init__(self, job_id: str, results: Results) -> None:
        self.job = job_pb2.Job(id=job_id)
        self.revision = -1
        self._results = results
        self._events: list[job_pb2.Event] = []
        self._deleted = False
        self._loaded: dict[int, Future[bytes]] = {}
        self._change = threading.Condition()
        self._refreshing = threading.Lock()

    def after(self, sequence: int, timeout: float) -> tuple[job_pb2.Job, list[job_pb2.Event]]:
        """The later events, if any come in time, and the job as of the last of them."""
        with self._change:
            self._change.wait_for(lambda: self._deleted or len(self._events) > sequence, timeout)
            if self._deleted:
                raise JobNotFound
            return self.job, self._events[sequence:]

    def loaded(self, event: job_pb2.Event) -> Future[bytes]:
        """A serialised WatchJobResponse of the event with its schedule or result."""
        with self._change:
            future = self._loaded.get(event.sequence)
            if future is None or (future.done() and future.exception()):
                future = self._loaded[event.sequence] = Future()
                threading.Thread(target=self._load, args=[event, future], daemon=True).start()
            if len(self._loaded) > LOADED_EVENTS_KEPT:
                del self._loaded[min(self._loaded)]
            return future

    def refresh(self, session: Session) -> None:
        with self._refreshing:
            try:
                held = record.load(session, self.job.id)
            except JobNotFound:
                with self._change:
                    self._deleted = True
                    self._change.notify_all()
                return
            events = _read_events(session, self.job.id, len(self._events), held.job.last_sequence)
            with self._change:
                self.job, self.revision = held.job, held.revision
                self._events += events
                if events:
                    self._change.notify_all()

    def _load(self, event: job_pb2.Event, future: Future[bytes]) -> None:
        try:
            response = service_pb2.WatchJobResponse(event=event)
            if event.kind == job_pb2.EVENT_KIND_FINISHED:
                job, result = self._results.whole(event.job_id)
                response.event.result.CopyFrom(result)
                if job.HasField("failure"):
                    response.event.failure.CopyFrom(job.failure)
            elif (schedule := self._results.schedule(event.job_id, event.sequence)) is not None:
                response.event.schedule.CopyFrom(schedule)
            future.set_result(response.SerializeToString())
        except Exception as fault:
            future.set_exception(fault)


class Feeds:
    def __init__(self, database: Database, results: Results) -> None:
        self._database, self._results = database, results
        self._feeds: dict[str, Feed] = {}
        self._watchers: Counter[str] = Counter()
        self._lock = threading.Lock()
        self._wake = threading.Event()
        database.after_write.append(self._wake.set)
        threading.Thread(target=self._poll, daemon=True).start()

    @contextmanager
    def following(self, job_id: str) -> Iterator[Feed]:
        with self._lock:
            feed = self._feeds.setdefault(job_id, Feed(job_id, self._results))
            self._watchers[job_id] += 1
        try:
            with self._database.reading() as session:
                feed.refresh(session)
            self._wake.set()
            yield feed
        finally:
            with self._lock:
                self._watchers[job_id] -= 1
                if not self._watchers[job_id]:
                    del self._feeds[job_id], self._watchers[job_id]

    def _poll(self) -> None:
        while True:
            self._wake.wait(POLL_SECONDS if self._feeds else None)
            self._wake.clear()
            try:
                self._refresh_changed()
            except DatabaseUnavailable:
                time.sleep(POLL_SECONDS)  # watchers get heartbeats meanwhile
            except Exception as fault:
                logs.error("feeds failed", trace=logs.trace(fault))
            time.sleep(LEAST_POLL_SECONDS)

    def _refresh_changed(self) -> None:
        with self._lock:
            feeds = dict(self._feeds)
        if not feeds:
            return
        with self._database.reading() as session:
            revisions = record.revisions(session, list(feeds))
            for job_id, feed in feeds.items():
                if revisions.get(job_id) != feed.revision:
                    feed.refresh(session)


def _read_events(session: Session, job_id: str, after: int, through: int) -> list[job_pb2.Event]:
    if after >= through:
        return []
    rows = session.run(
        "SELECT event FROM pitplan_events WHERE job_id = :job_id AND sequence > :after AND sequence <= :through"
        " ORDER BY sequence",
        job_id=job_id,
        after=after,
        through=through,
    )
    return [job_pb2.Event.FromString(row.event) for row in rows]

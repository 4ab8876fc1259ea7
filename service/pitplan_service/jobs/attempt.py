"""One worker's run of one job: it stores what the child reports, and ends the job whatever the child does."""

import math
import threading
import time
from collections.abc import Callable

from pitplan.v1 import job_pb2, result_pb2
from pitplan_service import logs, metrics
from pitplan_service.jobs.child.pool import Pool
from pitplan_service.jobs.child.process import Child
from pitplan_service.jobs.child.wire import Frame, Kind
from pitplan_service.jobs.clock import Clock
from pitplan_service.jobs.store.lease import Lease, News
from pitplan_service.jobs.store.retries import with_retries
from pitplan_service.settings import MIB

TICK_SECONDS = 0.15  # how soon a stop is seen
PULSE_SECONDS = 1.0  # how often the time used is stored
OVERRUN_SECONDS = 1.2  # after a stop or the time limit; a child that has not begun to end by then is frozen
SPARE_AFTER_SECONDS = 6.0  # a spare child started sooner would compete with the first schedule
RESULT_SECONDS = 1.0  # to build the result, with a second more for each megabyte of the case
FAULTS_LOGGED = 20  # in one attempt; all are counted


class Attempt:
    def __init__(self, lease: Lease, pool: Pool, threads: int, draining: threading.Event, fail_on_fault: bool) -> None:
        self._lease, self._pool, self._threads, self._draining = lease, pool, threads, draining
        self._fail_on_fault = fail_on_fault
        self._faults: list[str] = []  # the details of those logged
        self._began = self._pulsed = time.monotonic()
        self._clock = Clock(self._began - lease.job.summary.seconds)
        self._news: list[News] = []
        self._ending: result_pb2.Summary | None = None
        self._last: Frame | None = None
        self._stopping = False
        self._kill_at = math.inf
        self._result_seconds = RESULT_SECONDS

    def run(self) -> None:
        """Until the job has ended or been handed on. Raises LeaseLost."""
        child = self._pool.take(self._threads)
        try:
            self._begin(child)
            while not self._step(child):
                if self._wants_spare():
                    self._pool.keep_spare(for_solving=False)
        finally:
            is_clean = self._last is not None and self._last.facts.get("is_clean", False)
            self._pool.give_back(child, is_clean)

    def _begin(self, child: Child) -> None:
        request, schedule, cuts = with_retries(self._lease.inputs)
        self._result_seconds += len(request) / 1e6
        job = self._lease.job
        facts = {"threads": self._threads, "origin": self._clock.origin, "memory_limit": child.memory_limit_mib * MIB}
        child.send(Frame(Kind.SOLVE, (request, job.SerializeToString(), schedule, cuts), facts))
        logs.info("job started", job_id=job.id, attempt=job.attempts, solver_pid=child.pid)
        if job.attempts == 1:
            waited = job.start_time.ToDatetime() - job.create_time.ToDatetime()
            metrics.QUEUE_SECONDS.observe(waited.total_seconds())

    def _step(self, child: Child) -> bool:
        """Tells whether the attempt is over."""
        frames = child.receive(TICK_SECONDS)
        for frame in frames:
            self._take(frame)
        hands_on = self._draining.is_set() and self._ending is None
        if self._faults and self._fail_on_fault:
            message = f"The search made a fault, and this server fails a job at any: {self._faults[0]}"
            self._end_without(child, job_pb2.FAILURE_CAUSE_SOLVER_CRASHED, message)
        elif self._last is not None:
            self._end_as_told(self._last)
        elif child.enforce_memory_limit():
            message = f"The solver passed its memory limit of {child.memory_limit_mib:,} MiB."
            self._end_without(child, job_pb2.FAILURE_CAUSE_MEMORY_LIMIT, message)
        elif child.silent and not hands_on:  # a server that is leaving ends its children itself
            self._end_without(child, job_pb2.FAILURE_CAUSE_SOLVER_CRASHED, f"The solver {child.how_it_died()}.")
        elif not frames and self._is_overdue():
            child.kill()
            reason = result_pb2.REASON_STOPPED if self._stopping else result_pb2.REASON_TIME_LIMIT
            self._finish(self._ending or result_pb2.Summary(reason=reason), None, self._clock.seconds())
        elif hands_on:
            child.kill()
            with_retries(self._lease.hand_on, self._news, self._clock.seconds())
            logs.info("job handed on", job_id=self._lease.job.id)
        else:
            self._keep_in_touch(child)
            return False
        return True

    def _take(self, frame: Frame) -> None:
        match frame.kind:
            case Kind.NEWS:
                event, schedule, cuts = frame.blobs
                self._news.append(News(job_pb2.Event.FromString(event), schedule, cuts, frame.facts["starts_over"]))
                metrics.INCUMBENTS.inc(bool(schedule))
            case Kind.FAULT:
                self._count_fault(frame.facts["kind"], frame.facts["detail"])
            case Kind.COMPILING:
                self._clock.pause()
            case Kind.COMPILED:
                self._clock = Clock(frame.facts["origin"])  # the child's, since these frames may have waited
            case Kind.ENDING:
                self._ending = result_pb2.Summary.FromString(frame.blobs[0])
                self._kill_at = time.monotonic() + self._result_seconds
            case _:
                self._last = frame

    def _count_fault(self, kind: str, detail: str) -> None:
        metrics.SEARCH_FAULTS.labels(kind).inc()
        if len(self._faults) < FAULTS_LOGGED:
            self._faults.append(detail)
            logs.error("search fault", job_id=self._lease.job.id, kind=kind, detail=detail)

    def _wants_spare(self) -> bool:
        """It will take the next job, or build the result if this child has to be killed."""
        is_due_to_end = self._stopping or self._clock.seconds() > self._lease.job.options.time_limit
        return time.monotonic() - self._began > SPARE_AFTER_SECONDS or (is_due_to_end and self._ending is None)

    def _is_overdue(self) -> bool:
        past_limit = self._clock.seconds() > self._lease.job.options.time_limit + OVERRUN_SECONDS
        return time.monotonic() > self._kill_at or (past_limit and self._ending is None)

    def _keep_in_touch(self, child: Child) -> None:
        if self._news or time.monotonic() - self._pulsed >= PULSE_SECONDS:
            self._report(child)
        else:
            _while_solving(child, self._lease.look)
        if self._lease.job.stop_requested and not self._stopping:
            self._stopping = True
            child.send(Frame(Kind.STOP))
            if self._ending is None:
                self._kill_at = time.monotonic() + OVERRUN_SECONDS
            self._report(child)

    def _report(self, child: Child) -> None:
        seconds = self._clock.seconds()
        _while_solving(child, lambda: self._lease.report(self._news, seconds))
        self._news, self._pulsed = [], time.monotonic()

    def _end_as_told(self, last: Frame) -> None:
        if last.kind == Kind.DONE and self._ending is not None:
            self._finish(self._ending, last.blobs[0] if last.blobs else None, last.facts["seconds"])
            return
        failure = job_pb2.Failure.FromString(last.blobs[0])
        if failure.cause == job_pb2.FAILURE_CAUSE_SOLVER_CRASHED:
            logs.error("solver failed", job_id=self._lease.job.id, trace=last.facts["trace"])
        with_retries(self._lease.fail, self._news, self._clock.seconds(), failure)

    def _end_without(self, child: Child, cause: job_pb2.FailureCause.ValueType, message: str) -> None:
        child.kill()
        logs.error("solver lost", job_id=self._lease.job.id, detail=message)
        with_retries(self._lease.fail, self._news, self._clock.seconds(), job_pb2.Failure(cause=cause, message=message))

    def _finish(self, ending: result_pb2.Summary, result: bytes | None, seconds: float) -> None:
        """Without a result, one is built from the stored schedule when it is first asked for."""
        with_retries(self._lease.finish, self._news, seconds, ending, result)


def _while_solving(child: Child, use_database: Callable[[], None]) -> None:
    """The child goes on through an outage, so its memory limit must hold through one too."""

    def try_once() -> None:
        child.enforce_memory_limit()
        use_database()

    with_retries(try_once)

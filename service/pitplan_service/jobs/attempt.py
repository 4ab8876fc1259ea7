"""One worker's run of one job: it stores what the child reports, and ends the job whatever the child does."""

import math
import threading
import time

from pitplan.v1 import job_pb2, result_pb2
from pitplan_service import logs, metrics
from pitplan_service.jobs.child.pool import Pool
from pitplan_service.jobs.child.process import Child
from pitplan_service.jobs.child.wire import Frame, Kind
from pitplan_service.jobs.clock import Clock
from pitplan_service.jobs.store.lease import Lease, News
from pitplan_service.jobs.store.retries import with_retries

TICK_SECONDS = 0.15  # how soon a stop is seen
PULSE_SECONDS = 1.0  # how often the time used is stored
OVERRUN_SECONDS = 1.2  # after a stop or the time limit; a child that has not begun to end by then is frozen
SPARE_AFTER_SECONDS = 6.0  # a spare child started sooner would compete with the first schedule
RESULT_SECONDS = 1.0  # to build the result, with a second more for each megabyte of the case


class Attempt:
    def __init__(self, lease: Lease, pool: Pool, threads: int, draining: threading.Event) -> None:
        self._lease, self._pool, self._threads, self._draining = lease, pool, threads, draining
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
            self._pool.give_back(child, is_clean=bool(self._last and self._last.facts.get("is_clean")))

    def _begin(self, child: Child) -> None:
        request, schedule = with_retries(self._lease.inputs)
        self._result_seconds += len(request) / 1e6
        job = self._lease.job
        facts = {"threads": self._threads, "origin": self._clock.origin}
        child.send(Frame(Kind.SOLVE, (request, job.SerializeToString(), schedule), facts))
        logs.info("job started", job_id=job.id, attempt=job.attempts, solver_pid=child.pid)
        if job.attempts == 1:
            metrics.QUEUE_SECONDS.observe((job.start_time.ToDatetime() - job.create_time.ToDatetime()).total_seconds())

    def _step(self, child: Child) -> bool:
        """Tells whether the attempt is over."""
        frames = child.receive(TICK_SECONDS)
        for frame in frames:
            self._take(frame)
        if self._last is not None:
            self._end_as_told(self._last)
        elif child.silent:
            self._end_without(child, job_pb2.FAILURE_CAUSE_SOLVER_CRASHED, f"The solver {child.how_it_died()}.")
        elif child.is_past_memory_limit():
            message = f"The solver passed its memory limit of {child.memory_limit_mib:,} MiB."
            self._end_without(child, job_pb2.FAILURE_CAUSE_MEMORY_LIMIT, message)
        elif not frames and self._is_overdue():
            child.kill()
            reason = result_pb2.REASON_STOPPED if self._stopping else result_pb2.REASON_TIME_LIMIT
            self._finish(self._ending or result_pb2.Summary(reason=reason), None)
        elif self._draining.is_set() and self._ending is None:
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
                event, schedule = frame.blobs
                self._news.append(News(job_pb2.Event.FromString(event), schedule))
                metrics.INCUMBENTS.inc(bool(schedule))
            case Kind.COMPILING:
                self._clock.pause()
            case Kind.COMPILED:
                self._clock.resume()
            case Kind.ENDING:
                self._ending = result_pb2.Summary.FromString(frame.blobs[0])
                self._kill_at = time.monotonic() + self._result_seconds
            case _:
                self._last = frame

    def _wants_spare(self) -> bool:
        """It will take the next job, or build the result if this child has to be killed."""
        is_due_to_end = self._stopping or self._clock.seconds() > self._lease.job.options.time_limit
        return time.monotonic() - self._began > SPARE_AFTER_SECONDS or (is_due_to_end and self._ending is None)

    def _is_overdue(self) -> bool:
        past_limit = self._clock.seconds() > self._lease.job.options.time_limit + OVERRUN_SECONDS
        return time.monotonic() > self._kill_at or (past_limit and self._ending is None)

    def _keep_in_touch(self, child: Child) -> None:
        if self._news or time.monotonic() - self._pulsed >= PULSE_SECONDS:
            self._report()
        else:
            with_retries(self._lease.look)
        if self._lease.job.stop_requested and not self._stopping:
            self._stopping = True
            child.send(Frame(Kind.STOP))
            if self._ending is None:
                self._kill_at = time.monotonic() + OVERRUN_SECONDS
            self._report()

    def _report(self) -> None:
        with_retries(self._lease.report, self._news, self._clock.seconds())
        self._news, self._pulsed = [], time.monotonic()

    def _end_as_told(self, last: Frame) -> None:
        if last.kind == Kind.DONE and self._ending is not None:
            self._finish(self._ending, last.blobs[0] if last.blobs else None)
            return
        failure = job_pb2.Failure.FromString(last.blobs[0])
        if failure.cause == job_pb2.FAILURE_CAUSE_SOLVER_CRASHED:
            logs.error("solver failed", job_id=self._lease.job.id, trace=last.facts["trace"])
        with_retries(self._lease.fail, self._news, self._clock.seconds(), failure)

    def _end_without(self, child: Child, cause: job_pb2.FailureCause.ValueType, message: str) -> None:
        child.kill()
        logs.error("solver lost", job_id=self._lease.job.id, detail=message)
        with_retries(self._lease.fail, self._news, self._clock.seconds(), job_pb2.Failure(cause=cause, message=message))

    def _finish(self, ending: result_pb2.Summary, result: bytes | None) -> None:
        """Without a result, one is built from the stored schedule when it is first asked for."""
        with_retries(self._lease.finish, self._news, self._clock.seconds(), ending, result)

"""Work that a replica does for a caller outside any job. It is done in a child, which can crash or be killed."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pitplan.v1 import job_pb2
from pitplan_service import logs
from pitplan_service.jobs.child.pool import Pool
from pitplan_service.jobs.child.process import Child
from pitplan_service.jobs.child.wire import Frame, Kind
from pitplan_service.jobs.errors import TaskFailed

AT_ONCE = 2
LONGEST_SECONDS = 900.0
TICK_SECONDS = 0.2


class TaskRunner:
    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._places = threading.Semaphore(AT_ONCE)

    def run(self, request: Frame, is_wanted: Callable[[], bool] = lambda: True) -> bytes:
        """The child's answer. Raises TaskFailed."""
        with self._place(is_wanted):
            child = self._pool.take()
            last = None
            try:
                child.send(request)
                last = _await_answer(child, is_wanted)
            finally:
                self._pool.give_back(child, is_clean=last is not None and last.kind == Kind.DONE)
        if last.kind == Kind.DONE:
            return last.blobs[0]
        failure = job_pb2.Failure.FromString(last.blobs[0])
        if failure.cause == job_pb2.FAILURE_CAUSE_SOLVER_CRASHED:
            logs.error("task failed", task=request.kind, trace=last.facts["trace"])
        raise TaskFailed(failure)

    @contextmanager
    def _place(self, is_wanted: Callable[[], bool]) -> Iterator[None]:
        while not self._places.acquire(timeout=TICK_SECONDS):
            if not is_wanted():
                raise _failed("The call was cancelled.")
        try:
            yield
        finally:
            self._places.release()


def _await_answer(child: Child, is_wanted: Callable[[], bool]) -> Frame:
    deadline = time.monotonic() + LONGEST_SECONDS
    while not (frames := child.receive(TICK_SECONDS)):
        if child.silent:
            raise _failed(f"The server's task {child.how_it_died()}.")
        if child.enforce_memory_limit():
            message = f"The server's task passed its memory limit of {child.memory_limit_mib:,} MiB."
            raise TaskFailed(job_pb2.Failure(cause=job_pb2.FAILURE_CAUSE_MEMORY_LIMIT, message=message))
        if time.monotonic() > deadline:
            raise _failed(f"The server's task took more than {LONGEST_SECONDS:.0f} s.")
        if not is_wanted():
            raise _failed("The call was cancelled.")
    return frames[-1]


def _failed(message: str) -> TaskFailed:
    return TaskFailed(job_pb2.Failure(cause=job_pb2.FAILURE_CAUSE_SOLVER_CRASHED, message=message))

"""Two replicas and two workers on PostgreSQL, with a fault in the middle of a solve."""

import os
import signal
import sys
from contextlib import ExitStack

import pytest

from pitplan.v1 import job_pb2, result_pb2
from pitplan.v1.job_pb2 import EVENT_KIND_INCUMBENT, EVENT_KIND_SOLVER_CHOSEN, EVENT_KIND_STARTED
from tests.service import calls
from tests.service.processes import is_gone, serve, until, work

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the tests send POSIX signals")

FLAGS = ("--lease-seconds", 4, "--max-attempts", 10)


class Cluster:
    def __init__(self, folder, database, stack):
        self._folder, self._database, self._stack = folder, database, stack
        self.replicas, self.workers = [], []

    def repair(self):
        self.replicas = self._two(self.replicas, serve, "--workers", 0, *FLAGS, database=self._database)
        self.workers = self._two(self.workers, work, self._database, *FLAGS)
        for process in (*self.replicas, *self.workers):
            process.ready()

    def _two(self, processes, start, *arguments, **keywords):
        processes = [process for process in processes if process.is_running()]
        while len(processes) < 2:
            processes.append(start(self._folder, *arguments, **keywords))
            self._stack.callback(processes[-1].kill)
        return processes


class Solve:
    """A job that was given to one replica, is watched through the other, and has a schedule."""

    def __init__(self, cluster, case):
        self.case, self.cluster = case, cluster
        self.watched, self.other = cluster.replicas
        self.job = calls.submit(self.other.stub, case, gap=0, time_limit=600)
        self.watcher = calls.Watcher(self.job, self.watched.stub, self.other.stub)
        self.watcher.await_event(EVENT_KIND_INCUMBENT)
        attempt = calls.get(self.other.stub, self.job).attempts
        self.worker = until(lambda: self._worker_on(attempt))
        self.solver = self.worker.await_line("job started", job_id=self.job.id)["solver_pid"]

    def _worker_on(self, attempt):
        running = (w for w in self.cluster.workers if w.lines("job started", job_id=self.job.id, attempt=attempt))
        return next(running, None)

    def await_takeover(self):
        resumed = self.watcher.await_event(EVENT_KIND_STARTED, count=2)
        self.watcher.await_event(EVENT_KIND_SOLVER_CHOSEN, count=2)
        assert resumed.seconds > 0 and resumed.HasField("figures")

    def await_progress(self):
        seconds = calls.get(self.other.stub, self.job).summary.seconds
        until(lambda: calls.get(self.other.stub, self.job).summary.seconds > seconds, "the worker to write")

    def stop_and_check(self):
        calls.stop(self.other.stub, self.job)
        events = self.watcher.await_end()
        calls.assert_complete_events(events, self.case)
        return events[-1]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, postgres):
    with ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("cluster"), postgres.new_database(), stack)


@pytest.fixture
def solve(cluster, long_case):
    cluster.repair()
    running = Solve(cluster, long_case)
    yield running
    calls.stop(running.other.stub, running.job)


def test_postgresql_restarts(solve, postgres):
    postgres.crash()
    try:
        heard = len(solve.watcher.heartbeats)
        until(lambda: len(solve.watcher.heartbeats) > heard + 2, "heartbeats for longer than a lease")
    finally:
        postgres.start()
    solve.await_progress()
    assert solve.stop_and_check().result.summary.reason == result_pb2.REASON_STOPPED


def test_the_solver_is_killed(solve, small_case):
    os.kill(solve.solver, signal.SIGKILL)
    solve.watcher.await_end()
    failure = solve.stop_and_check().failure
    assert failure.cause == job_pb2.FAILURE_CAUSE_SOLVER_CRASHED
    assert "signal 9" in failure.message
    assert solve.worker.is_running()
    calls.assert_complete_events(calls.solve(solve.other.stub, small_case))


def test_the_watched_replica_is_killed(solve):
    solve.watched.kill()
    solve.await_progress()
    solve.stop_and_check()
    assert solve.watcher.breaks


def test_a_worker_is_paused_replaced_and_resumed(solve):
    solve.worker.process.send_signal(signal.SIGSTOP)
    try:
        solve.await_takeover()
    finally:
        solve.worker.process.send_signal(signal.SIGCONT)
    solve.worker.await_line("lease lost", job_id=solve.job.id)
    until(lambda: is_gone(solve.solver), "the late worker to kill its solver")
    solve.await_progress()
    solve.stop_and_check()


def test_a_worker_is_killed(solve):
    solve.worker.kill()
    until(lambda: is_gone(solve.solver), "the solver to die with its worker")
    solve.await_takeover()
    solve.stop_and_check()


def test_sigterm_hands_the_job_on(solve):
    solve.worker.process.terminate()
    assert solve.worker.process.wait() == 0
    assert is_gone(solve.solver)
    solve.await_takeover()
    assert "shutting down" in calls.of_kind(solve.watcher.events, job_pb2.EVENT_KIND_QUEUED)[1].text
    solve.stop_and_check()

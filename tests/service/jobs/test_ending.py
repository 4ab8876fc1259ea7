"""A long solve on one machine ends with its best schedule, whatever happens to its solver or its server."""

import os
import signal
import sys
import time

import pytest
from grpc import StatusCode

from pitplan.v1 import job_pb2, result_pb2
from pitplan.v1 import service_pb2 as pb
from pitplan.v1.job_pb2 import EVENT_KIND_INCUMBENT, EVENT_KIND_STARTED
from tests.service import calls
from tests.service.processes import Service, is_gone, serve, until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the tests send POSIX signals")


def begin(server, case, time_limit=600):
    """A job that has a schedule, its watcher, and its solver's process id."""
    job = calls.submit(server.stub, case, gap=0, time_limit=time_limit)
    watcher = calls.Watcher(job, server.stub)
    watcher.await_event(EVENT_KIND_INCUMBENT)
    return job, watcher, server.await_line("job started", job_id=job.id)["solver_pid"]


def test_a_full_size_job_is_fetched_while_it_runs_and_stopped_under_200_watchers(server, full_case):
    job, watcher, _ = begin(server, full_case)
    so_far = calls.fetch(server.stub, job)
    assert so_far.summary.reason == result_pb2.REASON_UNSPECIFIED
    assert so_far.tables and len(so_far.blocks.cut) == len(full_case.deposit.blocks.x)
    assert calls.verified_objective(full_case, so_far.schedule) == pytest.approx(so_far.summary.figures.objective)
    assert not calls.fetch(server.stub, job, schedule_only=True).tables

    streams = [server.stub.WatchJob(pb.WatchJobRequest(job_id=job.id)) for _ in range(200)]
    assert all(next(stream).event.sequence == 1 for stream in streams)
    assert calls.stop(server.stub, job).stop_requested
    for stream in streams:
        stream.cancel()
    events = watcher.await_end()
    calls.assert_complete_events(events, full_case)
    assert events[-1].result.summary.reason == result_pb2.REASON_STOPPED


def test_a_stop_keeps_the_best_schedule_when_the_solver_is_frozen(server, long_case):
    job, watcher, solver = begin(server, long_case)
    os.kill(solver, signal.SIGSTOP)
    calls.stop(server.stub, job)
    events = watcher.await_end()
    calls.assert_complete_events(events, long_case)
    assert events[-1].result.summary.reason == result_pb2.REASON_STOPPED
    until(lambda: is_gone(solver))


def test_the_time_limit_ends_a_job_whose_solver_is_frozen(server, long_case):
    job = calls.submit(server.stub, long_case, gap=0, time_limit=4)
    solver = server.await_line("job started", job_id=job.id)["solver_pid"]
    os.kill(solver, signal.SIGSTOP)
    summary = calls.watch(server.stub, job)[-1].result.summary
    assert summary.reason == result_pb2.REASON_TIME_LIMIT
    assert summary.seconds >= 4
    until(lambda: is_gone(solver))


def test_deleting_a_running_job_ends_its_solver_and_its_streams(server, long_case):
    job, _, solver = begin(server, long_case)
    stream = server.stub.WatchJob(pb.WatchJobRequest(job_id=job.id))
    next(stream)
    calls.delete(server.stub, job)
    with calls.refused(StatusCode.NOT_FOUND, "JOB_NOT_FOUND"):
        list(stream)
    until(lambda: is_gone(solver))


def test_a_solver_past_its_memory_limit_fails_its_job_and_not_the_server(tmp_path, long_case):
    with serve(tmp_path, "--memory-limit-mib", 20) as server:
        for _ in range(2):
            last = calls.solve(server.stub, long_case, gap=0)[-1]
            assert last.failure.cause == job_pb2.FAILURE_CAUSE_MEMORY_LIMIT
            assert list(last.result.summary.explanation) == ["The solver passed its memory limit of 20 MiB."]


def test_a_killed_server_takes_its_solver_with_it_and_goes_on_after_a_restart(tmp_path, started, long_case, small_case):
    first = started(serve(tmp_path))
    job, watcher, solver = begin(first, long_case)
    waiting = calls.submit(first.stub, small_case)
    first.kill()
    until(lambda: is_gone(solver), "the solver to die with its server")

    second = started(Service(tmp_path, "serve", "--listen", first.address, "--database", "sqlite:///jobs.db"))
    resumed = watcher.await_event(EVENT_KIND_STARTED, count=2)
    assert resumed.seconds > 0 and resumed.HasField("figures")
    watcher.await_event(job_pb2.EVENT_KIND_SOLVER_CHOSEN, count=2)
    calls.stop(second.stub, job)
    calls.assert_complete_events(watcher.await_end(), long_case)
    calls.assert_complete_events(calls.watch(second.stub, waiting), small_case)


def test_a_first_runs_compiling_is_announced_and_not_counted(tmp_path, long_case):
    with serve(tmp_path, environment={"NUMBA_CACHE_DIR": str(tmp_path / "empty")}) as server:
        job = calls.submit(server.stub, calls.changed(long_case, periods=40), time_limit=600)
        watcher = calls.Watcher(job, server.stub)
        announced = watcher.await_event(job_pb2.EVENT_KIND_NOTE)
        began = time.monotonic()
        searching = watcher.await_event(job_pb2.EVENT_KIND_SOLVER_CHOSEN)
        assert "Compiling" in announced.text
        assert searching.seconds - announced.seconds < (time.monotonic() - began) / 2

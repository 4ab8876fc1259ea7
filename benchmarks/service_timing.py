"""How promptly a job at the paper's size starts, stops, keeps its time limit and moves to another worker.

Run from the repository's root: python -m benchmarks.service_timing [--case CASE] [stop] [limit] [takeover]
Every time is taken by the client.
"""

import argparse
import os
import signal
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from pitplan.example import write_mine
from pitplan.files import read_case
from pitplan.v1 import service_pb2 as pb
from pitplan.v1.job_pb2 import EVENT_KIND_INCUMBENT, EVENT_KIND_STARTED
from pitplan_service.planning import kernels
from tests.service import calls
from tests.service.postgres import Postgres, find_programs
from tests.service.processes import serve, until, work

WATCHERS = 200
TIME_LIMIT = 6


def begin(server, case, time_limit=600):
    """A job that has a schedule, its watcher, and when it started."""
    job = calls.submit(server.stub, case, gap=0, time_limit=time_limit)
    watcher = calls.Watcher(job, server.stub)
    watcher.await_event(EVENT_KIND_STARTED)
    started = time.monotonic()
    watcher.await_event(EVENT_KIND_INCUMBENT)
    print(f"  first schedule {time.monotonic() - started:.1f} s after the start")
    return job, watcher, started


def freeze_solver(server, job):
    os.kill(server.await_line("job started", job_id=job.id)["solver_pid"], signal.SIGSTOP)


def stop(folder, case):
    with serve(folder) as server, ThreadPoolExecutor(WATCHERS) as threads:
        for watchers, frozen in ((0, False), (WATCHERS, False), (0, True)):
            job, watcher, _ = begin(server, case)
            streams = [server.stub.WatchJob(pb.WatchJobRequest(job_id=job.id)) for _ in range(watchers)]
            assert all(next(stream).event.sequence == 1 for stream in streams)
            draining = [threads.submit(sum, (1 for _ in stream)) for stream in streams]
            if frozen:
                freeze_solver(server, job)
            asked = time.monotonic()
            answer = calls.stop(server.stub, job)
            answered = time.monotonic() - asked
            events = watcher.await_end()
            assert all(stream.result() for stream in draining)
            print(
                f"stop, {watchers} more watchers{', solver frozen' * frozen}: answered in {answered:.2f} s "
                f"(ended: {answer.HasField('end_time')}); all had the result in {time.monotonic() - asked:.2f} s"
            )
            calls.assert_complete_events(events, case)


def limit(folder, case):
    with serve(folder) as server:
        for frozen in (False, True):
            job, watcher, started = begin(server, case, TIME_LIMIT)
            if frozen:
                freeze_solver(server, job)
            events = watcher.await_end()
            late = time.monotonic() - started - TIME_LIMIT
            print(f"limit of {TIME_LIMIT} s{', solver frozen' * frozen}: the result came {late:.2f} s after it")
            calls.assert_complete_events(events, case)


def takeover(folder, case):
    with ExitStack() as stack:
        programs = find_programs() or sys.exit("PostgreSQL is not installed.")
        database = stack.enter_context(Postgres(programs)).new_database()
        replica = stack.enter_context(serve(folder, "--workers", 0, database=database))
        workers = [stack.enter_context(work(folder, database)) for _ in range(3)]
        job, watcher, _ = begin(replica, case)
        for attempt, how in enumerate((signal.SIGKILL, signal.SIGTERM), start=1):
            holder_of(job, attempt, workers).process.send_signal(how)
            sent = time.monotonic()
            watcher.await_event(EVENT_KIND_STARTED, attempt + 1)
            print(f"{how.name} of the worker: the job moved in {time.monotonic() - sent:.1f} s")
        calls.stop(replica.stub, job)
        calls.assert_complete_events(watcher.await_end(), case)


def holder_of(job, attempt, workers):
    return until(lambda: [one for one in workers if one.lines("job started", job_id=job.id, attempt=attempt)])[0]


def main():
    parts = {"stop": stop, "limit": limit, "takeover": takeover}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", type=Path, help="by default, the full-size example")
    parser.add_argument("parts", nargs="*", default=list(parts))
    asked = parser.parse_args()
    if not kernels.are_cached():
        kernels.warm_up()
    with tempfile.TemporaryDirectory() as folder:
        case = read_case(asked.case or write_mine(Path(folder, "mine"))).message
        for name in asked.parts:
            parts[name](Path(folder), case)


if __name__ == "__main__":
    main()

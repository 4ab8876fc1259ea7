"""200 small jobs from 20 clients on PostgreSQL, beside the same solve called with no service.

Run from the repository's root: python -m benchmarks.service_throughput
"""

import argparse
import statistics
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import grpc
import psutil

from pitplan.files import read_case
from pitplan.v1 import result_pb2
from pitplan.v1.service_pb2_grpc import SchedulerServiceStub
from pitplan_service import intake, result_messages
from pitplan_service.search.run import Options
from pitplan_service.search.solve import solve
from tests.conftest import SMALL_CASE
from tests.service import calls
from tests.service.postgres import Postgres, find_programs
from tests.service.processes import CHANNEL_OPTIONS, serve, until, work

OWN_CONNECTION = (*CHANNEL_OPTIONS, ("grpc.use_local_subchannel_pool", 1))


class Deaf:
    """A listener that wants nothing."""

    def __getattr__(self, _):
        return lambda *_: False


def solve_directly(case):
    read = intake.read_case(case)
    found = solve(read.case, Options(threads=1), Deaf())
    result_messages.result_message(case, read, found.schedule, result_pb2.Summary()).SerializeToString()


def median_seconds(action, repeats=15):
    def seconds():
        began = time.perf_counter()
        action()
        return time.perf_counter() - began

    action()
    return statistics.median(seconds() for _ in range(repeats))


def run_batch(replica, case, jobs, clients):
    """The seconds taken, and each job's events."""
    stubs = [SchedulerServiceStub(grpc.insecure_channel(replica.address, OWN_CONNECTION)) for _ in range(clients)]

    def client(number):
        return [calls.solve(stubs[number], case, threads=1) for _ in range(number, jobs, clients)]

    began = time.perf_counter()
    with ThreadPoolExecutor(clients) as threads:
        streams = [events for batch in threads.map(client, range(clients)) for events in batch]
    return time.perf_counter() - began, streams


def processor_seconds(*services):
    """Used by these processes themselves, without their solvers."""
    return sum(sum(psutil.Process(service.process.pid).cpu_times()[:2]) for service in services)


def audit(streams, workers):
    """How many jobs the workers' logs show as never ended, and as started or ended more than once."""
    ids = {events[0].job_id for events in streams}
    for events in streams:
        calls.assert_complete_events(events)

    def counts(event):
        return Counter(line["job_id"] for worker in workers for line in worker.lines(event))

    until(lambda: ids <= counts("job ended").keys(), "the last log lines", seconds=5)
    started, ended = counts("job started"), counts("job ended")
    return sum(not ended[id] for id in ids), sum(started[id] > 1 or ended[id] > 1 for id in ids)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2])
    asked = parser.parse_args()
    case = read_case(SMALL_CASE).message
    direct = median_seconds(lambda: solve_directly(case))
    print(f"With no service, a solve takes {direct * 1000:.0f} ms: {1 / direct:.1f} a second on one core.")

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        programs = find_programs() or sys.exit("PostgreSQL is not installed.")
        database = stack.enter_context(Postgres(programs)).new_database()
        replica = stack.enter_context(serve(folder, "--workers", 0, database=database))
        workers = []
        for count in sorted(asked.workers):
            workers += [stack.enter_context(work(folder, database)) for _ in range(count - len(workers))]
            while not all(len(worker.lines("job ended")) > 2 for worker in workers):  # until each has loaded its solver
                run_batch(replica, case, 2 * count, 2 * count)
            alone = median_seconds(lambda: calls.solve(replica.stub, case, threads=1), repeats=9)
            before = processor_seconds(replica, *workers)
            seconds, streams = run_batch(replica, case, asked.jobs, asked.clients)
            used = processor_seconds(replica, *workers) - before
            lost, twice = audit(streams, workers)
            print(
                f"{count} worker(s): {len(streams)} jobs in {seconds:.1f} s, {len(streams) / seconds:.1f} a second; "
                f"{lost} lost, {twice} run twice; overhead {(seconds * count / len(streams) - direct) * 1000:.0f} ms "
                f"of a worker's time a job; the replica and workers use {used / len(streams) * 1000:.0f} ms of "
                f"processor time a job; one job alone takes {alone * 1000:.0f} ms."
            )


if __name__ == "__main__":
    main()

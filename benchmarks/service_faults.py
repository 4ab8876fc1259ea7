"""Faults of the database, upgrades and a crowded cluster, at full length, with the full-size example in mid-solve.

Run from the repository's root: python -m benchmarks.service_faults [--small-disk FOLDER] [TRIAL ...]
Each trial fails if a job is lost, stranded or changed. Settings are the defaults, PostgreSQL's too.
`homeless` needs root and a Python that the user nobody may run, and `disk` an empty file system of a few megabytes.
"""

import argparse
import os
import shutil
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import grpc

from pitplan.example import write_mine
from pitplan.files import read_case
from pitplan.v1 import job_pb2, result_pb2
from pitplan.v1.job_pb2 import EVENT_KIND_INCUMBENT, EVENT_KIND_SOLVER_CHOSEN
from pitplan_service.planning import kernels
from tests.service import calls
from tests.service.postgres import AS_NOBODY, NOBODY, Postgres, find_programs
from tests.service.processes import Service, patched, serve, until, work

SMALL_CASE = Path(__file__).parents[1] / "tests/cases/small/case.toml"
PROBES = ("--metrics-listen", "127.0.0.1:0")
REVOKED_SECONDS = 4
OUTAGE_SECONDS = 160
SHORT_LIMIT = 40  # of the job that ends during the outage
SUBMISSIONS = 30


class Cluster:
    def __init__(self, postgres, replicas, workers, role, url):
        self.postgres, self.replicas, self.workers, self.role, self.url = postgres, replicas, workers, role, url
        self.replica = replicas[0]

    def run_sql(self, *statements):
        return self.postgres.run_sql(self.url, *statements)

    def ready(self):
        return [not process.why_not_ready() for process in (*self.replicas, *self.workers)]


@contextmanager
def cluster(folder, replicas=1, workers=2):
    with Postgres(find_programs()) as postgres, ExitStack() as stack:
        role, url = postgres.new_role_and_database()
        serving = [stack.enter_context(serve(folder, "--workers", 0, *PROBES, database=url)) for _ in range(replicas)]
        working = [stack.enter_context(work(folder, url, *PROBES)) for _ in range(workers)]
        yield Cluster(postgres, serving, working, role, url)


def begin(server, case, time_limit=3600):
    job = calls.submit(server.stub, case, gap=0, time_limit=time_limit, threads=1)
    watcher = calls.Watcher(job, server.stub)
    watcher.await_event(EVENT_KIND_INCUMBENT)
    return job, watcher


def stop_once_it_has_gone_on(server, job, watcher):
    seconds = calls.get(server.stub, job).summary.seconds
    until(lambda: calls.get(server.stub, job).summary.seconds > seconds + 1, "the worker to write")
    attempts = calls.stop(server.stub, job).attempts
    events = watcher.await_end()
    calls.assert_complete_events(events)
    assert events[-1].result.summary.reason == result_pb2.REASON_STOPPED
    print(f"  the running job went on, in attempt {attempts}; its {len(events)} events came once and in order")
    return events[-1].result


def while_solving(folder, large, small, disturb):
    """With one worker solving, one job queued behind it, and then a new one."""
    with cluster(folder, workers=1) as running:
        job, watcher = begin(running.replica, large)
        queued = calls.submit(running.replica.stub, small)
        disturb(running)
        until(lambda: all(running.ready()))
        stop_once_it_has_gone_on(running.replica, job, watcher)
        calls.assert_complete_events(calls.watch(running.replica.stub, queued), small)
        calls.assert_complete_events(calls.solve(running.replica.stub, small), small)
        print("  the queued job and a new one finished")


def grant(folder, large, small):
    def revoke(running):
        for tables in ("ALL TABLES IN SCHEMA public", "ALL TABLES IN SCHEMA dbos"):
            running.run_sql(f"REVOKE ALL ON {tables} FROM {running.role}")
            time.sleep(REVOKED_SECONDS)
            assert not any(running.ready())
            print(f"  after {REVOKED_SECONDS} s without {tables}: {running.workers[0].why_not_ready()}")
            running.run_sql(f"GRANT ALL ON {tables} TO {running.role}")
            until(lambda: all(running.ready()))

    while_solving(folder, large, small, revoke)


def column(folder, large, small):
    def alter(running):
        time.sleep(5)  # long enough for any statement to have been prepared
        for name in ("losses", "best_sequence", "state"):
            running.run_sql(f"ALTER TABLE pitplan_jobs ALTER {name} TYPE BIGINT")
            time.sleep(2)

    while_solving(folder, large, small, alter)


def outage(folder, large, small):
    with cluster(folder, workers=3) as running:
        stub = running.replica.stub
        job, watcher = begin(running.replica, large)
        _, short_watcher = begin(running.replica, large, SHORT_LIMIT)
        running.postgres.crash()
        time.sleep(OUTAGE_SECONDS)
        assert not any(running.ready())
        running.postgres.start()
        returned = time.monotonic()
        new = calls.submit(stub, small)
        until(lambda: calls.get(stub, new).attempts, "the new job to start")
        print(f"  a new job started {time.monotonic() - returned:.1f} s after an outage of {OUTAGE_SECONDS} s")
        until(lambda: all(running.ready()))
        print(f"  every process was ready after {time.monotonic() - returned:.1f} s")
        calls.assert_complete_events(calls.watch(stub, new), small)
        events = short_watcher.await_end()
        calls.assert_complete_events(events)
        print(f"  a job with a limit of {SHORT_LIMIT} s ended during the outage, at {events[-1].seconds:.1f} s")
        stop_once_it_has_gone_on(running.replica, job, watcher)


def crowd(folder, large, small):
    with cluster(folder, replicas=2, workers=10) as running, ThreadPoolExecutor(SUBMISSIONS) as threads:

        def connections():
            return running.run_sql(f"SELECT count(*) FROM pg_stat_activity WHERE usename = '{running.role}'")[0][0]

        time.sleep(20)
        most = idle = connections()
        solves = [threads.submit(calls.solve, running.replicas[n % 2].stub, small) for n in range(SUBMISSIONS)]
        while not all(solve.done() for solve in solves):
            most = max(most, connections())
            time.sleep(0.1)
        for solve in solves:
            calls.assert_complete_events(solve.result(), small)  # these calls are never tried again
        [(allowed,)] = running.run_sql("SHOW max_connections")
        print(f"  {SUBMISSIONS} at once, none refused; {idle} connections when idle and {most} at most, of {allowed}")


def upgrade(folder, large, small):
    later_release = patched(folder, "pitplan_service.deposit.clustering.bricks", "GEOLOGY_SHARE = 0.2")
    with Postgres(find_programs()) as postgres:
        url = postgres.new_database()
        with serve(folder, database=url) as old:
            job, _ = begin(old, large)
            drawn = calls.validate(old.stub, large)
            old.terminate()
        with serve(folder, database=url, environment=later_release) as new:
            watcher = calls.Watcher(job, new.stub)
            watcher.await_event(EVENT_KIND_SOLVER_CHOSEN, count=2)
            stop_once_it_has_gone_on(new, job, watcher)
            redrawn = calls.validate(new.stub, large)
    assert (drawn.cuts, drawn.arcs) != (redrawn.cuts, redrawn.arcs)
    assert not any("does not fit" in event.text for event in watcher.events)
    print(f"  its release drew {drawn.cuts} cuts with {drawn.arcs} arcs; the next, {redrawn.cuts} with {redrawn.arcs}")


def copy(folder, large, small):
    with serve(folder) as server:
        ended = [calls.solve(server.stub, small)[-1] for _ in range(2)]
        job, _ = begin(server, large)
        server.terminate()
    (elsewhere := folder / "elsewhere").mkdir()
    shutil.copy(folder / "jobs.db", elsewhere)
    with serve(elsewhere) as server:
        results = [calls.fetch(server.stub, job_pb2.Job(id=end.job_id)) for end in ended]
        assert calls.as_bytes(results) == calls.as_bytes(end.result for end in ended)
        print("  a copy of the .db alone has both finished jobs")
        watcher = calls.Watcher(job, server.stub)
        watcher.await_event(EVENT_KIND_SOLVER_CHOSEN, count=2)
        stop_once_it_has_gone_on(server, job, watcher)


def homeless(folder, large, small):
    os.chown(folder, NOBODY, NOBODY)
    environment = {"HOME": "/nonexistent", "XDG_CACHE_HOME": "", "NUMBA_CACHE_DIR": "", "TMPDIR": str(folder)}
    arguments = ("serve", "--listen", "127.0.0.1:0")
    with Service(folder, *arguments, environment=environment, launcher=AS_NOBODY) as server:
        job = calls.submit(server.stub, large, time_limit=20)
        until(lambda: calls.get(server.stub, job).HasField("end_time"), "compiling and solving", seconds=900)
        events = calls.watch(server.stub, job)
    calls.assert_complete_events(events)
    assert not events[-1].HasField("failure")
    print(f"  as nobody, the job ended with an objective of {events[-1].figures.objective:,.0f}")


def disk(folder, large, small, small_disk):
    file = small_disk / "jobs.db"
    with serve(folder, *PROBES, database=f"sqlite:///{file}") as server:
        filler = small_disk / "filler"
        filler.write_bytes(bytes(shutil.disk_usage(small_disk).free))
        try:
            calls.submit(server.stub, large)
            raise AssertionError("the disk was not small enough")
        except grpc.RpcError as refusal:
            print(f"  refused: {refusal.details()}")
        print(f"  not ready: {until(server.why_not_ready)}")
        filler.unlink()
        until(lambda: not server.why_not_ready())
        calls.assert_complete_events(calls.solve(server.stub, small), small)
        print("  with room again, a job finished")


def main():
    trials = {trial.__name__: trial for trial in (grant, column, outage, crowd, upgrade, copy, homeless, disk)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", nargs="*", metavar="TRIAL", help=f"of {', '.join(trials)}; the first six if none")
    parser.add_argument("--small-disk", type=Path)
    asked = parser.parse_args()
    if unknown := set(asked.trials) - set(trials):
        parser.error(f"there is no trial {unknown.pop()}")
    if "disk" in asked.trials and not asked.small_disk:
        parser.error("disk needs --small-disk")
    kernels.warm_up()
    with tempfile.TemporaryDirectory() as example:
        large = read_case(write_mine(Path(example))).message
    small = read_case(SMALL_CASE).message
    for name in asked.trials or list(trials)[:6]:
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            trials[name](Path(folder), large, small, *([asked.small_disk] if name == "disk" else []))
            assert Service.new_faults() == []


if __name__ == "__main__":
    main()

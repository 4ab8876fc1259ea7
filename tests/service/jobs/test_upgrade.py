"""Jobs go on under a later release: those of release 1.0, and those whose cuts it would draw differently."""

import shutil
import sys

import pytest

from pitplan.v1 import job_pb2, result_pb2
from pitplan.v1.job_pb2 import EVENT_KIND_INCUMBENT, EVENT_KIND_NOTE, EVENT_KIND_SOLVER_CHOSEN, EVENT_KIND_STARTED
from tests import release_1_0
from tests.service import calls
from tests.service.processes import patched, serve, until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the tests send POSIX signals")

DRAWS_OTHER_CUTS = ("pitplan_service.deposit.clustering.bricks", "GEOLOGY_SHARE = 0.5")


def begin(server, case):
    """A long job, once it has a schedule that digs something, and a bound."""

    def has_both():
        summary = calls.get(server.stub, job).summary
        return summary.figures.npv and summary.HasField("bound")

    job = calls.submit(server.stub, case, gap=0, time_limit=600)
    until(has_both, "a schedule and a bound")
    return job


def go_on_and_stop(server, job, incumbents=1):
    watcher = calls.Watcher(job, server.stub)
    watcher.await_event(EVENT_KIND_SOLVER_CHOSEN, count=2)
    watcher.await_event(EVENT_KIND_INCUMBENT, count=incumbents)
    calls.stop(server.stub, job)
    return watcher.await_end()


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_a_database_of_release_1_0_opens_whole_and_goes_on(
    request, kind, first_release, tmp_path, small_case, long_case
):
    database = request.getfixturevalue("postgres").new_database() if kind == "postgres" else None
    with serve(
        tmp_path, "--lease-seconds", 2, database=database, environment=release_1_0.environment(first_release)
    ) as old:
        finished = calls.submit(old.stub, small_case, request_id="once", gap=0)
        stopped = begin(old, long_case)
        calls.stop(old.stub, stopped)
        before = {job.id: calls.watch(old.stub, job) for job in (finished, stopped)}
        running = begin(old, long_case)
        queued = calls.submit(old.stub, small_case, gap=0)

    with serve(tmp_path, "--lease-seconds", 2, database=database) as new:
        for job in (finished, stopped):
            assert calls.as_bytes(calls.watch(new.stub, job)) == calls.as_bytes(before[job.id])
        assert calls.submit(new.stub, small_case, request_id="once", gap=0).id == finished.id

        events = go_on_and_stop(new, running)
        resumed = calls.of_kind(events, EVENT_KIND_STARTED)[1]
        assert resumed.HasField("figures") and not resumed.HasField("bound")  # that release could prove a false one
        result = events[-1].result
        assert calls.verified_objective(long_case, result.schedule) >= resumed.figures.objective - 1e-6

        events = calls.watch(new.stub, queued)
        calls.assert_complete_events(events, small_case)
        assert events[-1].result.summary.status == result_pb2.STATUS_OPTIMAL


def test_a_copied_file_holds_a_job_and_its_cuts_under_a_release_that_draws_others(tmp_path, long_block_case):
    with serve(tmp_path) as old:
        job = begin(old, long_block_case)
        before = calls.fetch(old.stub, job)
        old.terminate()
    (elsewhere := tmp_path / "elsewhere").mkdir()
    shutil.copy(tmp_path / "jobs.db", elsewhere)
    with serve(elsewhere, environment=patched(tmp_path, *DRAWS_OTHER_CUTS)) as new:
        assert calls.fetch(new.stub, job).cuts == before.cuts
        events = go_on_and_stop(new, job)
        drawn_now = calls.solve(new.stub, long_block_case, gap=1e9)[-1].result.blocks.cut
    calls.assert_complete_events(events, long_block_case)
    assert (events[-1].result.cuts, events[-1].result.blocks.cut) == (before.cuts, before.blocks.cut)
    assert drawn_now != before.blocks.cut


def test_a_job_of_release_1_0_whose_cuts_are_lost_says_so_and_starts_again(first_release, tmp_path, long_block_case):
    with serve(tmp_path, environment=release_1_0.environment(first_release)) as old:
        job = begin(old, long_block_case)
        old.terminate()
    with serve(tmp_path, environment=patched(tmp_path, *DRAWS_OTHER_CUTS)) as new:
        watcher = calls.Watcher(job, new.stub)
        notes = until(lambda: [e for e in calls.of_kind(watcher.events, EVENT_KIND_NOTE) if "starts again" in e.text])
        assert not notes[0].HasField("figures") and not notes[0].HasField("bound")
        so_far = len(calls.of_kind(watcher.events[: notes[0].sequence], EVENT_KIND_INCUMBENT))
        last = go_on_and_stop(new, job, incumbents=so_far + 1)[-1]
    assert last.failure == job_pb2.Failure()
    assert last.result.summary.status == result_pb2.STATUS_FEASIBLE and last.result.tables

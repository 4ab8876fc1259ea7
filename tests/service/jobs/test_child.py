"""A child's side of a solve, run in this process with searches that misbehave on cue."""

import dataclasses
import io
import threading
import time

import pytest

from pitplan.v1 import job_pb2, result_pb2
from pitplan.v1 import service_pb2 as pb
from pitplan_service import intake, result_messages
from pitplan_service.jobs.child import solving, tasks, wire
from pitplan_service.jobs.child.inbox import Inbox
from pitplan_service.jobs.child.wire import Frame, Kind
from pitplan_service.jobs.limits import SCHEDULES_KEPT
from pitplan_service.search.run import Options
from pitplan_service.search.solve import solve
from pitplan_service.solvers import SolverFailure
from tests.service import calls


class Incumbents(list):
    def incumbent(self, schedule, figures):
        self.append((schedule, figures))

    def __getattr__(self, _):
        return lambda *_: False


@pytest.fixture
def found(small_case):
    """Real schedules with their figures, worst first."""
    solve(intake.read_case(small_case).case, Options(gap=0), incumbents := Incumbents())
    assert len(incumbents) >= 2
    return incumbents


def perform(case, stop=None, time_limit=600, stored=b"", summary=None, **options):
    """The events that a child sends, and its last frame."""
    job = job_pb2.Job(options={"time_limit": time_limit, **options}, summary=summary)
    blobs = (pb.SubmitJobRequest(case=case).SerializeToString(), job.SerializeToString(), stored, b"")
    frames = []
    request = Frame(Kind.SOLVE, blobs, {"threads": 1, "origin": time.monotonic(), "memory_limit": 2**33})
    last = tasks.perform(request, frames.append, stop or threading.Event())
    return [job_pb2.Event.FromString(frame.blobs[0]) for frame in frames if frame.kind == Kind.NEWS], last


def test_a_search_that_ignores_a_stop_is_left_behind_and_its_best_schedule_kept(monkeypatch, small_case, found):
    stop, released = threading.Event(), threading.Event()

    def stuck(case, options, listener, start):
        listener.incumbent(*found[-1])
        stop.set()
        released.wait()

    monkeypatch.setattr(solving, "plan", stuck)
    _, last = perform(small_case, stop)
    released.set()
    result = result_pb2.Result.FromString(last.blobs[0])
    assert (result.summary.status, result.summary.reason) == (result_pb2.STATUS_FEASIBLE, result_pb2.REASON_STOPPED)
    assert result.summary.figures.objective == found[-1][1].objective
    assert result.schedule.tonnes
    assert not last.facts["is_clean"]


def test_the_last_of_a_flood_is_sent_even_when_the_search_then_fails(monkeypatch, small_case, found):
    def flooding(case, options, listener, start):
        for _ in range(5000):
            listener.incumbent(*found[0])
        listener.incumbent(*found[-1])
        raise ZeroDivisionError("in cut 7")

    monkeypatch.setattr(solving, "plan", flooding)
    events, last = perform(small_case)
    assert len(events) < 1000
    assert events[-1].figures.objective == found[-1][1].objective
    assert "in cut 7" in job_pb2.Failure.FromString(last.blobs[0]).message
    assert "in cut 7" not in str(last.facts["trace"])


def test_after_a_takeover_nothing_worse_than_what_was_streamed_is_sent(monkeypatch, small_case, found):
    best, figures = found[-1]

    def forgetful(case, options, listener, start):
        assert start.tonnes.sum() == pytest.approx(best.tonnes.sum())
        listener.incumbent(*found[0])
        listener.bound(figures.objective + 2)
        return solve(case, Options(gap=1e9), Incumbents())

    monkeypatch.setattr(solving, "plan", forgetful)
    events, last = perform(small_case, **earlier_attempt(small_case, best, figures, bound=figures.objective + 1))
    result = result_pb2.Result.FromString(last.blobs[0])
    assert events == []
    assert (result.summary.figures.objective, result.summary.bound) == (figures.objective, figures.objective + 1)
    assert sum(result.schedule.tonnes) == pytest.approx(best.tonnes.sum())


def earlier_attempt(case, schedule, figures, bound):
    """The arguments of `perform` for a job that had published these."""
    stored = result_messages.schedule_message(intake.read_case(case).case, schedule).SerializeToString()
    return {"stored": stored, "summary": {"figures": result_messages.figures_message(figures), "bound": bound}}


def summary_of(last):
    assert last.kind == Kind.DONE, last
    return result_pb2.Result.FromString(last.blobs[0]).summary


def test_an_earlier_attempts_bound_is_withdrawn_once_a_schedule_passes_it(small_case, found):
    worst, best = found[0][1].objective, found[-1][1].objective
    events, last = perform(small_case, **earlier_attempt(small_case, *found[0], bound=(worst + best) / 2))
    summary = summary_of(last)
    assert list(summary.faults) == [result_pb2.FAULT_WITHDRAWN_BOUND]
    assert (summary.status, summary.bound) == (result_pb2.STATUS_OPTIMAL, pytest.approx(best))  # as proven anew
    assert all(event.bound >= event.figures.objective for event in events if event.HasField("bound"))


def test_an_earlier_schedule_that_this_release_values_otherwise_is_published_anew(small_case, found):
    schedule, figures = found[-1]
    overvalued = dataclasses.replace(figures, npv=2 * figures.npv)
    events, last = perform(small_case, **earlier_attempt(small_case, schedule, overvalued, bound=3 * figures.npv))
    assert "does not fit" in events[0].text
    assert summary_of(last).figures.objective == pytest.approx(figures.objective)
    assert not summary_of(last).faults


def test_a_schedule_on_redrawn_cuts_is_sent_with_them_and_gives_the_result(monkeypatch, long_block_case):
    fewer = calls.changed(long_block_case)
    fewer.deposit.blocks.cut_rules.count = 8
    redrawn = intake.read_case(fewer)

    def redrawing(case, options, listener, start):
        listener.bound(1e9)
        outcome = solve(redrawn.case, Options(gap=0.1), Incumbents())
        listener.incumbent_on_new_cuts(redrawn, outcome.schedule, outcome.figures)
        return outcome

    monkeypatch.setattr(solving, "plan", redrawing)
    _, last = perform(long_block_case)
    result = result_pb2.Result.FromString(last.blobs[0])
    assert list(result.blocks.cut) == list(redrawn.block_cut)
    assert (result.summary.status, result.summary.HasField("bound")) == (result_pb2.STATUS_FEASIBLE, False)


def test_the_search_gets_the_memory_limit_and_a_solvers_failure_is_told_in_its_words(monkeypatch, small_case):
    def failing(case, options, listener, start):
        raise SolverFailure(f"CPLEX cannot work in {options.memory_limit} bytes.")

    monkeypatch.setattr(solving, "plan", failing)
    _, last = perform(small_case)
    assert job_pb2.Failure.FromString(last.blobs[0]).message == f"CPLEX cannot work in {2**33} bytes."


def test_a_worker_refuses_a_rule_that_a_later_replica_accepted(small_case):
    small_case.MergeFromString(b"\xc0\x3e\x01")
    _, last = perform(small_case)
    assert [finding.code for finding in job_pb2.Failure.FromString(last.blobs[0]).findings] == ["unknown_field"]


def test_a_child_never_waits_for_its_parent_and_the_latest_schedules_are_held():
    inbox = Inbox()
    for number in range(5000):
        inbox.put(Frame(Kind.NEWS, (b"event", b"schedule %d" % number, b"")))
    inbox.close()
    frames = inbox.take_all(timeout=0)
    assert len(frames) == 5000 and inbox.is_exhausted
    held = [frame.blobs[1] for frame in frames if frame.blobs[1]]
    assert held == [b"schedule %d" % number for number in range(5000 - SCHEDULES_KEPT, 5000)]


def test_a_frame_cut_short_by_a_death_is_not_delivered():
    pipe = io.BytesIO()
    frames = [Frame(Kind.NEWS, (b"event\n", b"")), Frame(Kind.DONE, (b"result",), {"is_clean": True})]
    for frame in frames:
        wire.write(pipe, frame)
    assert list(wire.read(io.BytesIO(pipe.getvalue()))) == frames
    assert list(wire.read(io.BytesIO(pipe.getvalue()[:-1]))) == frames[:1]

"""A child's side of a solve, run in this process with searches that misbehave on cue."""

import io
import threading
import time

import pytest

from pitplan.v1 import job_pb2, result_pb2
from pitplan.v1 import service_pb2 as pb
from pitplan_service import intake, result_messages
from pitplan_service.jobs.child import solving, tasks, wire
from pitplan_service.jobs.child.wire import Frame, Kind
from pitplan_service.search.run import Options
from pitplan_service.search.solve import solve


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


def perform(case, stop=None, time_limit=600, stored=b"", summary=None):
    """The events that a child sends, and its last frame."""
    job = job_pb2.Job(options={"time_limit": time_limit}, summary=summary)
    blobs = (pb.SubmitJobRequest(case=case).SerializeToString(), job.SerializeToString(), stored)
    frames = []
    request = Frame(Kind.SOLVE, blobs, {"threads": 1, "origin": time.monotonic()})
    last = tasks.perform(request, frames.append, stop or threading.Event())
    return [job_pb2.Event.FromString(frame.blobs[0]) for frame in frames if frame.kind == Kind.NEWS], last


def test_a_search_that_ignores_a_stop_is_left_behind_and_its_best_schedule_kept(monkeypatch, small_case, found):
    stop, released = threading.Event(), threading.Event()

    def stuck(case, options, listener, start):
        listener.incumbent(*found[-1])
        stop.set()
        released.wait()

    monkeypatch.setattr(solving, "solve", stuck)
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

    monkeypatch.setattr(solving, "solve", flooding)
    events, last = perform(small_case)
    assert len(events) < 1000
    assert events[-1].figures.objective == found[-1][1].objective
    assert "in cut 7" in job_pb2.Failure.FromString(last.blobs[0]).message
    assert "in cut 7" not in str(last.facts["trace"])


def test_after_a_takeover_nothing_worse_than_what_was_streamed_is_sent(monkeypatch, small_case, found):
    best, figures = found[-1]
    stored = result_messages.schedule_message(intake.read_case(small_case).case, best).SerializeToString()
    summary = {"figures": {"objective": figures.objective}, "bound": figures.objective + 1}

    def forgetful(case, options, listener, start):
        assert start.tonnes.sum() == pytest.approx(best.tonnes.sum())
        listener.incumbent(*found[0])
        listener.bound(figures.objective + 2)
        return solve(case, Options(gap=1e9), Incumbents())

    monkeypatch.setattr(solving, "solve", forgetful)
    events, last = perform(small_case, stored=stored, summary=summary)
    result = result_pb2.Result.FromString(last.blobs[0])
    assert events == []
    assert (result.summary.figures.objective, result.summary.bound) == (figures.objective, figures.objective + 1)
    assert sum(result.schedule.tonnes) == pytest.approx(best.tonnes.sum())


def test_a_frame_cut_short_by_a_death_is_not_delivered():
    pipe = io.BytesIO()
    frames = [Frame(Kind.NEWS, (b"event\n", b"")), Frame(Kind.DONE, (b"result",), {"is_clean": True})]
    for frame in frames:
        wire.write(pipe, frame)
    assert list(wire.read(io.BytesIO(pipe.getvalue()))) == frames
    assert list(wire.read(io.BytesIO(pipe.getvalue()[:-1]))) == frames[:1]

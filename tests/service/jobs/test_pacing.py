import numpy as np
import pytest

from pitplan.v1 import job_pb2
from pitplan_service.jobs.child.pacing import Pacer, Report
from pitplan_service.model.schedule import Schedule


def incumbent(objective, rows=10):
    column = np.zeros(rows, np.int64)
    event = job_pb2.Event(kind=job_pb2.EVENT_KIND_INCUMBENT, figures={"objective": objective})
    return Report(event, Schedule(column, column, column, column, column))


def objectives_sent(pacer, times, rows=10):
    sent = []
    for objective, seconds in enumerate(times):
        pacer.add(incumbent(objective, rows))
        sent += pacer.due(seconds)
    return [report.event.figures.objective for report in sent + pacer.rest()]


def test_a_handful_of_incumbents_are_all_sent_at_once():
    assert objectives_sent(Pacer(300, 0), [0.01] * 20) == list(range(20))


@pytest.mark.parametrize("time_limit", [10, 3600, 604_800])
def test_a_flood_is_bounded_and_keeps_its_first_and_last(time_limit):
    sent = objectives_sent(Pacer(time_limit, 0), np.linspace(0, time_limit, 20_000))
    assert (sent[0], sent[-1]) == (0, 19_999)
    assert 50 < len(sent) <= 5051
    assert sent == sorted(set(sent))


def test_large_schedules_are_sent_about_once_a_second():
    assert len(objectives_sent(Pacer(300, 0), np.linspace(0, 10, 100), rows=150_000)) in (10, 11)


def test_the_first_schedule_does_not_wait_behind_a_flood_of_notes():
    pacer = Pacer(300, 0)
    for _ in range(1000):
        pacer.add(Report(job_pb2.Event(kind=job_pb2.EVENT_KIND_NOTE)))
        pacer.due(0)
    pacer.add(first := incumbent(1))
    assert pacer.due(0) == [first]
    assert len(pacer.rest()) == 10


def test_a_waiting_incumbent_goes_out_when_its_time_comes():
    pacer = Pacer(300, events_so_far=50)
    pacer.add(incumbent(1))
    pacer.due(0)
    pacer.add(second := incumbent(2))
    assert pacer.due(0.1) == []
    assert pacer.due(0.5) == [second]

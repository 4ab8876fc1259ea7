"""One watcher's stream: each event once and in order, with heartbeats when there is nothing to say."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import wait

from pitplan.v1 import job_pb2
from pitplan.v1 import service_pb2 as pb
from pitplan_service.api.errors import callers_fault
from pitplan_service.jobs.feed import Feed
from pitplan_service.jobs.summary import event_of, has_ended

HEARTBEAT_SECONDS = 2.0
TICK_SECONDS = 0.5


class Watch:
    """Gives serialised WatchJobResponses, which are also SolveResponses. `check_may_go_on` raises to end the stream."""

    def __init__(self, feed: Feed, send_schedules: bool, check_may_go_on: Callable[[], None]) -> None:
        self._feed, self._send_schedules, self._check_may_go_on = feed, send_schedules, check_may_go_on
        self._spoke = time.monotonic()

    def responses(self, sequence: int) -> Iterator[bytes]:
        job = self._feed.job
        while not (has_ended(job) and sequence >= job.last_sequence):
            self._check_may_go_on()
            job, events = self._feed.after(sequence, self._wait_seconds())
            for event in events:
                yield from self._tell(event)
            sequence += len(events)
            if not events:
                yield from self._heartbeat(event_of(job, job_pb2.EVENT_KIND_HEARTBEAT))
        if refusal := callers_fault(job.failure):
            raise refusal

    def _tell(self, event: job_pb2.Event) -> Iterator[bytes]:
        wants_schedule = self._send_schedules and event.kind == job_pb2.EVENT_KIND_INCUMBENT
        if wants_schedule or event.kind == job_pb2.EVENT_KIND_FINISHED:
            loaded = self._feed.loaded(event)
            while not wait([loaded], self._wait_seconds()).done:
                self._check_may_go_on()
                yield from self._heartbeat(_as_heartbeat(event))
            yield loaded.result()
        else:
            yield pb.WatchJobResponse(event=event).SerializeToString()
        self._spoke = time.monotonic()

    def _heartbeat(self, heartbeat: job_pb2.Event) -> Iterator[bytes]:
        if time.monotonic() - self._spoke >= HEARTBEAT_SECONDS:
            yield pb.WatchJobResponse(event=heartbeat).SerializeToString()
            self._spoke = time.monotonic()

    def _wait_seconds(self) -> float:
        return max(0.0, min(TICK_SECONDS, self._spoke + HEARTBEAT_SECONDS - time.monotonic()))


def _as_heartbeat(event: job_pb2.Event) -> job_pb2.Event:
    heartbeat = job_pb2.Event()
    heartbeat.CopyFrom(event)
    heartbeat.kind, heartbeat.sequence, heartbeat.text = job_pb2.EVENT_KIND_HEARTBEAT, 0, ""
    return heartbeat

"""Frames that a child has sent and its parent has not yet taken.

A child never waits for its parent, which may itself be waiting for the database. Pacing bounds the number of
events. Their schedules are bounded here, as the store would bound them: older ones are let go.
"""

import threading
from dataclasses import replace

from pitplan_service.jobs.child.wire import Frame, Kind
from pitplan_service.jobs.limits import schedules_kept


class Inbox:
    def __init__(self) -> None:
        self.is_exhausted = False  # it is closed, and all of it has been taken
        self._frames: list[Frame] = []
        self._with_schedule: list[int] = []  # indices into the frames
        self._closed = False
        self._change = threading.Condition()

    def put(self, frame: Frame) -> None:
        with self._change:
            self._frames.append(frame)
            if frame.kind == Kind.NEWS and (schedule := frame.blobs[1]):
                self._with_schedule.append(len(self._frames) - 1)
                while len(self._with_schedule) > schedules_kept(len(schedule)):
                    self._drop_schedule(self._with_schedule.pop(0))
            self._change.notify()

    def close(self) -> None:
        with self._change:
            self._closed = True
            self._change.notify()

    def take_all(self, timeout: float) -> list[Frame]:
        """After waiting up to `timeout` for the first."""
        with self._change:
            self._change.wait_for(lambda: self._frames or self._closed, timeout)
            frames, self._frames, self._with_schedule = self._frames, [], []
            self.is_exhausted = self._closed
        return frames

    def _drop_schedule(self, index: int) -> None:
        event, _, cuts = self._frames[index].blobs
        self._frames[index] = replace(self._frames[index], blobs=(event, b"", cuts))

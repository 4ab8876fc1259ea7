"""A child process, as its parent holds it."""

import os
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import IO

import psutil

from pitplan_service.jobs.child import wire
from pitplan_service.jobs.child.inbox import Inbox
from pitplan_service.jobs.child.wire import Frame
from pitplan_service.settings import MIB

MEMORY_CHECK_SECONDS = 0.25


class Child:
    def __init__(self, memory_limit_mib: int) -> None:
        self.threads: int | None = None  # HiGHS fixes its thread count for the life of a process
        self.tasks = 0
        self.is_warm = False  # it has been told to load the solvers
        self.memory_limit_mib = memory_limit_mib
        self._memory_checked = time.monotonic()
        self._passed_memory_limit = False
        self._to_send: queue.SimpleQueue[Frame | None] = queue.SimpleQueue()
        self._inbox = Inbox()
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("PITPLAN_", "PG"))}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "pitplan_service.jobs.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=inherited,
            start_new_session=True,
        )
        self.pid = self._process.pid
        threading.Thread(target=self._write, args=[self._process.stdin], daemon=True).start()
        threading.Thread(target=self._read, args=[self._process.stdout], daemon=True).start()

    def send(self, frame: Frame) -> None:
        """Returns at once, even if the child is not reading."""
        self._to_send.put(frame)

    def receive(self, timeout: float) -> list[Frame]:
        """All that has arrived, after waiting up to `timeout` for the first."""
        return self._inbox.take_all(timeout)

    @property
    def silent(self) -> bool:
        """Its output has closed, and all of it has been received."""
        return self._inbox.is_exhausted

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def memory_mib(self) -> float:
        total = 0
        for process in self._family():
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total / MIB

    def enforce_memory_limit(self) -> bool:
        """Kill it if it is past its limit, and tell whether it ever was. Cheap to call often."""
        if time.monotonic() - self._memory_checked >= MEMORY_CHECK_SECONDS:
            self._memory_checked = time.monotonic()
            if self.memory_mib() > self.memory_limit_mib:
                self._passed_memory_limit = True
                self.kill()
        return self._passed_memory_limit

    def how_it_died(self) -> str:
        try:
            code = self._process.wait(1)
        except subprocess.TimeoutExpired:
            return "stopped answering"
        if code >= 0:
            return f"exited with code {code}"
        hint = ", perhaps because the machine ran out of memory" if code == -9 else ""
        return f"was ended by signal {-code} ({signal.strsignal(-code)}){hint}"

    def kill(self) -> None:
        for process in self._family():
            with suppress(psutil.Error):
                process.kill()
        self._to_send.put(None)

    def wait(self, timeout: float) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout)

    def _family(self) -> list[psutil.Process]:
        """With its descendants: in a Windows virtual environment, the process started is only a launcher."""
        with suppress(psutil.Error):
            if self.is_alive():
                process = psutil.Process(self.pid)
                return [process, *process.children(recursive=True)]
        return []

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while frame := self._to_send.get():
                wire.write(pipe, frame)
                del frame

    def _read(self, pipe: IO[bytes]) -> None:
        with suppress(OSError, ValueError), pipe:
            for frame in wire.read(pipe):
                self._inbox.put(frame)
                del frame
        self._inbox.close()
        self._process.wait()

"""Children started ahead of need, because importing the solvers takes far longer than a small solve."""

import threading
from concurrent.futures import ThreadPoolExecutor

import psutil

from pitplan_service.jobs.child.process import Child
from pitplan_service.jobs.child.wire import Frame, Kind
from pitplan_service.settings import MIB, Settings

# A child that ended its task cleanly takes another, unless it has grown or aged enough to be worth replacing.
REUSE_BELOW_MIB = 600
REUSE_TASKS = 500


class Pool:
    def __init__(self, settings: Settings) -> None:
        share = 0.8 * psutil.virtual_memory().total / MIB / max(settings.workers, 1)
        self._memory_limit_mib = settings.memory_limit_mib or int(share)
        self._most_idle = settings.workers + 1
        self._idle: list[Child] = []
        self._busy: set[Child] = set()
        self._closed = False
        self._lock = threading.Lock()
        # Linux kills a child when the thread that started it ends, so one lasting thread starts them all.
        self._starter = ThreadPoolExecutor(1, "child-starter")

    def keep_spare(self, for_solving: bool) -> None:
        """Have a child waiting. For solving, it also loads the solvers and kernels."""
        with self._lock:
            self._drop_dead()
            if self._closed:
                return
            if not self._idle:
                self._idle.append(self._start())
            if for_solving and not any(child.is_warm for child in self._idle):
                self._idle[-1].is_warm = True
                self._idle[-1].send(Frame(Kind.PRELOAD))

    def take(self, threads: int | None = None) -> Child:
        """`threads` is given for a solve."""
        with self._lock:
            self._drop_dead()
            fitting = [child for child in self._idle if threads is None or child.threads in (None, threads)]
            if fitting:
                wants_warm = threads is not None  # other tasks leave the warm children to the solves
                child = max(fitting, key=lambda child: child.is_warm == wants_warm)
                self._idle.remove(child)
            else:
                child = self._start()
            self._busy.add(child)
        child.tasks += 1
        if threads is not None:
            child.threads = threads
        return child

    def give_back(self, child: Child, is_clean: bool) -> None:
        reusable = is_clean and child.tasks < REUSE_TASKS and child.memory_mib() < REUSE_BELOW_MIB
        with self._lock:
            self._busy.discard(child)
            if reusable and not self._closed:
                self._idle.append(child)
            else:
                child.kill()
            if len(self._idle) > self._most_idle:
                self._idle.pop(0).kill()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            children = [*self._idle, *self._busy]
        for child in children:
            child.kill()
        for child in children:
            child.wait(2)

    def _start(self) -> Child:
        return self._starter.submit(Child, self._memory_limit_mib).result()

    def _drop_dead(self) -> None:
        for child in [child for child in self._idle if not child.is_alive()]:
            self._idle.remove(child)
            child.kill()

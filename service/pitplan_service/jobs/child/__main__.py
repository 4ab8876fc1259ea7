"""A child's life: take one task after another from its parent, and die with it."""

import contextlib
import ctypes
import importlib
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO

from pitplan._allocator import return_freed_memory
from pitplan_service.jobs.child import wire
from pitplan_service.jobs.child.wire import Frame, Kind

_PR_SET_PDEATHSIG = 1


def main() -> None:
    _tie_to_parent()
    return_freed_memory()
    requests: queue.SimpleQueue[Frame] = queue.SimpleQueue()
    stop = threading.Event()
    send = partial(wire.write, wire.private_output())
    threading.Thread(target=_listen, args=[wire.private_input(), requests, stop], daemon=True).start()

    from pitplan_service.jobs.child import tasks  # slow, so only once the parent's death would be noticed

    # A broken installation has shown in the parent's log by now. From here on, a warning might quote a deposit.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    preloads: list[Callable[[], object]] = []
    while True:
        while preloads and requests.empty():
            with contextlib.suppress(Exception):  # the task that needs it will report the fault
                preloads.pop(0)()
        request = requests.get()
        if request.kind == Kind.PRELOAD:
            preloads = _preloads()
        else:
            send(tasks.perform(request, send, stop))
        del request


def _tie_to_parent() -> None:
    # A signal to the whole process group is for the parent, which hands the job on.
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    if sys.platform == "linux":
        # `_listen` cannot act while native code holds the interpreter's lock; the kernel can.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        with contextlib.suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")  # when memory runs out, take this before the worker


def _listen(pipe: IO[bytes], requests: queue.SimpleQueue[Frame], stop: threading.Event) -> None:
    try:
        for frame in wire.read(pipe):
            if frame.kind == Kind.STOP:
                stop.set()
            else:
                stop.clear()
                requests.put(frame)
            del frame
    finally:
        os._exit(0)


def _preloads() -> list[Callable[[], object]]:
    """In small steps, so that a task that arrives meanwhile waits for one at most."""
    modules = ("pitplan_service.search.solve", "pitplan_service.solvers.cplex", "numba")
    return [*(partial(importlib.import_module, module) for module in modules), _load_kernels]


def _load_kernels() -> None:
    from pitplan_service.planning import kernels

    if kernels.are_cached():
        kernels.warm_up()


if __name__ == "__main__":
    main()

"""Running a node until it is told to go, and leaving nothing behind."""

import dataclasses
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import NoReturn
from urllib.parse import quote

from pitplan_service import logs
from pitplan_service.jobs.child import wire
from pitplan_service.jobs.child.pool import Pool
from pitplan_service.settings import BadSetting, Limits, Listening, Settings

TICK_SECONDS = 0.2
DRAIN_SECONDS = 8.0

# The embedded server shares its machine with no one, and has no operator to raise a limit.
_ANY = 2**31 - 1
_OWN_MACHINE = Limits(
    max_upload_mib=2000,
    max_blocks=_ANY,
    max_cuts=_ANY,
    max_periods=_ANY,
    max_model_size=2**62,
    max_export_size=2**62,
    max_time_limit=1e9,
    max_queued_jobs=_ANY,
)


def run(settings: Settings, listening: Listening | None, limits: Limits) -> NoReturn:
    """`serve` and `worker`. SIGTERM or Ctrl-C hands jobs on."""
    leave = threading.Event()
    _on_signals(("SIGTERM", "SIGINT", "SIGBREAK"), leave)
    _exit(_live(settings, listening, limits, leave, lambda address: logs.info("listening", address=address)))


def run_embedded(settings: Settings) -> NoReturn:
    """Serve the parent alone: it sends a token on standard input, and the server ends when that closes."""
    leave = threading.Event()
    _on_signals(("SIGTERM", "SIGHUP"), leave)
    _on_signals(("SIGINT", "SIGBREAK"), threading.Event())  # Ctrl-C is for the parent, which stops the job
    parent, answers = wire.private_input(), wire.private_output()
    token = parent.readline().decode(errors="replace").strip()
    if not token:
        raise BadSetting("The embedded server wants a token as the first line of its standard input.")

    def await_parent() -> None:
        parent.read()
        leave.set()

    def announce(address: str) -> None:
        answers.write(json.dumps({"address": address}).encode() + b"\n")
        answers.flush()

    threading.Thread(target=await_parent, daemon=True).start()
    folder = None if settings.database else tempfile.mkdtemp(prefix="pitplan-")
    if folder:
        file = quote(Path(folder, "jobs.db").as_posix(), safe="/:")
        settings = dataclasses.replace(settings, database=f"sqlite:///{file}", throwaway=True)
    try:
        code = _live(settings, Listening("127.0.0.1:0", parent_token=token), _OWN_MACHINE, leave, announce)
    finally:
        if folder:
            _remove(folder)
    _exit(code)


def _remove(folder: str) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    if sys.platform == "win32" and os.path.exists(folder):
        # Windows deletes no file that is open, so another process does it once this one has gone.
        script = "import shutil, sys, time; time.sleep(2); shutil.rmtree(sys.argv[1], ignore_errors=True)"
        subprocess.Popen([sys.executable, "-I", "-c", script, folder], stderr=subprocess.DEVNULL)


def _live(
    settings: Settings,
    listening: Listening | None,
    limits: Limits,
    leave: threading.Event,
    announce: Callable[[str], None],
) -> int:
    """The exit code."""
    os.environ["GRPC_ENABLE_FORK_SUPPORT"] = "0"  # where spawning forks, gRPC would start threads before the exec
    pool = Pool(settings)
    try:
        pool.keep_spare(for_solving=settings.workers > 0)
        from pitplan_service.node import Node  # after that, so that the child's imports run beside these

        node = Node(pool, settings, listening, limits)
        starting = _in_background(lambda: node.start(announce))
        while not leave.wait(TICK_SECONDS):
            if starting.done():
                starting.result()
            node.update_health()
        if not settings.throwaway:
            try:
                _in_background(node.drain).result(DRAIN_SECONDS)
            finally:
                node.close()
    except BadSetting as fault:
        print(f"Error: {fault}", file=sys.stderr)
        return 2
    except Exception as fault:
        logs.error("stopping on a fault", trace=logs.trace(fault))
        return 1
    finally:
        pool.close()
    return 0


def _in_background(action: Callable[[], None]) -> Future[None]:
    outcome: Future[None] = Future()

    def act() -> None:
        try:
            action()
            outcome.set_result(None)
        except Exception as fault:
            outcome.set_exception(fault)

    threading.Thread(target=act, daemon=True).start()
    return outcome


def _on_signals(names: tuple[str, ...], flag: threading.Event) -> None:
    def raise_flag(*_: object) -> None:
        threading.Thread(target=flag.set).start()  # the main thread may be inside the flag's own lock

    for name in names:
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), raise_flag)


def _exit(code: int) -> NoReturn:
    """Without waiting for threads: a drained worker's workflows must never return, or DBOS would call them done."""
    sys.stderr.flush()
    os._exit(code)

"""Real servers and workers on loopback, for tests and benchmarks."""

import itertools
import json
import os
import subprocess
import sys
import textwrap
import time
from functools import cached_property
from typing import ClassVar
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import grpc
import psutil
from prometheus_client.parser import text_string_to_metric_families

from pitplan.v1.service_pb2_grpc import SchedulerServiceStub

TIMEOUT = 120  # seconds; met only when something is broken, however loaded the machine
CHANNEL_OPTIONS = (("grpc.enable_http_proxy", 0), ("grpc.max_reconnect_backoff_ms", 500))

_numbers = itertools.count()


def until(condition, what="the condition", seconds=TIMEOUT):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def clean_environment(**more):
    return {name: value for name, value in os.environ.items() if not name.startswith("PITPLAN_")} | more


class Service:
    """`python -m pitplan_service ARGUMENTS`, with its log in `folder`. A `with` waits for it, then ends it."""

    _read_so_far: ClassVar = {}  # bytes of each log

    @classmethod
    def new_faults(cls):
        """The search faults that any process has logged since the last call."""
        faults = []
        for path, start in list(cls._read_so_far.items()):
            if path.exists() and path.stat().st_size > start:
                whole_lines, newline, _ = path.read_bytes()[start:].rpartition(b"\n")
                cls._read_so_far[path] += len(whole_lines + newline)
                faults += [line.decode() for line in whole_lines.splitlines() if b'"search fault"' in line]
        return faults

    def __init__(self, folder, *arguments, environment=None, launcher=()):
        self.log_path = folder / f"{arguments[0]}-{next(_numbers)}.log"
        self._read_so_far[self.log_path] = 0
        with self.log_path.open("wb") as log:
            self.process = subprocess.Popen(
                [*launcher, sys.executable, "-m", "pitplan_service", *map(str, arguments)],
                cwd=folder,
                env=clean_environment(**environment or {}),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def __enter__(self):
        try:
            return self.ready()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_):
        self.kill()

    def ready(self):
        self.await_line("ready")
        return self

    def lines(self, event, **facts):
        whole_lines = self.log_path.read_text().split("\n")[:-1]
        logged = [json.loads(line) for line in whole_lines if line.startswith("{")]
        return [line for line in logged if line["event"] == event and facts.items() <= line.items()]

    def await_line(self, event, **facts):
        def latest():
            running = self.process.poll() is None
            found = self.lines(event, **facts)
            assert found or running, f"it exited before logging {event!r}:\n{self.log_path.read_text()}"
            return found and found[-1]

        return until(latest, f"{event!r} in {self.log_path}")

    @cached_property
    def address(self):
        return self.await_line("listening")["address"]

    @cached_property
    def channel(self):
        return grpc.insecure_channel(self.address, CHANNEL_OPTIONS)

    @cached_property
    def stub(self):
        return SchedulerServiceStub(self.channel)

    def http(self, path):
        address = self.await_line("serving metrics")["address"]
        with build_opener(ProxyHandler({})).open(f"http://{address}{path}", timeout=TIMEOUT) as answer:
            return answer.read().decode()

    def why_not_ready(self):
        try:
            return self.http("/readyz")
        except HTTPError as refusal:
            return refusal.read().decode()

    def metric(self, name, **labels):
        for family in text_string_to_metric_families(self.http("/metrics")):
            for sample in family.samples:
                if (sample.name, sample.labels) == (name, labels):
                    return sample.value

    def terminate(self):
        self.process.terminate()
        assert self.process.wait() == 0

    def is_running(self):
        return self.process.poll() is None

    def kill(self):
        self.process.kill()
        self.process.wait()


def serve(folder, *flags, database=None, environment=None):
    """A server on a free port. Its database is SQLite in `folder` unless another is given."""
    database = database or f"sqlite:///{folder / 'jobs.db'}"
    return Service(folder, "serve", "--listen", "127.0.0.1:0", "--database", database, *flags, environment=environment)


def work(folder, database, *flags, environment=None):
    return Service(folder, "worker", "--database", database, *flags, environment=environment)


def patched(folder, module, code):
    """An environment in which `code` is run in `module` as it is imported: another release, or one with a fault."""
    folder = folder / f"patch-{next(_numbers)}"
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(_PATCH.format(module=module, code=textwrap.dedent(code)))
    return {"PYTHONPATH": os.pathsep.join([str(folder), *filter(None, [os.environ.get("PYTHONPATH")])])}


_PATCH = """
from importlib.machinery import SourceFileLoader

run = SourceFileLoader.exec_module

def run_and_patch(loader, module):
    run(loader, module)
    if module.__name__ == {module!r}:
        exec({code!r}, vars(module))

SourceFileLoader.exec_module = run_and_patch
"""

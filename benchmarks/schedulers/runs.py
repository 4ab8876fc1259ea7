"""One timed run of one scheduler, each in a process of its own."""

import csv
import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

_GRACE = 3  # seconds past its limit that a peer gets to report
_MOST_BYTES = 12e9  # the whole model of a large mine would take all the memory that there is


@dataclass(frozen=True)
class Run:
    trace: list[tuple[float, float | None, float | None]]  # seconds, objective, bound
    megabytes: float
    seconds: float

    @property
    def value(self) -> float | None:
        return max((value for _, value, _ in self.trace if value is not None), default=None)

    @property
    def bound(self) -> float | None:
        return min((bound for _, _, bound in self.trace if bound is not None), default=None)

    @property
    def dollar_gap(self) -> float | None:
        return None if self.value is None or self.bound is None else self.bound - self.value

    @property
    def gap(self) -> float | None:
        return self.dollar_gap / abs(self.value) if self.value and self.dollar_gap is not None else None

    def time_to_value(self, wanted: float = float("-inf")) -> float | None:
        wanted -= 1e-9 * abs(wanted)
        return next((seconds for seconds, value, _ in self.trace if value is not None and value >= wanted), None)

    def time_to_bound(self) -> float | None:
        return next((seconds for seconds, _, bound in self.trace if bound is not None), None)


def run_pitplan(case: Path, seconds: float, seed: int, checker: Path | None) -> Run:
    """Through the command line, and so through gRPC. Times count from the job's start."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "result"
        command = [sys.executable, "-m", "pitplan", "solve", case, "--out", out, "--gap", 0, "--seed", seed]
        megabytes, code = _watch([*command, "--time-limit", seconds], seconds + 120, subprocess.DEVNULL)
        if code != 0:
            raise RuntimeError(f"pitplan solve {case} --seed {seed} ended with code {code}")
        if checker:
            subprocess.run([sys.executable, checker, case, out], check=True, stdout=subprocess.DEVNULL)
        with open(out / "progress.csv", newline="", encoding="utf-8-sig") as file:
            rows = [[row[key] for key in ("seconds", "objective", "bound")] for row in csv.DictReader(file)]
        took = json.loads((out / "summary.json").read_text(encoding="utf-8"))["seconds"]
    return Run([tuple(float(cell) if cell else None for cell in row) for row in rows], megabytes, took)


def run_peer(peer: str, case: Path, seconds: float, seed: int) -> Run:
    """Times count from when the peer has read the case. It is killed if it overruns its time or memory."""
    with tempfile.TemporaryFile("w+") as log:
        command = [sys.executable, "-m", "benchmarks.schedulers.peers", peer, case, seconds, seed]
        megabytes, code = _watch(command, seconds + _GRACE, log)
        if code:
            raise RuntimeError(f"{peer} failed on {case}; is benchmarks/requirements.txt installed?")
        log.seek(0)
        trace = [tuple(json.loads(line)) for line in log if line.startswith("[")]
    return Run(trace, megabytes, seconds if code is None else trace[-1][0])


def _watch(command: list[object], seconds: float, output: object) -> tuple[float, int | None]:
    """The peak resident memory of all its processes together, and its exit code unless it was killed."""
    process = psutil.Popen([str(word) for word in command], stdout=output, stderr=subprocess.DEVNULL)
    deadline, peak = time.monotonic() + seconds, 0
    while process.poll() is None:
        if time.monotonic() > deadline or peak > _MOST_BYTES:
            process.kill()
            process.wait()
            return peak / 1e6, None
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
        time.sleep(0.2)
    return peak / 1e6, process.returncode

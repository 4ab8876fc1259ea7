"""One solve in a child. The search runs on a thread, so that the job can end on time while a solver is stuck."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Literal

from pitplan.v1 import job_pb2, result_pb2, service_pb2
from pitplan_service import intake, result_messages
from pitplan_service.accounts.valuation import value
from pitplan_service.jobs.child.pacing import Pacer, Report
from pitplan_service.jobs.child.stored import stored_schedule
from pitplan_service.jobs.child.wire import Frame, Kind
from pitplan_service.jobs.clock import Clock
from pitplan_service.jobs.summary import take_in
from pitplan_service.model.schedule import Figures, Schedule
from pitplan_service.search import kernels
from pitplan_service.search.progress import beats
from pitplan_service.search.run import Options, Outcome
from pitplan_service.search.solve import needs_kernels, solve

GRACE_SECONDS = 0.6  # for the search to return after a stop or its time limit
RESULT_BYTES_A_SECOND = 25e6  # of the case: how fast its result is taken to be built and stored
SLOW_BLOCKS = 500_000  # enough for drawing cuts to take seconds
TICK_SECONDS = 0.05

_SOLVERS: dict[int, Literal["auto", "cplex", "highs"]] = {
    job_pb2.SOLVER_UNSPECIFIED: "auto",
    job_pb2.SOLVER_CPLEX: "cplex",
    job_pb2.SOLVER_HIGHS: "highs",
}


class Solve:
    """The search's Listener."""

    def __init__(self, request: Frame, send: Callable[[Frame], None], stop: threading.Event) -> None:
        submitted, job, self._stored = request.blobs
        self._request = service_pb2.SubmitJobRequest.FromString(submitted)
        self._job = job_pb2.Job.FromString(job)
        self._threads: int = request.facts["threads"]
        self._clock = Clock(request.facts["origin"])
        limit = self._job.options.time_limit
        self._search_until = limit - min(limit / 4, len(submitted) / RESULT_BYTES_A_SECOND)
        self._send, self._stop = send, stop
        self._pacer = Pacer(limit, self._job.last_sequence)
        self._summary = self._job.summary
        self._read: intake.ReadCase | None = None
        self._best: Schedule | None = None
        self._inherited: Figures | None = None  # of the stored schedule, until it is beaten
        self._ended = False
        self._lock = threading.Lock()

    def run(self) -> Frame:
        search: Future[Outcome] = Future()
        threading.Thread(target=self._search_into, args=[search], daemon=True).start()
        self._await(search)
        with self._lock:
            self._ended = True
            self._publish(self._pacer.rest())
        returned = search.done()
        self._conclude(search.result() if returned else None)
        self._send(Frame(Kind.ENDING, (self._summary.SerializeToString(),)))
        if self._read is None:
            return Frame(Kind.DONE, (), {"is_clean": False})
        result = result_messages.result_message(self._request.case, self._read, self._best, self._summary)
        return Frame(Kind.DONE, (result.SerializeToString(),), {"is_clean": returned})

    def solver_chosen(self, name: str, why: str) -> None:
        self._report(job_pb2.Event(kind=job_pb2.EVENT_KIND_SOLVER_CHOSEN, solver=name, text=why))

    def incumbent(self, schedule: Schedule, figures: Figures) -> None:
        if self._inherited and self._read and not beats(figures, self._inherited, self._read.case.preemptive):
            return
        self._inherited = None
        worth = result_pb2.Figures(
            objective=figures.objective, npv=figures.npv, dyke_cost=figures.dyke_cost, penalties=figures.penalties
        )
        self._report(job_pb2.Event(kind=job_pb2.EVENT_KIND_INCUMBENT, figures=worth), schedule)

    def bound(self, value: float) -> None:
        if math.isfinite(value) and value < (self._summary.bound if self._summary.HasField("bound") else math.inf):
            self._report(job_pb2.Event(kind=job_pb2.EVENT_KIND_BOUND, bound=value))

    def note(self, text: str) -> None:
        self._report(job_pb2.Event(kind=job_pb2.EVENT_KIND_NOTE, text=text[:2000]))

    def should_stop(self) -> bool:
        return self._ended or self._stop.is_set()

    def _search_into(self, search: Future[Outcome]) -> None:
        try:
            search.set_result(self._search())
        except Exception as fault:
            search.set_exception(fault)

    def _search(self) -> Outcome:
        if (blocks := len(self._request.case.deposit.blocks.x)) > SLOW_BLOCKS:
            self.note(f"Drawing cuts from {blocks:,} blocks.")
        read = intake.read_case(self._request.case)
        start = None
        if self._stored:
            start = self._best = stored_schedule(self._stored, read)
            self._inherited = value(read.case, start)
        elif self._request.HasField("start"):
            start = intake.read_plan(self._request.start, read)
        self._read = read
        if read.block_cut is not None:
            self.note(f"Drew {len(read.case.cuts):,} cuts from {len(read.block_cut):,} blocks.")
        if needs_kernels(read.case) and not kernels.are_cached():
            self._compile()
        asked = self._job.options
        seconds = max(self._search_until - self._clock.seconds(), 0.01)
        options = Options(seconds, asked.gap, _SOLVERS[asked.solver], asked.seed, self._threads, asked.work_limit)
        return solve(read.case, options, self, start)

    def _compile(self) -> None:
        self.note("Compiling the search's kernels. This is done once on each machine, outside the time limit.")
        self._clock.pause()
        self._tell(Frame(Kind.COMPILING))
        kernels.warm_up()
        self._clock.resume()
        self._tell(Frame(Kind.COMPILED))

    def _await(self, search: Future[Outcome]) -> None:
        give_up_at = math.inf
        while not wait([search], TICK_SECONDS).done and time.monotonic() < give_up_at:
            if self._stop.is_set() or self._clock.seconds() >= self._search_until:
                give_up_at = min(give_up_at, time.monotonic() + GRACE_SECONDS)
            with self._lock:
                self._publish(self._pacer.due(self._clock.seconds()))

    def _conclude(self, found: Outcome | None) -> None:
        summary = self._summary
        summary.seconds = self._clock.seconds()
        if found is None:
            summary.reason = result_pb2.REASON_STOPPED if self._stop.is_set() else result_pb2.REASON_TIME_LIMIT
            if self._read is None and self._request.case.deposit.HasField("blocks") and not self._stored:
                summary.explanation.append("The job ended while its cuts were still being drawn. Give it more time.")
            return
        summary.reason = result_pb2.Reason.Value(f"REASON_{found.reason.name}")
        if found.schedule is not None or self._best is None:
            summary.status = result_pb2.Status.Value(f"STATUS_{found.status.name}")
            summary.explanation.extend(found.explanation)

    def _report(self, event: job_pb2.Event, schedule: Schedule | None = None) -> None:
        with self._lock:
            if self._ended:
                return
            self._best = schedule or self._best
            take_in(self._summary, event)
            self._pacer.add(Report(event, schedule))
            self._publish(self._pacer.due(self._clock.seconds()))

    def _tell(self, frame: Frame) -> None:
        with self._lock:
            if not self._ended:
                self._send(frame)

    def _publish(self, reports: list[Report]) -> None:
        for report in reports:
            schedule = b""
            if report.schedule is not None and self._read is not None:
                schedule = result_messages.schedule_message(self._read.case, report.schedule).SerializeToString()
            self._send(Frame(Kind.NEWS, (report.event.SerializeToString(), schedule)))

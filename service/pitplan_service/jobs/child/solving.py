"""One solve in a child. The search runs on a thread, so that the job can end on time while a solver is stuck."""

import dataclasses
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Literal

from pitplan.v1 import job_pb2, result_pb2, service_pb2
from pitplan_service import intake, result_messages
from pitplan_service.accounts.valuation import value
from pitplan_service.jobs.child.reporting import Reporter
from pitplan_service.jobs.child.stored import read_stored
from pitplan_service.jobs.child.wire import Frame, Kind
from pitplan_service.jobs.clock import Clock
from pitplan_service.jobs.summary import is_within
from pitplan_service.model.schedule import Schedule
from pitplan_service.planning import kernels
from pitplan_service.planning.plan import plan
from pitplan_service.search.run import Options, Outcome
from pitplan_service.search.solve import needs_kernels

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
    def __init__(self, request: Frame, send: Callable[[Frame], None], stop: threading.Event) -> None:
        submitted, job, self._stored_schedule, self._stored_cuts = request.blobs
        self._request = service_pb2.SubmitJobRequest.FromString(submitted)
        self._job = job_pb2.Job.FromString(job)
        self._threads: int = request.facts["threads"]
        self._memory_limit: int = request.facts["memory_limit"]
        self._clock = Clock(request.facts["origin"])
        limit = self._job.options.time_limit
        self._search_until = limit - min(limit / 4, len(submitted) / RESULT_BYTES_A_SECOND)
        self._send, self._stop = send, stop
        self._reporter = Reporter(self._job, self._clock, send, stop)

    def run(self) -> Frame:
        search: Future[Outcome] = Future()
        threading.Thread(target=self._search_into, args=[search], daemon=True).start()
        self._await(search)
        reporter = self._reporter
        reporter.close()
        returned = search.done()
        if returned:
            self._conclude(search.result())
        else:
            self._conclude_without_search()
        reporter.summary.seconds = self._clock.seconds()
        self._send(Frame(Kind.ENDING, (reporter.summary.SerializeToString(),)))
        answer: tuple[bytes, ...] = ()
        if reporter.read is not None:
            result = result_messages.result_message(self._request.case, reporter.read, reporter.best, reporter.summary)
            answer = (result.SerializeToString(),)
        return Frame(Kind.DONE, answer, {"is_clean": returned, "seconds": self._clock.seconds()})

    def _search_into(self, search: Future[Outcome]) -> None:
        try:
            search.set_result(self._search())
        except Exception as fault:
            search.set_exception(fault)

    def _search(self) -> Outcome:
        if self._request.case.deposit.HasField("blocks"):  # a pit, and a bound on its blocks, take kernels too
            self._compile_if_new()
        read, start = self._read_job()
        if needs_kernels(read.case) or read.case.piles:
            self._compile_if_new()
        asked = self._job.options
        options = Options(
            time_limit=max(self._search_until - self._clock.seconds(), 0.01),
            gap=asked.gap,
            absolute_gap=asked.absolute_gap,
            solver=_SOLVERS[asked.solver],
            seed=asked.seed,
            threads=self._threads,
            work_limit=asked.work_limit,
            memory_limit=self._memory_limit,
        )
        return plan(read.case, options, self._reporter, start)

    def _read_job(self) -> tuple[intake.ReadCase, Schedule | None]:
        """The case, and the schedule to start from."""
        request, reporter = self._request, self._reporter
        intake.refuse_unknown(request, skip={"case"})  # a replica of a later release may have accepted it
        blocks = len(request.case.deposit.blocks.x)
        must_draw = blocks > 0 and not self._stored_cuts
        if must_draw and blocks > SLOW_BLOCKS:
            reporter.note(f"Drawing cuts from {blocks:,} blocks.")
        stored = read_stored(request.case, self._stored_cuts, self._stored_schedule, reporter.summary.figures)
        read, start = stored.read, stored.schedule
        if start is not None and stored.holds:
            reporter.go_on_from(start, value(stored.read.case, start))
        elif self._stored_schedule:
            then = "The search starts again" if start is None else "The search repairs it"
            reporter.start_over(f"The earlier schedule does not fit the case as this release reads it. {then}.")
        if start is None and request.HasField("start"):
            read = intake.on_cuts_of(request.start, read) if must_draw else read
            start = intake.read_plan(request.start, read)
        reporter.begin(read, newly_drawn=must_draw)
        return read, start

    def _compile_if_new(self) -> None:
        if kernels.are_cached():
            return
        self._reporter.note(
            "Compiling the search's kernels. This is done once on each machine, outside the time limit."
        )
        self._clock.pause()
        self._reporter.tell(Frame(Kind.COMPILING))
        kernels.warm_up()
        self._clock.resume()
        self._reporter.tell(Frame(Kind.COMPILED, facts={"origin": self._clock.origin}))

    def _await(self, search: Future[Outcome]) -> None:
        give_up_at = math.inf
        while not wait([search], TICK_SECONDS).done and time.monotonic() < give_up_at:
            if self._stop.is_set() or self._clock.seconds() >= self._search_until:
                give_up_at = min(give_up_at, time.monotonic() + GRACE_SECONDS)
            self._reporter.send_what_is_due()

    def _conclude_without_search(self) -> None:
        summary = self._reporter.summary
        summary.reason = result_pb2.REASON_STOPPED if self._stop.is_set() else result_pb2.REASON_TIME_LIMIT
        if self._reporter.read is None and self._request.case.deposit.HasField("blocks") and not self._stored_schedule:
            summary.explanation.append("The job ended while its cuts were still being drawn. Give it more time.")

    def _conclude(self, found: Outcome) -> None:
        summary = self._reporter.summary
        summary.reason = result_pb2.Reason.Value(f"REASON_{found.reason.name}")
        if self._job.options.statistics:
            for method in found.statistics:
                summary.statistics.add(**dataclasses.asdict(method))
        if found.schedule is not None or self._reporter.best is None:
            summary.status = result_pb2.Status.Value(f"STATUS_{found.status.name}")
            summary.explanation.extend(found.explanation)
        if found.levels:
            del summary.levels[:]
            for level in found.levels:
                summary.levels.add(**dataclasses.asdict(level))
        _claim_only_what_is_shown(summary, self._job.options)


def _claim_only_what_is_shown(summary: result_pb2.Summary, asked: job_pb2.Options) -> None:
    """What is published spans attempts, so it may not be what the search has judged."""
    if summary.status == result_pb2.STATUS_OPTIMAL and not is_within(summary, 0.0):
        summary.status = result_pb2.STATUS_FEASIBLE
    misses_gap = summary.reason == result_pb2.REASON_GAP_REACHED and not is_within(
        summary, asked.gap, asked.absolute_gap
    )
    is_not_infeasible = summary.reason == result_pb2.REASON_INFEASIBLE and summary.HasField("figures")
    if misses_gap or is_not_infeasible:
        summary.reason = result_pb2.REASON_WORK_LIMIT
        summary.explanation.append("The search ended before the gap asked for was proven.")

"""What a search tells, as events for the worker to store. The guards on a bound also span attempts here."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace

from pitplan.v1 import job_pb2
from pitplan_service import intake, result_messages
from pitplan_service.jobs import faults
from pitplan_service.jobs.child.pacing import Pacer, Report
from pitplan_service.jobs.child.wire import Frame, Kind
from pitplan_service.jobs.clock import Clock
from pitplan_service.jobs.summary import forget_bound, forget_schedule, refutes, take_in
from pitplan_service.model.case import Case
from pitplan_service.model.schedule import Figures, Schedule
from pitplan_service.search.progress import beats
from pitplan_service.search.run import Fault

TEXT_LENGTH = 2000


class Reporter:
    """The search's Listener. It keeps the job's summary as the store will have it once every event is stored."""

    def __init__(self, job: job_pb2.Job, clock: Clock, send: Callable[[Frame], None], stop: threading.Event) -> None:
        self.summary = job.summary
        self.read: intake.ReadCase | None = None  # the case, with the cuts that `best` digs
        self.best: Schedule | None = None
        self._clock, self._send, self._stop = clock, send, stop
        self._pacer = Pacer(job.options.time_limit, job.last_sequence)
        self._earlier_figures: Figures | None = None  # of an earlier attempt's schedule, until it is beaten
        self._earlier_bound = self._published_bound()
        self._search_bound = math.inf
        self._solver = ""
        self._closed = False
        self._lock = threading.RLock()

    def begin(self, read: intake.ReadCase, newly_drawn: bool) -> None:
        """Newly drawn cuts are stored before any schedule that digs them."""
        cuts = intake.drawn_cuts_message(read).SerializeToString() if newly_drawn else b""
        with self._lock:
            self.read = read
            if newly_drawn and read.block_cut is not None:
                self._drop_bounds()
                text = f"Drew {len(read.case.cuts):,} cuts from {len(read.block_cut):,} blocks."
                self._report_at_once(Report(_note(text)), cuts)

    def go_on_from(self, schedule: Schedule, figures: Figures) -> None:
        """An earlier attempt's best, which has been published already."""
        with self._lock:
            self.best, self._earlier_figures = schedule, figures

    def start_over(self, why: str) -> None:
        """Take back an earlier attempt's schedule and bound."""
        with self._lock:
            if self._closed:
                return
            forget_schedule(self.summary)
            self._drop_bounds()
            self._report_at_once(Report(_note(why)), starts_over=True)

    def solver_chosen(self, name: str, why: str) -> None:
        """A designed case chooses again for its last cuts, which is news only if the choice is another."""
        if name != self._solver:
            self._solver = name
            self._report(Report(job_pb2.Event(kind=job_pb2.EVENT_KIND_SOLVER_CHOSEN, solver=name, text=why)))

    def incumbent(self, schedule: Schedule, figures: Figures) -> None:
        with self._lock:
            assert self.read is not None
            if self._earlier_figures and not beats(figures, self._earlier_figures, self.read.case.preemptive):
                return
            self._earlier_figures = None
            report = _incumbent(self.read, schedule, figures)
            self._update_bound(report.event)
            self._report(report)

    def incumbent_on_new_cuts(self, read: intake.ReadCase, schedule: Schedule, figures: Figures) -> None:
        """A better schedule that digs redrawn cuts. One write stores both, and drops the old cuts' bound."""
        cuts = intake.drawn_cuts_message(read).SerializeToString()
        with self._lock:
            if self._closed:
                return
            self._publish(self._pacer.rest())
            self.read, self._earlier_figures = read, None
            self._drop_bounds()
            self._report_at_once(_incumbent(read, schedule, figures), cuts)

    def cuts_drawn(self, case: Case, found: tuple[Schedule, Figures] | None) -> None:
        with self._lock:
            assert self.read is not None and case.block_map is not None
            read = replace(self.read, case=case, block_cut=case.block_map.cut)
            if found is not None:
                self.incumbent_on_new_cuts(read, *found)
                self._earlier_figures = found[1]  # so that a search which starts from it does not publish it again
            elif not self._closed:
                self.begin(read, newly_drawn=True)

    def block_bound(self, value: float) -> None:
        event = _note(f"No schedule of the blocks is worth more than {value:,.0f}, however it is cut.")
        event.block_bound = value
        with self._lock:
            if self.summary.HasField("figures") and refutes(self.summary.figures, value):
                self.fault("withdrawn_bound", "The bound on the blocks is below a verified schedule.")
            else:
                self._report_at_once(Report(event))

    def bound(self, value: float) -> None:
        with self._lock:
            if value == math.inf:
                self._earlier_bound = math.inf  # whatever gave the false one gave that too
            if value > -math.inf:
                self._search_bound = value
                self._update_bound()

    def fault(self, kind: Fault, detail: str) -> None:
        """The worker logs and counts each. The user is told of the first of each kind."""
        with self._lock:
            self.tell(Frame(Kind.FAULT, facts={"kind": kind, "detail": detail[:TEXT_LENGTH]}))
            if faults.KINDS[kind] not in self.summary.faults:
                event = _note(f"{faults.TEXTS[kind]} {faults.REMEDY}")
                event.fault = faults.KINDS[kind]
                self._report_at_once(Report(event))

    def note(self, text: str) -> None:
        self._report(Report(_note(text)))

    def should_stop(self) -> bool:
        return self._closed or self._stop.is_set()

    def tell(self, frame: Frame) -> None:
        with self._lock:
            if not self._closed:
                self._send(frame)

    def send_what_is_due(self) -> None:
        with self._lock:
            self._publish(self._pacer.due(self._clock.seconds()))

    def close(self) -> None:
        """Send all that waits. Whatever a search that is left behind tells later is ignored."""
        with self._lock:
            self._publish(self._pacer.rest())
            self._closed = True

    def _published_bound(self) -> float:
        return self.summary.bound if self.summary.HasField("bound") else math.inf

    def _drop_bounds(self) -> None:
        self._earlier_bound = self._search_bound = math.inf
        if not self._closed:
            forget_bound(self.summary)

    def _update_bound(self, coming: job_pb2.Event | None = None) -> None:
        """Publish the lower of the two bounds, but none that the best schedule, or the one coming, refutes."""
        latest = coming or self.summary
        bound = min(self._earlier_bound, self._search_bound)
        is_refuted = latest.HasField("figures") and refutes(latest.figures, bound)
        if is_refuted:
            self._earlier_bound = math.inf
            if refutes(latest.figures, self._search_bound):
                self._search_bound = math.inf
            bound = self._search_bound
        if latest.HasField("figures"):
            bound = max(bound, latest.figures.objective)
        if bound != self._published_bound():
            self._report(
                Report(job_pb2.Event(kind=job_pb2.EVENT_KIND_BOUND, bound=bound if bound < math.inf else None))
            )
        if is_refuted:
            self.fault("withdrawn_bound", "The job's bound is below a verified schedule.")

    def _report(self, report: Report) -> None:
        with self._lock:
            if not self._closed:
                self._take_in(report)
                self._pacer.add(report)
                self.send_what_is_due()

    def _report_at_once(self, report: Report, cuts: bytes = b"", starts_over: bool = False) -> None:
        """For what pacing may neither hold back nor drop."""
        if not self._closed:
            self._publish(self._pacer.rest())
            self._take_in(report)
            self._send(self._frame(report, cuts, starts_over))

    def _take_in(self, report: Report) -> None:
        self.best = report.schedule or self.best
        take_in(self.summary, report.event)

    def _publish(self, reports: list[Report]) -> None:
        for report in reports:
            self._send(self._frame(report))

    def _frame(self, report: Report, cuts: bytes = b"", starts_over: bool = False) -> Frame:
        event, schedule = report.event, b""
        event.seconds = self._clock.seconds()
        if report.schedule is not None and self.read is not None:
            schedule = result_messages.schedule_message(self.read.case, report.schedule).SerializeToString()
            if self.summary.HasField("bound"):
                event.bound = self.summary.bound  # pacing may have sent the two in either order
        return Frame(Kind.NEWS, (event.SerializeToString(), schedule, cuts), {"starts_over": starts_over})


def _note(text: str) -> job_pb2.Event:
    return job_pb2.Event(kind=job_pb2.EVENT_KIND_NOTE, text=text[:TEXT_LENGTH])


def _incumbent(read: intake.ReadCase, schedule: Schedule, figures: Figures) -> Report:
    event = job_pb2.Event(
        kind=job_pb2.EVENT_KIND_INCUMBENT,
        figures=result_messages.figures_message(figures),
        levels=result_messages.unproven_levels(read.case, figures),
    )
    return Report(event, schedule)

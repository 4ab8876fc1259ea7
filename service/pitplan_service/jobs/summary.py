"""Keeping a summary's figures, bound, gap and status in step."""

import math

from pitplan.v1 import job_pb2, result_pb2
from pitplan_service.tolerances import CONTRADICTED, PROVEN


def take_in(summary: result_pb2.Summary, news: job_pb2.Event) -> None:
    """Bring the summary up to date with what a solver has reported."""
    if news.kind == job_pb2.EVENT_KIND_SOLVER_CHOSEN:
        summary.solver, summary.solver_note = news.solver, news.text
    elif news.kind == job_pb2.EVENT_KIND_INCUMBENT:
        summary.figures.CopyFrom(news.figures)
        summary.status = result_pb2.STATUS_FEASIBLE
        del summary.levels[:]
        summary.levels.extend(news.levels)
    elif news.kind == job_pb2.EVENT_KIND_BOUND:
        summary.ClearField("bound")
    if news.HasField("bound"):
        summary.bound = news.bound
    if news.HasField("block_bound"):
        summary.block_bound = min(
            news.block_bound, summary.block_bound if summary.HasField("block_bound") else math.inf
        )
    if news.fault and news.fault not in summary.faults:
        summary.faults.append(news.fault)
    _set_gap(summary)
    _guard_block_bound(summary)


def take_ending(summary: result_pb2.Summary, ending: result_pb2.Summary) -> None:
    """Add what is known only once a search has ended."""
    summary.status = ending.status or summary.status
    summary.explanation.extend(ending.explanation)
    summary.statistics.extend(ending.statistics)
    if ending.levels:
        del summary.levels[:]
        summary.levels.extend(ending.levels)
    if summary.status == result_pb2.STATUS_INFEASIBLE:
        forget_bound(summary)


def forget_bound(summary: result_pb2.Summary) -> None:
    summary.ClearField("bound")
    summary.ClearField("gap")


def forget_schedule(summary: result_pb2.Summary) -> None:
    summary.status = result_pb2.STATUS_NO_SCHEDULE
    summary.ClearField("figures")
    summary.ClearField("levels")
    summary.ClearField("gap")


def refutes(figures: result_pb2.Figures, bound: float) -> bool:
    """Whether a verified schedule with these figures shows the bound to be false."""
    return figures.objective - bound > CONTRADICTED * _size(figures)


def is_within(summary: result_pb2.Summary, gap: float, dollars: float = 0.0) -> bool:
    """Whether its schedule is within this gap, or these dollars, of its bound."""
    if not (summary.HasField("figures") and summary.HasField("bound")):
        return False
    objective = summary.figures.objective
    return summary.bound - objective <= max(gap * abs(objective), dollars, PROVEN * _size(summary.figures))


def _size(figures: result_pb2.Figures) -> float:
    return abs(figures.npv) + figures.penalties + 1


def _set_gap(summary: result_pb2.Summary) -> None:
    """A bound below the objective is never shown. It is either a rounding error, or no bound at all."""
    summary.ClearField("gap")
    if not (summary.HasField("figures") and summary.HasField("bound")):
        return
    objective = summary.figures.objective
    if refutes(summary.figures, summary.bound):
        forget_bound(summary)
    elif summary.bound <= objective:
        summary.bound, summary.gap = objective, 0.0
    elif objective:
        gap = (summary.bound - objective) / abs(objective)
        if math.isfinite(gap):
            summary.gap = gap


def _guard_block_bound(summary: result_pb2.Summary) -> None:
    if summary.HasField("figures") and summary.HasField("block_bound"):
        if refutes(summary.figures, summary.block_bound):
            summary.ClearField("block_bound")
        else:
            summary.block_bound = max(summary.block_bound, summary.figures.objective)


def event_of(job: job_pb2.Job, kind: job_pb2.EventKind.ValueType, text: str = "") -> job_pb2.Event:
    """An unnumbered event with the job's best figures."""
    summary = job.summary
    return job_pb2.Event(
        job_id=job.id,
        kind=kind,
        seconds=summary.seconds,
        figures=summary.figures if summary.HasField("figures") else None,
        bound=summary.bound if summary.HasField("bound") else None,
        gap=summary.gap if summary.HasField("gap") else None,
        solver=summary.solver,
        text=text,
        levels=summary.levels,
    )


def has_ended(job: job_pb2.Job) -> bool:
    return job.state in (job_pb2.JOB_STATE_FINISHED, job_pb2.JOB_STATE_FAILED)

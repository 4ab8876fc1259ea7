"""What a server tells of itself, its jobs and a case, as plain typed values. An unknown figure is None."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, Literal

from pitplan.problems import LoadedCase, Problem
from pitplan.v1 import job_pb2, result_pb2, service_pb2

if TYPE_CHECKING:  # pandas is imported on use, here and below: `stop` and `jobs` should not wait for it
    import pandas as pd

__all__ = ["Event", "JobStatus", "ServerInfo", "SolverInfo", "Validation"]

EventKind = Literal[
    "queued", "started", "solver_chosen", "incumbent", "bound", "note", "heartbeat", "finished", "unspecified"
]
JobState = Literal["queued", "running", "finished", "failed", "unspecified"]


@dataclass(frozen=True)
class Event:
    """One step in a job's life, with the best figures known when it happened."""

    sequence: int  # 1, 2, 3...; 0 in a heartbeat
    kind: EventKind
    seconds: float
    objective: float | None
    npv: float | None
    penalties: float | None
    bound: float | None
    gap: float | None
    solver: str
    text: str
    message: job_pb2.Event = field(repr=False)

    @property
    def schedule(self) -> pd.DataFrame | None:
        """An incumbent's schedule, if schedules were asked for and the server still had it."""
        from pitplan.frames.messages import schedule_frame

        return schedule_frame(self.message.schedule) if self.message.HasField("schedule") else None


@dataclass(frozen=True)
class JobStatus:
    """Where a job stands."""

    id: str
    case_name: str
    state: JobState
    reason: str | None  # why it ended, such as "gap_reached", "time_limit" or "stopped"
    seconds: float
    objective: float | None
    bound: float | None
    gap: float | None
    created: datetime
    message: job_pb2.Job = field(repr=False)

    @property
    def ended(self) -> bool:
        return self.state in ("finished", "failed")


@dataclass(frozen=True)
class Validation:
    """What is known of a valid case before it is solved."""

    cuts: int
    arcs: int
    warnings: list[Problem]
    infeasibility: list[str]  # proofs that no schedule exists; having none does not prove that one does
    tables: dict[str, pd.DataFrame] = field(repr=False)


@dataclass(frozen=True)
class SolverInfo:
    """A solver on the server, and the largest model that its licence takes."""

    name: str
    version: str
    max_columns: int | None
    max_rows: int | None
    note: str


@dataclass(frozen=True)
class ServerInfo:
    """What a server is and has."""

    version: str
    solvers: list[SolverInfo]
    limits: dict[str, float]
    caller: str  # who the server takes this client to be; empty when it does not authenticate
    workers: int


def read_event(event: job_pb2.Event) -> Event:
    return Event(
        sequence=event.sequence,
        kind=enum_word(job_pb2.EventKind, event.kind, "EVENT_KIND_"),
        seconds=event.seconds,
        objective=figure(event, "objective"),
        npv=figure(event, "npv"),
        penalties=figure(event, "penalties"),
        bound=optional(event, "bound"),
        gap=optional(event, "gap"),
        solver=event.solver,
        text=event.text,
        message=event,
    )


def read_job(job: job_pb2.Job) -> JobStatus:
    summary = job.summary
    return JobStatus(
        id=job.id,
        case_name=job.case_name,
        state=enum_word(job_pb2.JobState, job.state, "JOB_STATE_"),
        reason=enum_word(result_pb2.Reason, summary.reason, "REASON_") if summary.reason else None,
        seconds=summary.seconds,
        objective=figure(summary, "objective"),
        bound=optional(summary, "bound"),
        gap=optional(summary, "gap"),
        created=job.create_time.ToDatetime(UTC),
        message=job,
    )


def read_validation(answer: service_pb2.ValidateResponse, case: LoadedCase) -> Validation:
    from pitplan.frames.messages import tables_from

    return Validation(
        cuts=answer.cuts,
        arcs=answer.arcs,
        warnings=[*case.warnings, *map(case.locate, answer.warnings)],
        infeasibility=list(answer.infeasibility),
        tables=tables_from(answer.tables),
    )


def read_server_info(info: service_pb2.GetServerInfoResponse) -> ServerInfo:
    solvers = [
        SolverInfo(each.name, each.version, optional(each, "max_columns"), optional(each, "max_rows"), each.note)
        for each in info.solvers
    ]
    limits = {limit.name: value for limit, value in info.limits.ListFields()}
    return ServerInfo(info.version, solvers, limits, info.caller, info.workers)


def enum_word(enum: Any, number: int, prefix: str) -> Any:
    """A value from a later release reads as "unspecified"."""
    return enum.Name(number if number in enum.values() else 0).removeprefix(prefix).lower()


def optional(message: Any, name: str) -> Any:
    return getattr(message, name) if message.HasField(name) else None


def figure(message: job_pb2.Event | result_pb2.Summary, name: str) -> float | None:
    return getattr(message.figures, name) if message.HasField("figures") else None

"""What a child does for each kind of request. The solvers are imported only by the tasks that need them."""

import dataclasses
import threading
from collections.abc import Callable

from google.protobuf.message import Message

from pitplan.v1 import case_pb2, job_pb2, result_pb2, service_pb2
from pitplan_service import intake, logs, result_messages
from pitplan_service.diagnosis.arithmetic import by_arithmetic
from pitplan_service.jobs.child.stored import ScheduleDoesNotFit, read_stored
from pitplan_service.jobs.child.wire import Frame, Kind
from pitplan_service.solvers import LicenceLimit, SolverFailure


def perform(request: Frame, send: Callable[[Frame], None], stop: threading.Event) -> Frame:
    """The frame that ends the task."""
    try:
        match request.kind:
            case Kind.SOLVE:
                from pitplan_service.jobs.child.solving import Solve

                return Solve(request, send, stop).run()
            case Kind.VALIDATE:
                return _done(_validate(case_pb2.Case.FromString(request.blobs[0])))
            case Kind.EXPORT:
                return _export(request)
            case Kind.RESULT:
                return _done(_result(*request.blobs))
            case _:
                return _done(_solvers())
    except Exception as fault:
        return Frame(Kind.FAILED, (_failure(fault).SerializeToString(),), {"trace": logs.trace(fault)})


def _done(answer: Message) -> Frame:
    return Frame(Kind.DONE, (answer.SerializeToString(),), {"is_clean": True})


def _failure(fault: Exception) -> job_pb2.Failure:
    if isinstance(fault, intake.InvalidCase):
        message = "The case cannot be solved as it stands."
        return job_pb2.Failure(cause=job_pb2.FAILURE_CAUSE_INVALID_CASE, message=message, findings=fault.findings)
    if isinstance(fault, LicenceLimit):
        return job_pb2.Failure(cause=job_pb2.FAILURE_CAUSE_LICENCE_LIMIT, message=str(fault))
    if isinstance(fault, SolverFailure | ScheduleDoesNotFit):
        return job_pb2.Failure(cause=job_pb2.FAILURE_CAUSE_SOLVER_CRASHED, message=str(fault))
    if isinstance(fault, MemoryError):
        return job_pb2.Failure(cause=job_pb2.FAILURE_CAUSE_MEMORY_LIMIT, message="The solver ran out of memory.")
    message = f"The solver failed with {type(fault).__name__}: {str(fault)[:300]}"
    return job_pb2.Failure(cause=job_pb2.FAILURE_CAUSE_SOLVER_CRASHED, message=message)


def _validate(message: case_pb2.Case) -> service_pb2.ValidateResponse:
    try:
        read = intake.read_case(message)
    except intake.InvalidCase as invalid:
        return service_pb2.ValidateResponse(findings=invalid.findings)
    return service_pb2.ValidateResponse(
        warnings=read.warnings,
        infeasibility=by_arithmetic(read.case),
        tables=[
            *result_messages.case_tables(read.case, read.block_cut, dict(message.deposit.grade_units)),
            *intake.design_tables(read),
        ],
        cuts=len(read.case.cuts),
        arcs=len(read.case.cuts.arcs),
    )


def _export(request: Frame) -> Frame:
    from pitplan_service.search.export import export

    read = intake.read_case(case_pb2.Case.FromString(request.blobs[0]))
    return Frame(Kind.DONE, (export(read.case, request.facts["format"]),), {"is_clean": True})


def _result(request: bytes, serialised_summary: bytes, schedule: bytes, cuts: bytes) -> result_pb2.Result:
    message = service_pb2.SubmitJobRequest.FromString(request).case
    summary = result_pb2.Summary.FromString(serialised_summary)
    stored = read_stored(message, cuts, schedule, summary.figures)
    if not stored.holds:
        raise ScheduleDoesNotFit
    return result_messages.result_message(message, stored.read, stored.schedule, summary)


def _solvers() -> service_pb2.GetServerInfoResponse:
    from pitplan_service.solvers.choice import installed

    solvers = [service_pb2.SolverInfo(**dataclasses.asdict(solver)) for solver in installed()]
    return service_pb2.GetServerInfoResponse(solvers=solvers)

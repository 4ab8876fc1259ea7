"""Refusals as gRPC statuses with `google.rpc` details."""

from collections.abc import Mapping, Sequence
from typing import NoReturn

import grpc
from google.protobuf.message import Message
from google.rpc import error_details_pb2, status_pb2

from pitplan.v1 import job_pb2
from pitplan.v1.result_pb2 import Finding
from pitplan_service import logs
from pitplan_service.jobs import errors as job_errors

DOMAIN = "pitplan"
DETAIL_BYTES = 4200  # clients drop trailers past 8 KiB, and these are sent in base 64 beside the message
MESSAGE_BYTES = 600  # a byte outside ASCII is sent as three
RETRY_SECONDS = 1

_Code = grpc.StatusCode
_OWN_FIELDS = ("options", "start", "request_id", "chunk", "format", "page_token", "state", "after_sequence", "request")


class Refusal(Exception):
    def __init__(
        self,
        code: grpc.StatusCode,
        reason: str,
        message: str,
        *,
        facts: Mapping[str, str] | None = None,
        findings: Sequence[Finding] = (),
        retry: bool = False,
    ) -> None:
        super().__init__(message)
        self.code, self.reason, self.facts, self.findings, self.retry = code, reason, facts, findings, retry


def invalid(findings: Sequence[Finding]) -> Refusal:
    lines = [f"{finding.field}: {finding.cause} {finding.remedy}".strip() for finding in findings[:10]]
    heading = [f"{len(findings):,} problems."] if len(findings) > 1 else []
    facts = {"findings": str(len(findings))}
    return Refusal(
        _Code.INVALID_ARGUMENT, "INVALID_REQUEST", "\n".join(heading + lines), facts=facts, findings=findings
    )


def bad_request(field: str, cause: str) -> Refusal:
    return invalid([Finding(code="bad_request", field=field, cause=cause)])


def past_limit(limit: str, allowed: float, what: str) -> Refusal:
    """`what` says how large the request is, such as "The case has 900 periods"."""
    message = f"{what}, and this server allows {allowed:,.0f}. Its operator can raise --{limit.replace('_', '-')}."
    facts = {"limit": limit, "allowed": f"{allowed:.0f}"}
    return Refusal(_Code.RESOURCE_EXHAUSTED, "LIMIT_EXCEEDED", message, facts=facts)


def busy(reason: str, message: str) -> Refusal:
    return Refusal(_Code.RESOURCE_EXHAUSTED, reason, message, retry=True)


def shutting_down() -> Refusal:
    return Refusal(_Code.UNAVAILABLE, "SHUTTING_DOWN", "This replica is shutting down. Call again.", retry=True)


def callers_fault(failure: job_pb2.Failure) -> Refusal | None:
    """The refusal for a failure that the caller must put right."""
    if failure.cause == job_pb2.FAILURE_CAUSE_INVALID_CASE:
        return invalid(failure.findings)
    if failure.cause == job_pb2.FAILURE_CAUSE_LICENCE_LIMIT:
        return Refusal(_Code.FAILED_PRECONDITION, "LICENCE_LIMIT", failure.message)
    return None


def as_refusal(fault: Exception) -> Refusal:
    match fault:
        case Refusal():
            return fault
        case job_errors.JobNotFound():
            return Refusal(_Code.NOT_FOUND, "JOB_NOT_FOUND", str(fault))
        case job_errors.RequestIdReused():
            return Refusal(_Code.ALREADY_EXISTS, "REQUEST_ID_REUSED", str(fault))
        case job_errors.QueueFull():
            return busy("QUEUE_FULL", str(fault))
        case job_errors.DatabaseUnavailable():
            facts = {"problem": fault.problem.name.lower()}
            logs.warning("database unavailable", detail=fault.detail, **facts)
            return Refusal(_Code.UNAVAILABLE, "DATABASE_UNAVAILABLE", str(fault), facts=facts, retry=True)
        case job_errors.TaskFailed():
            return callers_fault(fault.failure) or Refusal(_Code.ABORTED, "TASK_FAILED", str(fault))
        case grpc.RpcError():
            return Refusal(_Code.CANCELLED, "CANCELLED", "The call ended before its request had arrived.")
    logs.error("call failed", trace=logs.trace(fault))
    return Refusal(_Code.INTERNAL, "INTERNAL", "The server failed. Its log has more.")


def abort(context: grpc.ServicerContext, refusal: Refusal) -> NoReturn:
    status = status_pb2.Status(code=refusal.code.value[0], message=_shortened(str(refusal)))
    for detail in _details(refusal):
        status.details.add().Pack(detail)
    context.set_trailing_metadata((("grpc-status-details-bin", status.SerializeToString()),))
    context.abort(refusal.code, status.message)


def _shortened(message: str) -> str:
    encoded = message.encode()
    return message if len(encoded) <= MESSAGE_BYTES else encoded[:MESSAGE_BYTES].decode(errors="ignore") + "..."


def _details(refusal: Refusal) -> list[Message]:
    details: list[Message] = [error_details_pb2.ErrorInfo(reason=refusal.reason, domain=DOMAIN, metadata=refusal.facts)]
    if refusal.retry:
        details.append(error_details_pb2.RetryInfo(retry_delay={"seconds": RETRY_SECONDS}))
    if shown := _that_fit(refusal.findings):
        details += [error_details_pb2.BadRequest(field_violations=map(_violation, shown)), *shown]
    return details


def _that_fit(findings: Sequence[Finding]) -> list[Finding]:
    room = DETAIL_BYTES - MESSAGE_BYTES
    shown = []
    for finding in findings:
        room -= 2 * finding.ByteSize() + 60  # once as itself, with its type's name, and once as a violation
        if room < 0:
            break
        shown.append(finding)
    return shown


def _violation(finding: Finding) -> error_details_pb2.BadRequest.FieldViolation:
    """Its field is a path from the request, where a finding's is from the case."""
    in_case = finding.field.partition(".")[0] not in (*_OWN_FIELDS, "case")
    return error_details_pb2.BadRequest.FieldViolation(
        field=f"case.{finding.field}".rstrip(".") if in_case else finding.field,
        description=f"{finding.cause} {finding.remedy}".strip(),
        reason=finding.code.upper(),
    )

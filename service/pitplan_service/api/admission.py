"""What a request must meet before any work is done for it: the server's limits, then the rules of its fields."""

import math
from collections.abc import Iterator
from itertools import islice

from google.protobuf.message import Message

from pitplan.v1 import case_pb2, job_pb2
from pitplan.v1 import service_pb2 as pb
from pitplan.v1.result_pb2 import Finding
from pitplan_service import intake
from pitplan_service.api.errors import bad_request, invalid, past_limit
from pitplan_service.deposit.clustering.bricks import CELLS_PER_CUT
from pitplan_service.settings import Limits

DEFAULT_TIME_LIMIT = 300.0
DEFAULT_GAP = 0.01
MAX_SEED = 2_000_000_000  # CPLEX takes little more
MAX_THREADS = 256
REQUEST_ID_LENGTH = 128
CASE_NAME_LENGTH = 200  # as shown in a job
UNKNOWN_FIELDS_SHOWN = 20
ARCS_A_CUT = 8  # taken for cuts that are yet to be drawn


def check_known(request: Message) -> None:
    """Refuses fields of a later release around the case. Those in the case are among the case's own findings."""
    findings = list(islice(intake.unknown_fields(request, skip={"case"}), UNKNOWN_FIELDS_SHOWN))
    for finding in findings:
        finding.field = finding.field or "request"
    if findings:
        raise invalid(findings)


def check_size(case: case_pb2.Case, limits: Limits) -> None:
    blocks, cuts, size = len(case.deposit.blocks.x), _cut_count(case), model_size(case)
    if blocks > limits.max_blocks:
        raise past_limit("max_blocks", limits.max_blocks, f"The case has {blocks:,} blocks")
    if cuts > limits.max_cuts:
        raise past_limit("max_cuts", limits.max_cuts, f"The case has {cuts:,} cuts")
    if case.periods > limits.max_periods:
        raise past_limit("max_periods", limits.max_periods, f"The case has {case.periods:,} periods")
    if size > limits.max_model_size:
        raise past_limit("max_model_size", limits.max_model_size, f"The model's size is {size:,}")


def model_size(case: case_pb2.Case) -> int:
    """As `ServerLimits.max_model_size` defines it."""
    cuts = _cut_count(case)
    arcs = ARCS_A_CUT * cuts if case.deposit.HasField("blocks") else len(case.deposit.cuts.precedence.cut)
    intakes = sum(len(destination.intakes) for destination in case.destinations) + intake.pile_routes(case)
    return case.periods * (cuts * (2 + intakes) + arcs + len(case.goals) + len(case.limits))


def _cut_count(case: case_pb2.Case) -> int:
    if not case.deposit.HasField("blocks"):
        return len(case.deposit.cuts.id)
    blocks = case.deposit.blocks
    if blocks.cut:
        return len(set(blocks.cut))
    return min(blocks.cut_rules.count, len(blocks.x)) or math.ceil(len(blocks.x) / CELLS_PER_CUT)


def check_export(request: pb.ExportRequest, limits: Limits) -> None:
    check_known(request)
    if request.format not in pb.ExportFormat.values():
        raise bad_request("format", f"{request.format} is not a format that this server knows.")
    check_size(request.case, limits)
    if (size := model_size(request.case)) > limits.max_export_size:
        raise past_limit("max_export_size", limits.max_export_size, f"The size of the model to export is {size:,}")
    if findings := intake.check(request.case):
        raise invalid(findings)


def admit(request: pb.SubmitJobRequest | pb.SolveRequest, limits: Limits) -> tuple[job_pb2.Job, bytes]:
    """The job to store, and its request as a serialised SubmitJobRequest. `request` is changed to give the latter."""
    check_known(request)
    check_size(request.case, limits)
    options = request.options
    options.time_limit = options.time_limit if options.HasField("time_limit") else DEFAULT_TIME_LIMIT
    if not options.HasField("gap"):
        options.gap = 0.0 if options.absolute_gap else DEFAULT_GAP
    findings = [*_check_options(options), *_check_request_id(request.request_id), *intake.check(request.case)]
    if request.HasField("start"):
        findings += intake.check_start(request.start)
    findings = findings or list(islice(intake.unknown_values(request, skip={"case"}), UNKNOWN_FIELDS_SHOWN))
    if findings:
        raise invalid(findings)
    if options.time_limit > limits.max_time_limit:
        raise past_limit("max_time_limit", limits.max_time_limit, f"The time limit is {options.time_limit:,.6g} s")

    job = job_pb2.Job(request_id=request.request_id, case_name=request.case.name[:CASE_NAME_LENGTH], options=options)
    for field, _ in request.ListFields():
        if field.name not in ("case", "options", "start"):  # numbered alike in both kinds of request
            request.ClearField(field.name)  # type: ignore[arg-type]
    return job, request.SerializeToString(deterministic=True)


def _check_options(options: job_pb2.Options) -> Iterator[Finding]:
    rules = (
        ("time_limit", 0 < options.time_limit < math.inf, "Give a number of seconds above 0."),
        ("gap", 0 <= options.gap < math.inf, "Give 0 or more: 0.01 is one percent."),
        ("absolute_gap", 0 <= options.absolute_gap < math.inf, "Give 0 or more dollars."),
        ("solver", options.solver in job_pb2.Solver.values(), "Use CPLEX or HIGHS, or leave it out."),
        ("seed", options.seed <= MAX_SEED, f"Give at most {MAX_SEED:,}."),
        ("threads", options.threads <= MAX_THREADS, f"Give at most {MAX_THREADS}, or 0 for the worker's choice."),
    )
    for name, holds, remedy in rules:
        if not holds:
            cause = f"{getattr(options, name)} is out of range."
            yield Finding(code="bad_option", field=f"options.{name}", cause=cause, remedy=remedy)


def _check_request_id(request_id: str) -> Iterator[Finding]:
    if len(request_id) > REQUEST_ID_LENGTH or not request_id.isprintable():
        cause = f"It has a control character, or more than {REQUEST_ID_LENGTH} characters."
        yield Finding(code="bad_request_id", field="request_id", cause=cause, remedy="Use a UUID.")

"""Whatever a request holds, the answer is never INTERNAL or UNKNOWN."""

import math

import grpc
import pytest
from google.protobuf.descriptor import FieldDescriptor as Field
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from pitplan.example import write_example
from pitplan.files import read_case
from pitplan.v1 import job_pb2
from pitplan.v1 import service_pb2 as pb
from tests.service import calls

ANSWERS = {grpc.StatusCode.INVALID_ARGUMENT, grpc.StatusCode.RESOURCE_EXHAUSTED, grpc.StatusCode.NOT_FOUND}
SERVICE = pb.DESCRIPTOR.services_by_name["SchedulerService"]

TEXTS = st.sampled_from(["", " ", "\0", "plant", "bitumen", "1", "../jobs.db", "'; --", "é\n\x1b[0m", "x" * 5000])
COUNTS = st.sampled_from([0, 1, 2, 15, 16, 601, 10**6, 2**31 - 1, 2**32 - 1])
VALUES = {
    Field.TYPE_DOUBLE: st.sampled_from([math.nan, math.inf, -math.inf, -1.0, 0.0, 5e-324, 0.5, 101.0, 1e30, 1.7e308]),
    Field.TYPE_UINT32: COUNTS,
    Field.TYPE_SINT32: st.sampled_from([-(2**31), -2, -1, 0, 16, 2**31 - 1]),
    Field.TYPE_ENUM: st.sampled_from([-1, 0, 1, 2, 3, 4, 5, 99]),
    Field.TYPE_BOOL: st.booleans(),
    Field.TYPE_STRING: TEXTS,
    Field.TYPE_BYTES: st.binary(max_size=20),
}


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=HealthCheck,
    )


def parts(message):
    """The message and all those set within it."""
    yield message
    for field, held in message.ListFields():
        if field.message_type and not field.message_type.GetOptions().map_entry:
            for inner in held if field.is_repeated else [held]:
                yield from parts(inner)


def spoil(draw, message):
    """Change one field, at any depth."""
    places = [(part, field) for part in parts(message) for field in part.DESCRIPTOR.fields]
    part, field = places[draw(st.integers(0, len(places) - 1))]
    held = getattr(part, field.name)
    if draw(st.integers(0, 5)) == 5:
        part.ClearField(field.name)
    elif field.message_type and field.message_type.GetOptions().map_entry:
        held[draw(TEXTS)] = draw(VALUES[field.message_type.fields_by_name["value"].type])
    elif field.message_type:
        spoil(draw, held.add() if field.is_repeated else held)
    elif not field.is_repeated:
        setattr(part, field.name, draw(VALUES[field.type]))
    elif held and draw(st.booleans()):
        held[draw(st.integers(0, len(held) - 1))] = draw(VALUES[field.type])
    else:
        held.append(draw(VALUES[field.type]))


def spoiled(data, request):
    for _ in range(data.draw(st.integers(1, 3))):
        spoil(data.draw, request)
    return request


def answer(call, allowed=ANSWERS):
    """The call's responses, or none if it was properly refused."""
    try:
        responses = call()
        return list(calls.joined(responses)) if isinstance(responses, grpc.Call) else [responses]
    except grpc.RpcError as error:
        assert error.code() in allowed, error.details()
        return []


@pytest.fixture(scope="module")
def block_case(tmp_path_factory):
    case = read_case(write_example(tmp_path_factory.mktemp("example"), size="small")).message
    assert case.deposit.HasField("blocks")
    return case


@examples(100)
@given(data=st.data())
def test_a_spoiled_case_is_refused_or_solved(server, small_case, data):
    request = spoiled(data, pb.SolveRequest(case=small_case, options={"gap": 10, "solver": "SOLVER_HIGHS"}))
    request.ClearField("request_id")  # the shared server would remember it
    if not request.options.HasField("time_limit") or 5 < request.options.time_limit < 1e6:
        request.options.time_limit = 5
    for response in answer(lambda: server.stub.Solve(iter([request])), {*ANSWERS, grpc.StatusCode.FAILED_PRECONDITION}):
        assert response.event.failure.cause != job_pb2.FAILURE_CAUSE_SOLVER_CRASHED, response.event.failure.message


@examples(150)
@given(data=st.data())
def test_a_spoiled_block_model_is_refused_or_validated(server, block_case, data):
    request = spoiled(data, pb.ValidateRequest(case=block_case))
    for response in answer(lambda: server.stub.Validate(iter([request]))):
        assert response.findings or response.cuts


@examples(30)
@given(data=st.data())
def test_a_spoiled_export_is_refused_or_written(server, small_case, data):
    request = spoiled(data, pb.ExportRequest(case=small_case))
    for pieces in answer(lambda: list(server.stub.Export(iter([request])))):
        assert pieces


@pytest.mark.parametrize("method", ["GetJob", "ListJobs", "WatchJob", "StopJob", "FetchResult", "DeleteJob"])
@examples(20)
@given(data=st.data())
def test_a_spoiled_question_is_refused_or_answered(server, method, data):
    request = spoiled(data, getattr(pb, f"{method}Request")())
    responses = answer(lambda: getattr(server.stub, method)(request))
    assert method == "ListJobs" or not responses


@pytest.mark.parametrize("method", SERVICE.methods_by_name)
def test_bytes_that_are_no_message_are_an_invalid_argument(server, method):
    with calls.refused(grpc.StatusCode.INVALID_ARGUMENT, "INVALID_REQUEST"):
        list(server.channel.stream_stream(f"/{SERVICE.full_name}/{method}")(iter([b"\x0a\x05\xff"])))

"""A request from a later release is refused, wherever its addition is, and never solved without it."""

import pytest
from grpc import StatusCode

from pitplan.v1 import result_pb2
from pitplan.v1 import service_pb2 as pb
from pitplan_service import intake
from tests.service import calls
from tests.service.api.test_malformed import parts

UNKNOWN_FIELD = b"\xc0\x3e\x01"  # number 1000


def send(server, method, request):
    answer = getattr(server.stub, method)(calls.sent(request, chunk_bytes=500))
    return answer if method == "SubmitJob" else list(calls.joined(answer))


def findings_of(server, method, request):
    if method == "Validate" and intake.check(request.case):
        return [(finding.code, finding.field) for finding in send(server, method, request)[0].findings]
    with calls.refused(StatusCode.INVALID_ARGUMENT, "INVALID_REQUEST") as raised:
        send(server, method, request)
    return [(finding.code, finding.field) for finding in calls.details(raised.value, result_pb2.Finding)]


@pytest.mark.parametrize("method", ["Solve", "SubmitJob", "Validate", "Export"])
def test_every_call_that_takes_a_case_refuses_them(server, small_case, method):
    kind = getattr(pb, f"{method}Request")
    request = kind(case=small_case)
    request.case.destinations[0].intakes[0].MergeFromString(UNKNOWN_FIELD)
    assert findings_of(server, method, request) == [("unknown_field", "destinations[0].intakes[0]")]

    request = kind(case=small_case)
    request.MergeFromString(UNKNOWN_FIELD)
    assert findings_of(server, method, request) == [("unknown_field", "request")]

    request = kind(case=calls.changed(small_case, priorities=99))
    assert [field for _, field in findings_of(server, method, request)] == ["priorities"]


@pytest.mark.parametrize("method", ["Solve", "SubmitJob"])
def test_so_are_those_in_options_and_starts(server, small_case, method):
    request = getattr(pb, f"{method}Request")(case=small_case)
    request.options.MergeFromString(UNKNOWN_FIELD)
    request.start.schedule.MergeFromString(UNKNOWN_FIELD)
    assert findings_of(server, method, request) == [("unknown_field", "options"), ("unknown_field", "start.schedule")]


@pytest.fixture(params=["small_case", "long_block_case"])
def case(request):
    return request.getfixturevalue(request.param)


def test_an_unknown_field_is_found_in_every_part_of_a_case(case):
    for place in range(len(list(parts(case)))):
        spoiled = calls.changed(case)
        list(parts(spoiled))[place].MergeFromString(UNKNOWN_FIELD)
        assert [finding.code for finding in intake.check(spoiled)] == ["unknown_field"]


def test_an_unknown_value_is_found_in_every_enum_of_a_case(case):
    enums = [
        (place, field.name)
        for place, part in enumerate(parts(case))
        for field in part.DESCRIPTOR.fields
        if field.enum_type and not field.is_repeated
    ]
    assert len(enums) > 5
    for place, name in enums:
        spoiled = calls.changed(case)
        setattr(list(parts(spoiled))[place], name, 99)
        assert intake.check(spoiled)
        assert [finding.field.rpartition(".")[2] for finding in intake.unknown_values(spoiled)] == [name]

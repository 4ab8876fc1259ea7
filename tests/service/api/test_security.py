"""Tokens, certificates, and what the server refuses to expose."""

import json
import subprocess
import sys
from pathlib import Path

import grpc
import psutil
import pytest
import trustme
from grpc import StatusCode
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from pitplan.v1 import job_pb2
from pitplan.v1 import service_pb2 as pb
from pitplan.v1.service_pb2_grpc import SchedulerServiceStub
from pitplan_service.api.access import Access, check_exposure, credentials
from pitplan_service.settings import BadSetting, Listening
from tests.service import calls
from tests.service.processes import CHANNEL_OPTIONS, TIMEOUT, clean_environment, is_gone, serve, until

TOKENS = {"ann": "ann-0123456789abcdef", "bob": "bob-0123456789abcdef"}
ANN, BOB = ((("authorization", f"Bearer {token}"),) for token in TOKENS.values())
TOKENS_FILE = "# planners\n" + "".join(f"{name}:{token}\n" for name, token in TOKENS.items())
SERVICE = pb.DESCRIPTOR.services_by_name["SchedulerService"]


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


@pytest.fixture(scope="module")
def keys(tmp_path_factory, authority):
    folder = tmp_path_factory.mktemp("keys")
    certificate = authority.issue_cert("127.0.0.1")
    certificate.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    certificate.private_key_pem.write_to_path(folder / "key.pem")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    (folder / "tokens").write_text(TOKENS_FILE)
    return folder


def secure_channel(server, authority, certificate=None):
    own = (certificate.private_key_pem.bytes(), certificate.cert_chain_pems[0].bytes()) if certificate else ()
    tls = grpc.ssl_channel_credentials(authority.cert_pem.bytes(), *own)
    return grpc.secure_channel(server.address, tls, CHANNEL_OPTIONS)


@pytest.fixture(scope="module")
def guarded(keys, authority):
    """With TLS and tokens, all set from the environment."""
    files = {"PITPLAN_TLS_CERT": "cert.pem", "PITPLAN_TLS_KEY": "key.pem", "PITPLAN_TOKENS_FILE": "tokens"}
    with serve(keys, environment=files | {"PITPLAN_LOG_LEVEL": "debug", "PITPLAN_MAX_UPLOAD_MIB": "2"}) as server:
        server.channel = secure_channel(server, authority)
        yield server


def test_another_token_cannot_get_list_watch_stop_fetch_or_delete_a_job(guarded, small_case):
    stub = guarded.stub
    job = calls.submit(stub, small_case, "mine", ANN)
    for action in (calls.get, calls.watch, calls.stop, calls.fetch, calls.delete):
        with calls.refused(StatusCode.NOT_FOUND, "JOB_NOT_FOUND"):
            action(stub, job, BOB)
    assert not stub.ListJobs(pb.ListJobsRequest(), metadata=BOB).jobs
    assert calls.submit(stub, small_case, "mine", BOB).id != job.id
    calls.assert_complete_events(calls.watch(stub, job, ANN))
    assert not calls.get(stub, job, ANN).stop_requested


@pytest.mark.parametrize("method", SERVICE.methods_by_name)
@pytest.mark.parametrize("header", [None, "Bearer not-0123456789abcdef", "Bearer ", f"Basic {TOKENS['ann']}"])
def test_every_call_needs_a_known_token(guarded, method, header):
    call = guarded.channel.stream_stream(f"/{SERVICE.full_name}/{method}")
    with calls.refused(StatusCode.UNAUTHENTICATED, "UNAUTHENTICATED"):
        list(call(iter([b""]), metadata=[("authorization", header)] if header else None))


def test_health_needs_no_token_and_reflection_does(guarded):
    health = health_pb2_grpc.HealthStub(guarded.channel).Check(health_pb2.HealthCheckRequest())
    assert health.status == health_pb2.HealthCheckResponse.SERVING
    reflect = reflection_pb2_grpc.ServerReflectionStub(guarded.channel).ServerReflectionInfo
    question = reflection_pb2.ServerReflectionRequest(list_services="")
    with calls.refused(StatusCode.UNAUTHENTICATED, "UNAUTHENTICATED"):
        list(reflect(iter([question])))
    [answer] = reflect(iter([question]), metadata=ANN)
    assert SERVICE.full_name in [service.name for service in answer.list_services_response.service]


def test_a_tls_server_takes_no_plain_call(guarded):
    with grpc.insecure_channel(guarded.address, CHANNEL_OPTIONS) as plain, pytest.raises(grpc.RpcError) as raised:
        SchedulerServiceStub(plain).ListJobs(pb.ListJobsRequest(), metadata=ANN)
    assert raised.value.code() == StatusCode.UNAVAILABLE


def test_a_token_is_revoked_by_editing_the_file(guarded, keys, long_case):
    job = calls.submit(guarded.stub, long_case, metadata=ANN, gap=0, time_limit=600)
    stream = guarded.stub.WatchJob(pb.WatchJobRequest(job_id=job.id), TIMEOUT, ANN)
    next(stream)
    try:
        (keys / "tokens").write_bytes(f"\ufeffbob: {TOKENS['bob']}\r\n".encode())
        with calls.refused(StatusCode.UNAUTHENTICATED, "UNAUTHENTICATED"):
            guarded.stub.ListJobs(pb.ListJobsRequest(), metadata=ANN)
        with calls.refused(StatusCode.UNAUTHENTICATED, "UNAUTHENTICATED"):
            list(stream)
        assert guarded.stub.GetServerInfo(pb.GetServerInfoRequest(), metadata=BOB).caller == "bob"
    finally:
        (keys / "tokens").write_text(TOKENS_FILE)
        calls.stop(guarded.stub, job, ANN)


def test_an_endless_upload_is_cut_off_at_the_limit(guarded):
    endless = iter(lambda: pb.SubmitJobRequest(chunk={"data": bytes(calls.MIB)}), None)
    with calls.refused(StatusCode.RESOURCE_EXHAUSTED, "LIMIT_EXCEEDED"):
        guarded.stub.SubmitJob(endless, TIMEOUT, ANN)


def test_logs_are_json_with_the_jobs_id_and_no_token_or_deposit(guarded, small_case):
    small_case.name = "confidential lease"
    small_case.deposit.cuts.id[0] = "confidential cut"
    job = calls.submit(guarded.stub, small_case, "confidential request", ANN)
    calls.watch(guarded.stub, job, ANN)
    small_case.goals[1].measure.destinations.append("confidential plant")
    with calls.refused(StatusCode.INVALID_ARGUMENT, "INVALID_REQUEST"):
        calls.submit(guarded.stub, small_case, metadata=ANN)

    for event in ("job accepted", "job started", "job ended"):
        assert guarded.await_line(event, job_id=job.id)
    log = guarded.log_path.read_text()
    assert all(json.loads(line)["level"] for line in log.splitlines())
    assert not any(secret in log for secret in ("confidential", "0123456789abcdef", "183000"))


def test_mutual_tls_admits_only_the_authoritys_clients_each_to_its_own_jobs(tmp_path, keys, authority, small_case):
    flags = ["--tls-cert", keys / "cert.pem", "--tls-key", keys / "key.pem", "--tls-client-ca", keys / "ca.pem"]
    with serve(tmp_path, "--workers", 0, *flags) as server:

        def stub(certificate):
            return SchedulerServiceStub(secure_channel(server, authority, certificate))

        job = calls.submit(stub(authority.issue_cert("ann.test", common_name="ann")), small_case)
        assert calls.get(stub(authority.issue_cert("renewed.test", common_name="ann")), job).id == job.id
        with calls.refused(StatusCode.NOT_FOUND, "JOB_NOT_FOUND"):
            calls.get(stub(authority.issue_cert("bob.test")), job)
        for stranger in (None, trustme.CA().issue_cert("ann.test", common_name="ann")):
            with pytest.raises(grpc.RpcError) as raised:
                calls.get(stub(stranger), job)
            assert raised.value.code() == StatusCode.UNAVAILABLE


TLS = {"tls_cert": Path("cert.pem"), "tls_key": Path("key.pem")}


@pytest.mark.parametrize("address", ["0.0.0.0:50051", "[::]:50051", "192.0.2.1:50051", "mine.test:50051"])
def test_an_open_address_needs_tls_and_authentication_or_a_plain_order(address):
    for lacking in ({}, TLS, {"tokens_file": Path("tokens")}):
        with pytest.raises(BadSetting, match="--insecure"):
            check_exposure(Listening(address, **lacking))
    for enough in ({"insecure": True}, TLS | {"tokens_file": Path("tokens")}, TLS | {"tls_client_ca": Path("ca")}):
        check_exposure(Listening(address, **enough))


def test_the_default_address_is_loopback():
    assert Listening().listen == "127.0.0.1:50051"


def test_a_bad_tokens_file_is_refused_by_line_without_showing_it(tmp_path):
    (tmp_path / "tokens").write_text("ann:too-short\nno-name-0123456789abcdef\n")
    with pytest.raises(BadSetting, match=r"(?s)line 1.*line 2") as raised:
        Access(Listening(tokens_file=tmp_path / "tokens"))
    assert "too-short" not in str(raised.value)


def test_a_key_that_is_not_the_certificates_is_refused(keys):
    with pytest.raises(BadSetting, match="must match"):
        credentials(Listening(tls_cert=keys / "ca.pem", tls_key=keys / "key.pem"))


def test_the_embedded_server_admits_only_its_parent_and_leaves_nothing(tmp_path, small_case):
    command = [sys.executable, "-m", "pitplan_service", "embedded"]
    temporary = tmp_path / "José Núñez, 100%25 #1"
    temporary.mkdir()
    environment = clean_environment(TMPDIR=str(temporary), TEMP=str(temporary))
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, text=True) as server:
        print(TOKENS["ann"], file=server.stdin, flush=True)
        address = json.loads(server.stdout.readline())["address"]
        stub = SchedulerServiceStub(grpc.insecure_channel(address, CHANNEL_OPTIONS))
        for stranger in ((), BOB):
            with calls.refused(StatusCode.UNAUTHENTICATED, "UNAUTHENTICATED"):
                calls.submit(stub, small_case, metadata=stranger)
        assert (
            calls.watch(stub, calls.submit(stub, small_case, metadata=ANN), ANN)[-1].kind == job_pb2.EVENT_KIND_FINISHED
        )
        children = psutil.Process(server.pid).children()
    assert (server.returncode, address.partition(":")[0]) == (0, "127.0.0.1")
    assert children and all(is_gone(child.pid) for child in children)
    until(lambda: not list(temporary.iterdir()), "its database to go")


def test_reflection_answers_as_v1_too_and_needs_a_token_there(server, guarded):
    def services(channel):
        call = channel.stream_stream(
            "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
            reflection_pb2.ServerReflectionRequest.SerializeToString,
            reflection_pb2.ServerReflectionResponse.FromString,
        )
        [answer] = call(iter([reflection_pb2.ServerReflectionRequest(list_services="")]))
        return [service.name for service in answer.list_services_response.service]

    assert "pitplan.v1.SchedulerService" in services(server.channel)
    with calls.refused(StatusCode.UNAUTHENTICATED, "UNAUTHENTICATED"):
        services(guarded.channel)

import asyncio
import socket

import pytest
import trustme

import pitplan
from pitplan import errors
from pitplan._wire import chunks
from pitplan.aio import AsyncClient
from pitplan.v1 import service_pb2
from tests.client.cases import OPTIMUM
from tests.client.relay import Relay
from tests.conftest import SMALL_CASE
from tests.service.processes import serve

TOKEN = "a-token-for-this-test-alone"
ALLOWANCES = (150, 300, 450, 2000)


def stored(events):
    return [event.message for event in events if event.kind != "heartbeat"]


def test_a_broken_stream_resumes_with_no_event_missed_or_repeated(server, solved_job):
    with Relay(server.address, ALLOWANCES) as relay, pitplan.Client(relay.address) as client:
        assert stored(client.job(solved_job.id).events()) == stored(solved_job.events())
    assert relay.cuts == len(ALLOWANCES)


def test_so_does_an_asyncio_one(server, solved_job):
    async def watch(address):
        async with AsyncClient(address) as client:
            job = await client.job(solved_job.id)
            return [event async for event in job.events()], await job.result()

    with Relay(server.address, ALLOWANCES) as relay:
        events, result = asyncio.run(watch(relay.address))
    assert stored(events) == stored(solved_job.events())
    assert result.summary.objective == OPTIMUM
    assert relay.cuts == len(ALLOWANCES)


def test_a_submission_whose_answer_is_lost_makes_one_job(server, client, small_case):
    small_case.name = "Submitted over a bad line"
    with Relay(server.address, [150, 150]) as relay, pitplan.Client(relay.address) as unlucky:
        job_id = unlucky.submit(small_case).id
    assert relay.cuts == 2
    assert [job.id for job in client.jobs() if job.case_name == small_case.name] == [job_id]
    client.job(job_id).delete()


def test_a_watch_outlasts_a_restart_of_the_server(tmp_path):
    with serve(tmp_path, "--workers", "0") as first, pitplan.Client(first.address) as client:
        events = client.submit(SMALL_CASE, gap=0).events()
        seen = [next(events)]
        first.kill()
        with serve(tmp_path, "--listen", first.address):
            seen += events
    sequences = [event.sequence for event in stored(seen)]
    assert sequences == list(range(1, len(sequences) + 1))
    assert seen[-1].objective == OPTIMUM


def test_a_server_that_is_not_there_is_named():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        with pitplan.Client(address, reconnect_seconds=0.2) as client, pytest.raises(errors.Unavailable, match=address):
            client.server_info()


def test_a_large_message_travels_in_chunks_that_fit_grpcs_limit():
    request = service_pb2.ValidateRequest(case={"deposit": {"blocks": {"x": range(700_000)}}})
    pieces = list(chunks.split(request))
    assert len(pieces) == 6
    assert max(piece.ByteSize() for piece in pieces) < 4 << 20
    assert chunks.join(pieces) == request


@pytest.mark.parametrize("address", ["", "mine", "mine:port", "mine:70000", "https://mine:1", "unix:/tmp/x"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(errors.InvalidArgument, match="HOST:PORT"):
        pitplan.Client(address)


def test_a_token_does_not_leave_the_machine_unencrypted():
    with pytest.raises(errors.InvalidArgument, match="unencrypted"):
        pitplan.Client("mine.invalid:50051", token=TOKEN)


def test_a_token_cannot_add_a_header(server):
    with pytest.raises(errors.InvalidArgument, match="one word") as raised:
        pitplan.Client(server.address, token="secret\r\nx-other: 1")
    assert "secret" not in str(raised.value)


class TestMutualTls:
    @pytest.fixture(scope="class")
    @classmethod
    def keys(cls, tmp_path_factory):
        folder, authority = tmp_path_factory.mktemp("keys"), trustme.CA()
        authority.cert_pem.write_to_path(folder / "ca.pem")
        trustme.CA().cert_pem.write_to_path(folder / "other-ca.pem")
        for name, identity in (("server", "127.0.0.1"), ("planner", "planner.test")):
            issued = authority.issue_cert(identity, common_name=name)
            issued.cert_chain_pems[0].write_to_path(folder / f"{name}.pem")
            issued.private_key_pem.write_to_path(folder / f"{name}.key")
        (folder / "tokens").write_text(f"planner:{TOKEN}\n")
        return folder

    @pytest.fixture(scope="class")
    @classmethod
    def address(cls, keys):
        flags = ("--tls-cert=server.pem", "--tls-key=server.key", "--tls-client-ca=ca.pem", "--tokens-file=tokens")
        with serve(keys, "--workers=0", *flags) as secured:
            yield secured.address

    @pytest.fixture
    def tls(self, keys):
        return pitplan.Tls(keys / "ca.pem", keys / "planner.pem", keys / "planner.key")

    def test_the_asyncio_client_is_admitted(self, address, tls):
        async def first_event():
            async with AsyncClient(address, token=TOKEN, tls=tls) as client:
                job = await client.submit(SMALL_CASE)
                return await anext(job.events())

        assert asyncio.run(first_event()).kind == "queued"

    def test_the_command_line_is_admitted_with_a_token_saved_by_powershell(self, address, tls, command, tmp_path):
        (tmp_path / "token").write_text(f"{TOKEN}\r\n", encoding="utf-16")
        flags = ("--ca", tls.ca, "--client-cert", tls.cert, "--client-key", tls.key, "--token-file", tmp_path / "token")
        assert command("jobs", "--server", address, *flags).exit_code == 0

    def test_a_wrong_token_is_denied(self, address, tls):
        with pitplan.Client(address, token="wrong", tls=tls) as client, pytest.raises(errors.AccessDenied):
            next(client.jobs())

    @pytest.mark.parametrize("files", [("ca.pem",), ("other-ca.pem", "planner.pem", "planner.key")])
    def test_a_failed_handshake_points_to_the_certificates(self, address, keys, files):
        tls = pitplan.Tls(*(keys / name for name in files))
        client = pitplan.Client(address, token=TOKEN, tls=tls, reconnect_seconds=0)
        with client, pytest.raises(errors.Unavailable, match="certificate"):
            next(client.jobs())

    @pytest.mark.parametrize(
        ("files", "complaint"),
        [
            (("absent.pem",), "absent.pem"),
            (("tokens",), "no certificate"),
            (("ca.pem", "planner.pem"), "both"),
            (("ca.pem", "planner.pem", "server.key"), "its unencrypted key"),
        ],
    )
    def test_a_faulty_file_is_named(self, address, keys, files, complaint):
        with pytest.raises(errors.InvalidArgument, match=complaint):
            pitplan.Client(address, tls=pitplan.Tls(*(keys / name for name in files)))

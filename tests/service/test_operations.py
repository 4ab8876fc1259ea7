"""Settings, health, probes and metrics."""

import subprocess
import sys
from urllib.error import HTTPError

import click
import pytest
from grpc import StatusCode
from grpc_health.v1 import health_pb2, health_pb2_grpc

from pitplan.v1 import service_pb2 as pb
from pitplan_service.__main__ import main
from tests.service import calls
from tests.service.processes import Service, clean_environment, serve, until

SERVING, NOT_SERVING = health_pb2.HealthCheckResponse.SERVING, health_pb2.HealthCheckResponse.NOT_SERVING


def health(server):
    return health_pb2_grpc.HealthStub(server.channel).Check(health_pb2.HealthCheckRequest()).status


def probe(server):
    environment = clean_environment(PITPLAN_METRICS_LISTEN=server.await_line("serving metrics")["address"])
    return subprocess.run([sys.executable, "-m", "pitplan_service", "probe"], env=environment).returncode


@pytest.mark.parametrize("command", ["serve", "worker"])
def test_every_flag_is_also_in_the_environment(command):
    options = [option for option in main.commands[command].params if isinstance(option, click.Option)]
    assert len(options) >= 10
    assert [option.envvar for option in options] == [f"PITPLAN_{option.name.upper()}" for option in options]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--listen", "0.0.0.0:0"], "add --insecure"),
        (["--listen", "50051"], "HOST:PORT"),
        (["--listen", "127.0.0.1:0", "--database", "sqlite:///no/such/folder/jobs.db"], "Cannot open the database"),
        (["--lease-seconds", "nan"], "not a number"),
    ],
)
def test_a_bad_setting_exits_2_with_its_cause(tmp_path, flags, words):
    refused = Service(tmp_path, "serve", "--workers", 0, *flags)
    assert refused.process.wait() == 2
    assert words in refused.log_path.read_text()
    assert "Traceback" not in refused.log_path.read_text()


def test_a_second_server_cannot_share_the_port(tmp_path, server):
    second = Service(tmp_path, "serve", "--workers", 0, "--listen", server.address)
    assert second.process.wait() == 2
    assert "in use" in second.log_path.read_text()


def test_a_replica_is_ready_only_while_its_database_is(tmp_path, postgres, small_case):
    postgres.crash()
    flags = ["--workers", 0, "--metrics-listen", "127.0.0.1:0", "--lease-seconds", 2]
    replica = serve(tmp_path, *flags, database=postgres.new_database())
    try:
        assert (health(replica), probe(replica), replica.http("/healthz")) == (NOT_SERVING, 1, "")
        postgres.start()
        replica.ready()
        assert (health(replica), probe(replica)) == (SERVING, 0)
        job = calls.submit(replica.stub, small_case)
        assert replica.metric("pitplan_queue_depth") == replica.metric("pitplan_jobs", state="queued") == 1

        postgres.crash()
        until(lambda: health(replica) == NOT_SERVING)
        with pytest.raises(HTTPError, match="503"):
            replica.http("/readyz")
        with calls.refused(StatusCode.UNAVAILABLE, "DATABASE_UNAVAILABLE"):
            calls.get(replica.stub, job)
        postgres.start()
        until(lambda: health(replica) == SERVING)
        assert calls.get(replica.stub, job) == job
    finally:
        replica.kill()
        if not postgres.is_running:
            postgres.start()


def test_metrics_count_calls_and_ended_jobs(server, small_case):
    calls.solve(server.stub, small_case)
    until(lambda: server.metric("pitplan_jobs_ended_total", reason="gap_reached") >= 1)
    assert server.metric("pitplan_calls_total", method="Solve", code="OK") >= 1
    assert server.metric("pitplan_workers") == server.stub.GetServerInfo(pb.GetServerInfoRequest()).workers == 1


def test_the_default_limits_admit_the_largest_real_mines(server):
    limits = server.stub.GetServerInfo(pb.GetServerInfoRequest()).limits
    assert limits.max_blocks >= 5_000_000 and limits.max_cuts >= 200_000
    assert limits.max_upload_mib * calls.MIB >= 5_000_000 * 20 * 8  # twenty columns
    assert limits.max_model_size >= 40 * 200_000 * (2 + 10 + 20)  # forty periods, ten intakes, twenty arcs a cut


def test_ended_jobs_expire_by_the_setting(tmp_path, small_case):
    with serve(tmp_path, "--workers", 0, "--lease-seconds", 1, "--expire-days", 1e-7) as server:
        waiting, ended = calls.submit(server.stub, small_case), calls.submit(server.stub, small_case)
        calls.stop(server.stub, ended)
        server.await_line("job expired", job_id=ended.id)
        assert list(server.stub.ListJobs(pb.ListJobsRequest()).jobs) == [waiting]

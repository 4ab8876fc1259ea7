"""A live server on PostgreSQL, as a role that is no superuser, while its database misbehaves.

`benchmarks/service_faults.py` does the like at full length.
"""

import re
import time

import pytest
from grpc import StatusCode

from pitplan.v1 import job_pb2
from pitplan.v1.job_pb2 import EVENT_KIND_INCUMBENT
from pitplan_service.jobs.store import connections
from tests.release_1_0 import ROOT
from tests.service import calls
from tests.service.processes import serve, until


@pytest.fixture(scope="module")
def account(postgres):
    return postgres.new_role_and_database()


@pytest.fixture(scope="module")
def live(tmp_path_factory, account):
    flags = ("--metrics-listen", "127.0.0.1:0", "--lease-seconds", 4)
    with serve(tmp_path_factory.mktemp("live"), *flags, database=account[1]) as running:
        yield running


def begin(server, case):
    job = calls.submit(server.stub, case, gap=0, time_limit=600)
    watcher = calls.Watcher(job, server.stub)
    watcher.await_event(EVENT_KIND_INCUMBENT)
    return job, watcher


def assert_goes_on_in_its_first_attempt(server, job, watcher, case):
    until(lambda: not server.why_not_ready(), "readiness")
    seconds = calls.get(server.stub, job).summary.seconds
    until(lambda: calls.get(server.stub, job).summary.seconds > seconds, "the worker to write")
    assert calls.stop(server.stub, job).attempts == 1
    calls.assert_complete_events(watcher.await_end(), case)


def test_a_revoked_grant_is_named_and_costs_a_running_job_nothing(live, postgres, account, long_case, small_case):
    role, url = account
    job, watcher = begin(live, long_case)
    postgres.run_sql(url, f"REVOKE UPDATE, INSERT ON pitplan_jobs FROM {role}")
    try:
        until(lambda: "privilege" in live.why_not_ready())
        until(
            lambda: any(
                "INSERT on public.pitplan_jobs" in line["detail"] for line in live.lines("database unavailable")
            )
        )
        with calls.refused(StatusCode.UNAVAILABLE, "DATABASE_UNAVAILABLE") as raised:
            calls.submit(live.stub, small_case)
        assert "privilege" in raised.value.details()
    finally:
        postgres.run_sql(url, f"GRANT ALL ON pitplan_jobs TO {role}")
    assert_goes_on_in_its_first_attempt(live, job, watcher, long_case)


def test_altered_columns_cost_a_running_job_nothing(live, postgres, account, long_case):
    job, watcher = begin(live, long_case)
    postgres.run_sql(account[1], "ALTER TABLE pitplan_jobs RENAME losses TO away")
    try:
        until(lambda: "unexpected" in live.why_not_ready())
    finally:
        postgres.run_sql(account[1], "ALTER TABLE pitplan_jobs RENAME away TO losses")
    postgres.run_sql(account[1], "ALTER TABLE pitplan_jobs ALTER losses TYPE BIGINT")
    assert_goes_on_in_its_first_attempt(live, job, watcher, long_case)


def test_a_job_runs_though_dbos_could_neither_begin_its_workflow_nor_record_that(live, postgres, account, small_case):
    role, url = account
    postgres.run_sql(
        url,
        f"REVOKE ALL ON dbos.operation_outputs FROM {role}",
        "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE division_by_zero; END'",
        "CREATE TRIGGER refuse BEFORE UPDATE ON dbos.workflow_status FOR EACH ROW"
        " WHEN (NEW.status IN ('ERROR', 'SUCCESS')) EXECUTE FUNCTION refuse()",
    )
    try:
        job = calls.submit(live.stub, small_case)
        status = f"SELECT 1 FROM dbos.workflow_status WHERE workflow_uuid = '{job.id}' AND status = 'PENDING'"
        until(lambda: postgres.run_sql(url, status) and "privilege" in live.why_not_ready())
        time.sleep(0.5)  # for DBOS to fail
        assert calls.get(live.stub, job).state == job_pb2.JOB_STATE_QUEUED
    finally:
        postgres.run_sql(url, f"GRANT ALL ON dbos.operation_outputs TO {role}", "DROP FUNCTION refuse CASCADE")
    calls.assert_complete_events(calls.watch(live.stub, job), small_case)
    assert live.metric("pitplan_jobs_reconciled_total") == 1


def test_dbos_meets_no_failure_to_connect_and_so_never_backs_off(live, postgres, small_case):
    postgres.crash()
    try:
        until(lambda: "cannot reach" in live.why_not_ready())
        time.sleep(2)  # for DBOS to poll a few times
    finally:
        postgres.start()
    until(lambda: not live.why_not_ready())
    calls.assert_complete_events(calls.solve(live.stub, small_case))
    assert "(attempt 2)" not in live.log_path.read_text()
    assert "Connection refused" not in "".join(line for line in live.log_path.open() if '"logger": "dbos"' in line)


def test_a_role_that_cannot_create_tables_is_told_what_it_needs(tmp_path, postgres):
    _, url = postgres.new_role_and_database(owner=False)
    postgres.run_sql(url, "REVOKE CREATE ON SCHEMA public FROM PUBLIC")  # the default since PostgreSQL 15
    refused = serve(tmp_path, "--workers", 0, database=url)
    assert refused.process.wait() == 2
    log = refused.log_path.read_text()
    assert "permission denied for schema public" in log and "owner of the database" in log and "trace" not in log


def test_the_shipped_cluster_fits_postgresqls_default_connections_even_while_it_is_upgraded():
    def with_surge(file, key):
        [count] = re.findall(rf"{key}: (\d+)", (ROOT / "deploy/kubernetes/base" / file).read_text())
        return -(-5 * int(count) // 4)  # Kubernetes adds a quarter, rounded up

    for_replicas = with_surge("api.yaml", "replicas") * connections.pool_size(serves_calls=True, jobs_at_once=0)
    for_each_worker = connections.pool_size(serves_calls=False, jobs_at_once=1) + connections.FOR_DBOS
    assert for_replicas + with_surge("worker.yaml", "maxReplicas") * for_each_worker <= 100 - 3  # three are reserved

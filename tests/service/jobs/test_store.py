"""The job store on both databases, with the tests in the place of workers."""

import os
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa

from pitplan.v1 import job_pb2, result_pb2
from pitplan_service.jobs.catalogue import Catalogue
from pitplan_service.jobs.errors import DatabaseProblem, DatabaseUnavailable, JobNotFound, QueueFull, RequestIdReused
from pitplan_service.jobs.limits import SCHEDULES_KEPT
from pitplan_service.jobs.queue import Queue
from pitplan_service.jobs.reconciliation import reconcile
from pitplan_service.jobs.results import Results
from pitplan_service.jobs.store import blobs, schema, workers
from pitplan_service.jobs.store.database import Database
from pitplan_service.jobs.store.lease import Lease, LeaseLost, News
from pitplan_service.settings import BadSetting

TIME_UP = result_pb2.Summary(reason=result_pb2.REASON_TIME_LIMIT)


def submit(catalogue, request_id="", request=b"case"):
    return catalogue.submit("ann", job_pb2.Job(request_id=request_id), request)


def claim(catalogue, job, worker="first"):
    lease = Lease(catalogue.database, job.id, worker)
    assert lease.claim()
    return lease


def incumbent(objective, schedule=None):
    event = job_pb2.Event(kind=job_pb2.EVENT_KIND_INCUMBENT, figures={"objective": objective})
    return News(event, schedule or f"worth {objective}".encode())


def bound(value):
    return News(job_pb2.Event(kind=job_pb2.EVENT_KIND_BOUND, bound=value))


def count(catalogue, source):
    with catalogue.database.reading() as session:
        return session.run(f"SELECT count(*) FROM {source}").scalar_one()


def workflows(catalogue):
    return "workflow_status" if catalogue.database.is_sqlite else "dbos.workflow_status"


def test_one_request_id_gives_one_job_however_many_race(catalogue):
    with ThreadPoolExecutor(6) as threads:
        ids = set(threads.map(lambda _: submit(catalogue, "once").id, range(6)))
    assert len(ids) == count(catalogue, "pitplan_jobs") == count(catalogue, workflows(catalogue)) == 1
    with pytest.raises(RequestIdReused):
        submit(catalogue, "once", b"another case")
    assert catalogue.submit("bob", job_pb2.Job(request_id="once"), b"case").id not in ids


def test_a_full_queue_refuses_only_its_owners_new_jobs(catalogue):
    jobs = [submit(catalogue, str(number)) for number in range(10)]
    with pytest.raises(QueueFull):
        submit(catalogue)
    assert submit(catalogue, "3").id == jobs[3].id
    assert catalogue.submit("bob", job_pb2.Job(), b"case").id


def test_a_late_worker_cannot_write_over_its_successor(catalogue):
    job = submit(catalogue)
    late = claim(catalogue, job)
    late.report([incumbent(5)], seconds=7)
    assert not Lease(catalogue.database, job.id, "second").claim()

    workers.take_back_jobs(catalogue.database, max_attempts=3)
    successor = claim(catalogue, job, "second")
    assert successor.inputs() == (b"case", b"worth 5", b"")
    assert successor.job.summary.seconds == 7
    for write in (
        lambda: late.report([incumbent(9)], 8),
        lambda: late.finish([], 8, TIME_UP, b"result"),
        lambda: late.fail([], 8, job_pb2.Failure()),
        lambda: late.hand_on([], 8),
    ):
        with pytest.raises(LeaseLost):
            write()
    assert catalogue.get("ann", job.id) == successor.job


def test_a_write_whose_answer_was_lost_is_not_stored_twice(catalogue):
    job = submit(catalogue)
    lease = claim(catalogue, job)
    assert lease.claim()
    before = lease.job
    lease.report([incumbent(1), incumbent(2)], 1)
    lease.job = before
    lease.report([incumbent(1), incumbent(2)], 1)
    assert (lease.job.attempts, lease.job.last_sequence, count(catalogue, "pitplan_events")) == (1, 4, 4)


def test_only_deaths_count_against_a_jobs_attempts(catalogue):
    job = submit(catalogue)
    for _ in range(3):
        claim(catalogue, job).hand_on([], 0)
    workers.heartbeat(catalogue.database, "alive", lease_seconds=3600)
    claim(catalogue, job, "alive").report([incumbent(5)], 1)
    workers.take_back_jobs(catalogue.database, max_attempts=2)
    assert catalogue.get("ann", job.id).state == job_pb2.JOB_STATE_RUNNING

    workers.remove(catalogue.database, "alive")
    workers.take_back_jobs(catalogue.database, max_attempts=2)
    claim(catalogue, job)
    workers.take_back_jobs(catalogue.database, max_attempts=2)
    failed = catalogue.get("ann", job.id)
    assert (failed.state, failed.failure.cause) == (job_pb2.JOB_STATE_FAILED, job_pb2.FAILURE_CAUSE_WORKERS_LOST)
    assert failed.summary.figures.objective == 5


def test_a_stop_that_no_worker_hears_ends_the_job_anyway(catalogue):
    job = submit(catalogue)
    lease = claim(catalogue, job)
    lease.report([incumbent(5)], 1)
    stopped = catalogue.stop("ann", job.id)
    assert (stopped.summary.reason, stopped.summary.figures.objective) == (result_pb2.REASON_STOPPED, 5)
    with pytest.raises(LeaseLost):
        lease.look()


def test_only_the_latest_schedules_are_kept(catalogue):
    lease = claim(catalogue, submit(catalogue))
    lease.report([incumbent(objective) for objective in range(100)], 1)
    assert count(catalogue, "pitplan_blobs WHERE kind = 'schedule'") == SCHEDULES_KEPT
    assert lease.inputs()[1] == b"worth 99"


def test_redrawn_cuts_replace_the_old_with_their_schedule_and_take_the_bound_with_them(catalogue):
    lease = claim(catalogue, submit(catalogue))
    drawn = News(job_pb2.Event(kind=job_pb2.EVENT_KIND_NOTE), cuts=b"first cuts")
    lease.report([drawn, incumbent(1), bound(9)], 1)
    assert (lease.inputs(), lease.job.summary.bound) == ((b"case", b"worth 1", b"first cuts"), 9)
    lease.report([incumbent(2)._replace(cuts=b"second cuts")], 2)
    assert lease.inputs() == (b"case", b"worth 2", b"second cuts")
    assert not lease.job.summary.HasField("bound")
    assert count(catalogue, "pitplan_blobs WHERE kind = 'cuts'") == 1


@pytest.mark.parametrize(
    ("news", "shown"),
    [
        ([bound(1200), incumbent(1000)], (1200, 0.2)),
        ([bound(1200), incumbent(1000), bound(None)], (None, None)),
        ([bound(900), incumbent(1000)], (None, None)),
        ([incumbent(1000), bound(900)], (None, None)),
        ([incumbent(1000), bound(1000 - 1e-9)], (1000, 0)),
    ],
)
def test_no_bound_below_the_objective_is_ever_stored(catalogue, news, shown):
    lease = claim(catalogue, submit(catalogue))
    lease.report(news, 1)
    summary = lease.job.summary
    assert tuple(getattr(summary, name) if summary.HasField(name) else None for name in ("bound", "gap")) == shown


def test_a_full_disk_is_called_one(catalogue, request):
    database = catalogue.database
    if database.is_sqlite:
        database.engine.dispose()
        sa.event.listen(database.engine, "connect", lambda new, _: new.execute("PRAGMA max_page_count = 1"))
    else:  # PostgreSQL's own error for it, since a test cannot mount a small disk
        request.getfixturevalue("postgres").run_sql(
            f"/{database.url.database}",
            "CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END'",
            "CREATE TRIGGER no_room BEFORE INSERT ON pitplan_blobs EXECUTE FUNCTION no_room()",
        )
    with pytest.raises(DatabaseUnavailable, match="out of disk space"):
        submit(catalogue, request=os.urandom(10**6))
    assert database.recent_problem() is DatabaseProblem.DISK_FULL
    assert count(catalogue, "pitplan_jobs") == count(catalogue, workflows(catalogue)) == 0


@pytest.mark.parametrize("was_running", [False, True])
@pytest.mark.parametrize(
    "loss",
    [
        "UPDATE {} SET status = 'ERROR'",
        "UPDATE {} SET status = 'SUCCESS'",
        "UPDATE {} SET application_version = '1'",
        "UPDATE {} SET application_version = '1', status = 'PENDING', executor_id = 'dead'",
        "DELETE FROM {}",
    ],
)
def test_a_job_that_the_queue_has_lost_is_put_back_once_however_many_race(catalogue, loss, was_running):
    job = submit(catalogue)
    if was_running:
        claim(catalogue, job).report([incumbent(5)], 1)
    with catalogue.database.writing() as session:
        session.run(loss.format(workflows(catalogue)))
    untouched, ended = submit(catalogue), submit(catalogue)
    catalogue.stop("ann", ended.id)
    with closing(Queue(catalogue.database)) as queue, ThreadPoolExecutor(4) as threads:
        assert queue.unfinished()
        list(threads.map(lambda _: reconcile(queue, max_attempts=3), range(8)))
        assert sorted(workflow.job_id for workflow in queue.unfinished()) == sorted([job.id, untouched.id, ended.id])
        assert all(workflow.is_current for workflow in queue.unfinished())
    assert claim(catalogue, job).inputs()[1] == (b"worth 5" if was_running else b"")


def test_a_request_of_several_pieces_comes_back_whole(catalogue):
    request = os.urandom(2 * blobs.PIECE_BYTES + 1)
    assert claim(catalogue, submit(catalogue, request=request)).inputs() == (request, b"", b"")


def test_expiry_removes_all_of_an_ended_job_and_nothing_of_a_waiting_one(catalogue):
    ended, waiting = submit(catalogue), submit(catalogue)
    claim(catalogue, ended).finish([incumbent(5)], 1, TIME_UP, b"result")
    catalogue.expire(days=1)
    assert catalogue.get("ann", ended.id)

    catalogue.expire(days=1e-12)
    with pytest.raises(JobNotFound):
        catalogue.get("ann", ended.id)
    catalogue.delete("ann", waiting.id)
    for table in ("pitplan_jobs", "pitplan_events", "pitplan_blobs"):
        assert count(catalogue, table) == 0


def test_only_finished_workflows_are_forgotten(catalogue):
    finished, _ = submit(catalogue), submit(catalogue)
    with catalogue.database.writing() as session:
        change = f"UPDATE {workflows(catalogue)} SET status = 'SUCCESS', completed_at = 1 WHERE workflow_uuid = :id"
        session.run(change, id=finished.id)
    with closing(Queue(catalogue.database)) as queue:
        queue.forget_finished()
    assert (
        count(catalogue, workflows(catalogue))
        == count(catalogue, f"{workflows(catalogue)} WHERE status = 'ENQUEUED'")
        == 1
    )


def test_dbos_is_given_json_and_never_a_pickle(catalogue):
    submit(catalogue)
    assert count(catalogue, f"{workflows(catalogue)} WHERE serialization = 'portable_json'") == 1


def test_migrations_keep_jobs_and_an_older_release_refuses_the_result(catalogue):
    job = submit(catalogue)
    later = [*schema.MIGRATIONS, ["ALTER TABLE pitplan_jobs ADD COLUMN later TEXT"]]
    schema.migrate(catalogue.database, later)
    schema.migrate(catalogue.database, later)
    assert catalogue.get("ann", job.id) == job
    with pytest.raises(BadSetting, match="Upgrade pitplan"):
        schema.migrate(catalogue.database)


def test_a_database_of_the_first_release_still_opens(tmp_path):
    with closing(sqlite3.connect(tmp_path / "jobs.db")) as old:
        old.executescript(Path(__file__).with_name("schema_1.sql").read_text())
    with closing(Queue(Database(f"sqlite:///{tmp_path / 'jobs.db'}"))) as queue:
        queue.prepare()
        [job] = Catalogue(queue, 10).page("ann", 10, None, 0)
        _, result = Results(queue.database, tasks=None).best(job.id)
    assert (job.request_id, job.last_sequence, job.summary.reason) == ("kept", 4, result_pb2.REASON_TIME_LIMIT)
    assert (result.summary.figures.objective, list(result.schedule.tonnes)) == (5, [1000])


def test_a_new_sqlite_file_that_another_process_is_writing_is_waited_for(tmp_path):
    with closing(sqlite3.connect(tmp_path / "jobs.db", check_same_thread=False)) as other:
        other.execute("BEGIN IMMEDIATE")
        finishing = threading.Timer(0.2, other.commit)
        finishing.start()
        schema.migrate(Database(f"sqlite:///{tmp_path / 'jobs.db'}"))
        finishing.join()
        assert other.execute("SELECT max(version) FROM pitplan_schema").fetchone() == (len(schema.MIGRATIONS),)


@pytest.mark.parametrize("url", ["jobs.db", "mysql://ann:secret@localhost/jobs", "sqlite://", "sqlite:///:memory:"])
def test_other_databases_are_refused_without_repeating_the_url(url):
    with pytest.raises(BadSetting, match="must be sqlite") as raised:
        Database(url)
    assert "secret" not in str(raised.value)

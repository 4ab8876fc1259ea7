"""The way in to a pitplan server."""

from __future__ import annotations

import contextlib
import os
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeAlias, Unpack

from pitplan._wire import chunks
from pitplan._wire.connection import Connection
from pitplan._wire.embedded import EmbeddedServer
from pitplan._wire.endpoint import Endpoint, Tls
from pitplan._wire.status import Refused
from pitplan.answers import (
    Event,
    JobState,
    JobStatus,
    ServerInfo,
    Validation,
    read_job,
    read_server_info,
    read_validation,
)
from pitplan.errors import InvalidArgument, PitplanError
from pitplan.job import Job, unlocated
from pitplan.options import Options, options_message
from pitplan.problems import CaseError, LoadedCase
from pitplan.v1 import case_pb2, job_pb2, schedule_pb2
from pitplan.v1 import service_pb2 as pb

if TYPE_CHECKING:
    from pitplan.results import Result

__all__ = ["Client"]

FilePath: TypeAlias = str | os.PathLike[str]
CaseLike: TypeAlias = "LoadedCase | case_pb2.Case | FilePath"
StartLike: TypeAlias = "Result | schedule_pb2.EarlierPlan | FilePath"

EXPORT_FORMATS = {".lp": pb.EXPORT_FORMAT_LP, ".mps": pb.EXPORT_FORMAT_MPS, ".sav": pb.EXPORT_FORMAT_SAV}
REQUEST_FIELDS = ("options", "start", "request")  # how the paths begin that are not in the case


class Client:
    """Talks to the server at `address` ("HOST:PORT") or, with none, starts a private one. Threads may share it.

    `insecure` lets a token leave this machine without TLS. A lost server is tried for `reconnect_seconds`.
    A private server runs `workers` jobs at once, and forgets them on closing unless given a `database` file.
    """

    def __init__(
        self,
        address: str | None = None,
        *,
        token: str | None = None,
        tls: Tls | None = None,
        insecure: bool = False,
        reconnect_seconds: float = 120.0,
        workers: int = 1,
        database: FilePath | None = None,
    ) -> None:
        self._reconnect_seconds = reconnect_seconds
        self._lock = threading.Lock()
        self._embedded: EmbeddedServer | None = None
        self._opened: Connection | None = None
        if address is None:
            if token or tls:
                raise InvalidArgument("A token or TLS needs a server's address.")
            self._embedded = EmbeddedServer(workers, database)
        else:
            endpoint = Endpoint(address.strip(), token.strip() if token else None, tls)
            endpoint.check(insecure)
            self._opened = Connection(endpoint, reconnect_seconds)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Jobs on a named server go on. A private server ends, with its jobs."""
        if self._opened:
            self._opened.close()
        if self._embedded:
            self._embedded.close()

    def solve(
        self,
        case: CaseLike,
        *,
        start: StartLike | None = None,
        on_event: Callable[[Event], object] | None = None,
        **options: Unpack[Options],
    ) -> Result:
        """Submit a case and wait for its result. If the wait is interrupted, the job is stopped."""
        job = self.submit(case, start=start, **options)
        try:
            for event in job.events():
                if on_event:
                    on_event(event)
        except PitplanError:
            raise
        except BaseException:
            with contextlib.suppress(PitplanError):
                job.stop()
            raise
        return job.result()

    def submit(
        self,
        case: CaseLike,
        *,
        start: StartLike | None = None,
        request_id: str | None = None,
        **options: Unpack[Options],
    ) -> Job:
        """Queue a case. `start` is an earlier result, or its folder. The same `request_id` gives the same job."""
        settings, loaded = options_message(options), self._loaded(case)
        request = pb.SubmitJobRequest(
            case=loaded.message,
            options=settings,
            start=None if start is None else earlier_plan(start),
            request_id=request_id or str(uuid.uuid4()),
        )
        connection = self._connection
        with self._locating_faults(loaded):
            answer = connection.persist(lambda: connection.upload("SubmitJob", request))
        return Job(connection, answer.job.id, loaded)

    def job(self, job_id: str) -> Job:
        """A job submitted earlier, perhaps by another program."""
        return Job(self._connection, job_id)

    def jobs(self, state: JobState | None = None) -> Iterator[JobStatus]:
        """The caller's jobs, newest first."""
        request = pb.ListJobsRequest(state=job_pb2.JobState.Value(f"JOB_STATE_{(state or 'unspecified').upper()}"))
        while True:
            page = self._connection.ask("ListJobs", request)
            yield from map(read_job, page.jobs)
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def load(self, path: FilePath, overrides: Mapping[str, object] | None = None) -> LoadedCase:
        """As `read_case`, but when the files have faults, the error also lists those that only a server can find."""
        from pitplan.files import read_case  # slow to load, and `stop` and `jobs` read no files

        try:
            return read_case(Path(path), overrides)
        except CaseError as error:
            problems = list(error.problems)
            if error.partial:
                with contextlib.suppress(PitplanError):
                    problems += error.partial.further_problems(self._validate(error.partial).findings)
            raise CaseError(dict.fromkeys(problems)) from None

    def check(self, case: CaseLike) -> Validation:
        """Validate a case and draw its cuts, without solving it. Raises `CaseError` with every fault."""
        loaded = self._loaded(case)
        answer = self._validate(loaded)
        if answer.findings:
            raise CaseError(map(loaded.locate, answer.findings))
        return read_validation(answer, loaded)

    def export(self, case: CaseLike, file: FilePath) -> None:
        """Write the case's whole model, as .lp, .mps or .sav. The file is written whole or not at all."""
        target = Path(file)
        if target.suffix.lower() not in EXPORT_FORMATS:
            raise InvalidArgument(f"{target}: the name must end in .lp, .mps or .sav.")
        loaded = self._loaded(case)
        if target.is_dir() or (target.exists() and any(map(target.samefile, loaded.inputs))):
            raise InvalidArgument(f"{target} is a folder or one of the case's own files. Choose another name.")
        request = pb.ExportRequest(case=loaded.message, format=EXPORT_FORMATS[target.suffix.lower()])
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{uuid.uuid4().hex}.partial")

        def download() -> None:
            with partial.open("wb") as stream:
                stream.writelines(piece.data for piece in self._connection.upload("Export", request))

        try:
            with self._locating_faults(loaded):
                self._connection.persist(download)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)

    def server_info(self) -> ServerInfo:
        """The server's version, solvers, licence and limits."""
        return read_server_info(self._connection.ask("GetServerInfo", pb.GetServerInfoRequest()))

    @property
    def _connection(self) -> Connection:
        # Opened on first use, so that a private server starts while the case is being read.
        with self._lock:
            if self._opened is None:
                assert self._embedded
                self._opened = Connection(self._embedded.endpoint(), self._reconnect_seconds, self._embedded)
            return self._opened

    def _loaded(self, case: CaseLike) -> LoadedCase:
        if isinstance(case, LoadedCase):
            return case
        return LoadedCase(case) if isinstance(case, case_pb2.Case) else self.load(case)

    def _validate(self, case: LoadedCase) -> pb.ValidateResponse:
        connection, request = self._connection, pb.ValidateRequest(case=case.message)

        def attempt() -> pb.ValidateResponse:
            pieces: Iterator[pb.ValidateResponse] = connection.upload("Validate", request)
            return chunks.join(pieces)

        return connection.persist(attempt)

    @contextlib.contextmanager
    def _locating_faults(self, case: LoadedCase) -> Iterator[None]:
        """Turn the server's refusal into problems by file and row, all of them."""
        try:
            yield
        except Refused as refusal:
            in_request = [each for each in refusal.findings if each.field.startswith(REQUEST_FIELDS)]
            in_case = [each for each in refusal.findings if each not in in_request]
            if not refusal.complete:
                in_case = list(self._validate(case).findings) or in_case
            problems = [*map(unlocated, in_request), *map(case.locate, in_case)]
            if not in_case:
                raise InvalidArgument("\n".join(map(str, problems))) from None
            raise CaseError(problems) from None


def earlier_plan(start: StartLike) -> schedule_pb2.EarlierPlan:
    from pitplan import results  # brings pandas, which `stop` and `jobs` should not wait for

    if isinstance(start, schedule_pb2.EarlierPlan):
        return start
    if not isinstance(start, results.Result):
        return results.earlier_plan(Path(start))
    if not start.has_schedule:
        raise InvalidArgument("The result to start from has no schedule.")
    blocks = start.message.blocks
    return schedule_pb2.EarlierPlan(schedule=start.message.schedule, block_cut=blocks.cut, block_parcel=blocks.parcel)

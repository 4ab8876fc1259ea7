"""The client for asyncio. Each method does what its namesake in `pitplan.Client` or `pitplan.Job` does.

Watching uses no thread, so one loop can follow many jobs. Reading files and short calls run in the loop's executor.
"""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Mapping
from typing import TYPE_CHECKING, Self, Unpack

import grpc

from pitplan._wire.endpoint import Tls
from pitplan.answers import Event, JobState, JobStatus, ServerInfo, Validation
from pitplan.client import CaseLike, Client, FilePath, StartLike
from pitplan.errors import PitplanError
from pitplan.job import Job
from pitplan.options import Options
from pitplan.problems import LoadedCase
from pitplan.v1.service_pb2_grpc import SchedulerServiceStub

if TYPE_CHECKING:
    from pitplan.results import Result

__all__ = ["AsyncClient", "AsyncJob"]


class AsyncClient:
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
        self._client = Client(
            address,
            token=token,
            tls=tls,
            insecure=insecure,
            reconnect_seconds=reconnect_seconds,
            workers=workers,
            database=database,
        )
        self._channel: grpc.aio.Channel | None = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    async def close(self) -> None:
        if self._channel:
            await self._channel.close()
        await asyncio.to_thread(self._client.close)

    async def solve(
        self,
        case: CaseLike,
        *,
        start: StartLike | None = None,
        on_event: Callable[[Event], object] | None = None,
        **options: Unpack[Options],
    ) -> Result:
        """If the task is cancelled while it waits, the job is stopped."""
        job = await self.submit(case, start=start, **options)
        try:
            async for event in job.events():
                if on_event:
                    on_event(event)
        except PitplanError:
            raise
        except (Exception, asyncio.CancelledError):
            with contextlib.suppress(PitplanError):
                await job.stop()
            raise
        return await job.result()

    async def submit(
        self,
        case: CaseLike,
        *,
        start: StartLike | None = None,
        request_id: str | None = None,
        **options: Unpack[Options],
    ) -> AsyncJob:
        job = await asyncio.to_thread(self._client.submit, case, start=start, request_id=request_id, **options)
        return self._wrap(job)

    async def job(self, job_id: str) -> AsyncJob:
        return self._wrap(await asyncio.to_thread(self._client.job, job_id))

    async def jobs(self, state: JobState | None = None) -> AsyncIterator[JobStatus]:
        statuses = self._client.jobs(state)
        while status := await asyncio.to_thread(lambda: next(statuses, None)):
            yield status

    async def load(self, path: FilePath, overrides: Mapping[str, object] | None = None) -> LoadedCase:
        return await asyncio.to_thread(self._client.load, path, overrides)

    async def check(self, case: CaseLike) -> Validation:
        return await asyncio.to_thread(self._client.check, case)

    async def export(self, case: CaseLike, file: FilePath) -> None:
        await asyncio.to_thread(self._client.export, case, file)

    async def server_info(self) -> ServerInfo:
        return await asyncio.to_thread(self._client.server_info)

    def _wrap(self, job: Job) -> AsyncJob:
        self._channel = self._channel or job._connection.endpoint.aio_channel()
        return AsyncJob(job, SchedulerServiceStub(self._channel))


class AsyncJob:
    def __init__(self, job: Job, stub: SchedulerServiceStub) -> None:
        self.id = job.id
        self._job = job
        self._stub = stub

    def __repr__(self) -> str:
        return f"AsyncJob({self.id!r})"

    def events(self, *, after: int = 0, schedules: bool = False) -> AsyncIterator[Event]:
        return self._job._watch(after, schedules).async_events(self._stub)

    async def result(self) -> Result:
        history = self._job._history
        if history.final is None:
            async for _ in self.events(after=history.sequence):
                pass
        return await asyncio.to_thread(self._job.result)

    async def best_so_far(self) -> Result:
        return await asyncio.to_thread(self._job.best_so_far)

    async def status(self) -> JobStatus:
        return await asyncio.to_thread(self._job.status)

    async def stop(self) -> JobStatus:
        return await asyncio.to_thread(self._job.stop)

    async def delete(self) -> None:
        await asyncio.to_thread(self._job.delete)

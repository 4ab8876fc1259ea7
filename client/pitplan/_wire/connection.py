"""A channel to one server, whose calls are tried again while the server is away."""

import logging
import random
import time
from collections.abc import Callable
from typing import Any, TypeVar

import grpc

from pitplan._wire import chunks, release_1_0
from pitplan._wire.embedded import EmbeddedServer
from pitplan._wire.endpoint import Endpoint
from pitplan._wire.status import Status
from pitplan.errors import InvalidArgument, Unavailable
from pitplan.v1.service_pb2 import GetServerInfoRequest
from pitplan.v1.service_pb2_grpc import SchedulerServiceStub

log = logging.getLogger("pitplan")
Answer = TypeVar("Answer")

# A server that has never answered is more likely mistyped than restarting.
FIRST_CONTACT_SECONDS = 5.0
SHORT_CALL_SECONDS = 30.0
FIRST_PAUSE_SECONDS = 0.2
LONGEST_PAUSE_SECONDS = 2.0


class Connection:
    def __init__(self, endpoint: Endpoint, reconnect_seconds: float, embedded: EmbeddedServer | None = None) -> None:
        self.endpoint = endpoint
        self.reconnect_seconds = reconnect_seconds
        self.embedded = embedded
        self.has_answered = embedded is not None
        self.closed = False
        self._channel = endpoint.channel()
        self._stub = SchedulerServiceStub(self._channel)

    def invoke(self, method: str, request: object, timeout: float | None = None) -> Any:
        self.check_open()
        return getattr(self._stub, method)(request, metadata=self.endpoint.metadata, timeout=timeout)

    def upload(self, method: str, request: chunks.Request) -> Any:
        """Start a call that sends a case. The server is asked about each time, since a retry may reach another."""
        if not self.embedded and (added := release_1_0.additions(request)):
            info = self.invoke("GetServerInfo", GetServerInfoRequest(), SHORT_CALL_SECONDS)
            if not info.refuses_unknown_fields:
                raise InvalidArgument(
                    f"The server at {self.endpoint.address} is release 1.0, and would ignore {', '.join(added)}. "
                    "Nothing was sent. Upgrade the server, or leave that out."
                )
        return self.invoke(method, chunks.split(request))

    def ask(self, method: str, request: object) -> Any:
        """Make a call that has one small request and one small answer."""
        return self.persist(lambda: self.invoke(method, request, SHORT_CALL_SECONDS))

    def persist(self, attempt: Callable[[], Answer]) -> Answer:
        """Repeat `attempt` until the server answers it. It must be safe to repeat."""
        retry = Retry(self)
        while True:
            try:
                answer = attempt()
            except grpc.RpcError as error:
                pause = retry.pause_after(error)
            else:
                retry.answered()
                return answer
            time.sleep(pause)

    def check_open(self) -> None:
        if self.closed:
            raise Unavailable("The client is closed.")

    def close(self) -> None:
        self.closed = True
        self._channel.close()


class Retry:
    """Decides, for one call or stream, whether to try again and how soon."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._failing_since = 0.0
        self._failures = 0

    def answered(self) -> None:
        self._connection.has_answered = True
        self._failures = 0

    def pause_after(self, error: grpc.RpcError) -> float:
        """Seconds to wait before the next try. Raises the typed error when there should be none."""
        connection, status = self._connection, Status.of(error)
        connection.check_open()
        connection.has_answered |= bool(status.reason)
        if not status.may_pass:
            raise status.error() from None
        if connection.embedded:
            connection.embedded.check_alive()
        if not self._failures:
            self._failing_since = time.monotonic()
            if connection.has_answered:
                log.warning("%s Trying again.", status.message if status.reason else "Lost the server.")
        if time.monotonic() - self._failing_since >= self._seconds_allowed():
            raise (status.error() if status.reason else self._unreachable(status)) from None
        self._failures += 1
        # Jitter keeps the watchers of a restarted replica from all returning at once.
        doubled = FIRST_PAUSE_SECONDS * 2.0 ** min(self._failures - 1, 10)
        return min(doubled, LONGEST_PAUSE_SECONDS) * random.uniform(0.5, 1.0)

    def _seconds_allowed(self) -> float:
        seconds = self._connection.reconnect_seconds
        return seconds if self._connection.has_answered else min(seconds, FIRST_CONTACT_SECONDS)

    def _unreachable(self, status: Status) -> Unavailable:
        endpoint = self._connection.endpoint
        if self._connection.has_answered:
            advice = "Its jobs are kept: watch or fetch them when it is back."
        elif endpoint.tls:
            advice = "Check the address, the certificates, and whether the server wants a client certificate."
        else:
            advice = "Check the address, and whether the server wants TLS."
        return Unavailable(f"Cannot reach the server at {endpoint.address}. {advice} (gRPC: {status.message})")

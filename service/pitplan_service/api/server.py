"""The gRPC server: its port, health and reflection."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import grpc
from google.protobuf.message import DecodeError
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection, reflection_pb2

from pitplan.v1 import service_pb2, service_pb2_grpc
from pitplan_service.api import errors
from pitplan_service.api.access import Access, credentials
from pitplan_service.api.chunks import NOT_PARSED
from pitplan_service.api.servicer import Servicer
from pitplan_service.settings import MIB, BadSetting, Listening

SERVICE = service_pb2.DESCRIPTOR.services_by_name["SchedulerService"].full_name

_OPTIONS = (
    ("grpc.so_reuseport", 0),  # or a second server would silently share the port
    ("grpc.max_receive_message_length", 64 * MIB),  # so that most cases can be sent whole
    ("grpc.http2.min_ping_interval_without_data_ms", 4000),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.keepalive_time_ms", 60_000),  # frees the places of watchers that have vanished
    ("grpc.keepalive_timeout_ms", 60_000),
    ("grpc.http2.max_pings_without_data", 0),
)


class Server:
    def __init__(self, servicer: Servicer, access: Access, listening: Listening) -> None:
        self._servicer = servicer
        threads = servicer.capacity.threads
        self._server = grpc.server(
            ThreadPoolExecutor(threads, "call"),
            interceptors=[_RequestGuard(access)],
            options=_OPTIONS,
            maximum_concurrent_rpcs=threads,
        )
        self._health = health.HealthServicer()
        self._serving: bool | None = None
        self.set_health(False)
        service_pb2_grpc.add_SchedulerServiceServicer_to_server(servicer, self._server)
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        _enable_reflection(self._server)
        self.address = f"{listening.listen.rpartition(':')[0]}:{self._bind(listening)}"

    def start(self) -> None:
        self._server.start()

    def open(self) -> None:
        """Take calls, now that the database has its tables."""
        self._servicer.is_open.set()
        self.set_health(True)

    def set_health(self, serving: bool) -> None:
        if serving != self._serving:
            self._serving = serving
            answers = health_pb2.HealthCheckResponse
            for name in ("", SERVICE):
                self._health.set(name, answers.SERVING if serving else answers.NOT_SERVING)

    def stop(self, grace_seconds: float) -> Callable[[], object]:
        """Send watchers to another replica and let other calls finish. The function returned waits for that."""
        self._health.enter_graceful_shutdown()
        self._servicer.is_closing.set()
        return self._server.stop(grace_seconds).wait

    def _bind(self, listening: Listening) -> int:
        tls = credentials(listening)
        try:
            if tls is None:
                return self._server.add_insecure_port(listening.listen)
            return self._server.add_secure_port(listening.listen, tls)
        except RuntimeError:
            message = f"Cannot listen on {listening.listen}: it is in use, or is not an address of this machine."
            raise BadSetting(message) from None


def _enable_reflection(server: grpc.Server) -> None:
    """gRPC's Python package has only v1alpha. v1 has the same messages, so one servicer answers to both names."""
    services = (SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME)
    reflection.enable_server_reflection(services, server)
    handler = grpc.stream_stream_rpc_method_handler(
        reflection.ReflectionServicer(services).ServerReflectionInfo,
        request_deserializer=reflection_pb2.ServerReflectionRequest.FromString,
        response_serializer=reflection_pb2.ServerReflectionResponse.SerializeToString,
    )
    handlers = {"ServerReflectionInfo": handler}
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler("grpc.reflection.v1.ServerReflection", handlers)]
    )


_UNPARSED = object()


class _RequestGuard(grpc.ServerInterceptor):
    """Makes reflection ask for a token, and answers bytes that do not parse with INVALID_ARGUMENT, not INTERNAL."""

    def __init__(self, access: Access) -> None:
        self._access = access

    def intercept_service(self, continuation: Callable[[Any], Any], handler_call_details: Any) -> Any:
        handler = continuation(handler_call_details)
        if handler is None or handler_call_details.method.startswith(f"/{health.SERVICE_NAME}/"):
            return handler
        shapes = ("unary_unary", "unary_stream", "stream_unary", "stream_stream")
        shape = next(shape for shape in shapes if getattr(handler, shape))
        behaviour = getattr(handler, shape)
        is_ours = handler_call_details.method.startswith(f"/{SERVICE}/")  # if so, the servicer asks for the token

        def guarded(request: Any, context: grpc.ServicerContext) -> Any:
            try:
                if not is_ours:
                    self._access.caller(context)
                request = _each_parsed(request) if handler.request_streaming else _parsed(request)
            except errors.Refusal as refusal:
                errors.abort(context, refusal)
            return behaviour(request, context)

        return handler._replace(request_deserializer=_lenient(handler.request_deserializer), **{shape: guarded})


def _lenient(parse: Callable[[bytes], object]) -> Callable[[bytes], object]:
    def parse_or_mark(data: bytes) -> object:
        try:
            return parse(data)
        except DecodeError:
            return _UNPARSED

    return parse_or_mark


def _parsed(request: object) -> object:
    if request is _UNPARSED:
        raise errors.bad_request("request", NOT_PARSED)
    return request


def _each_parsed(requests: Iterator[object]) -> Iterator[object]:
    return map(_parsed, requests)

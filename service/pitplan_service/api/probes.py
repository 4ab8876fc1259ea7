"""Plain HTTP for Prometheus and for probes: /metrics, /healthz and /readyz."""

import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from http import HTTPStatus
from http.server import ThreadingHTTPServer

from prometheus_client import REGISTRY, MetricsHandler
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from pitplan.v1 import job_pb2
from pitplan_service import metrics
from pitplan_service.jobs import faults
from pitplan_service.jobs.errors import DatabaseUnavailable
from pitplan_service.jobs.store import workers
from pitplan_service.jobs.store.database import Database
from pitplan_service.settings import BadSetting, split_address


class _ClusterFigures(Collector):
    """Read from the database, so every process gives the same: take their max, not their sum."""

    def __init__(self, database: Database, why_not_ready: Callable[[], str]) -> None:
        self._database, self._why_not_ready = database, why_not_ready

    def collect(self) -> Iterator[GaugeMetricFamily]:
        ready = not self._why_not_ready()
        yield GaugeMetricFamily("pitplan_ready", "1 while this process can use its database.", ready)
        if ready:
            with suppress(DatabaseUnavailable):
                yield from self._read()

    def _read(self) -> Iterator[GaugeMetricFamily]:
        with self._database.reading() as session:
            rows = session.run("SELECT state, count(*) AS jobs FROM pitplan_jobs GROUP BY state")
            counts = {row.state: row.jobs for row in rows}
            oldest = session.run(
                "SELECT min(created_us) FROM pitplan_jobs WHERE state = :queued", queued=job_pb2.JOB_STATE_QUEUED
            ).scalar()
        jobs = GaugeMetricFamily("pitplan_jobs", "Jobs stored.", labels=["state"])
        for name, state in job_pb2.JobState.items()[1:]:
            jobs.add_metric([name.removeprefix("JOB_STATE_").lower()], counts.get(state, 0))
        yield jobs
        yield GaugeMetricFamily("pitplan_queue_depth", "Jobs waiting.", counts.get(job_pb2.JOB_STATE_QUEUED, 0))
        age = time.time() - oldest / 1e6 if oldest else 0.0
        yield GaugeMetricFamily("pitplan_oldest_queued_seconds", "The age of the oldest job that is waiting.", age)
        yield GaugeMetricFamily("pitplan_workers", "Workers alive.", len(workers.alive(self._database)))


def serve_probes(address: str, database: Database, why_not_ready: Callable[[], str]) -> str:
    """Gives the address, with the port that was bound."""
    host, port = split_address(address)

    class Handler(MetricsHandler):
        timeout = 10

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            if path == "/metrics":
                super().do_GET()
            elif path not in ("/healthz", "/readyz"):
                self.send_error(HTTPStatus.NOT_FOUND)
            else:
                cause = why_not_ready() if path == "/readyz" else ""
                self.send_response(HTTPStatus.SERVICE_UNAVAILABLE if cause else HTTPStatus.OK)
                self.send_header("Content-Type", "text/plain; charset=utf-8")
                self.end_headers()
                self.wfile.write(cause.encode())

    class Probes(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        def handle_error(self, request: object, client_address: object) -> None:
            """A scraper hung up. The default prints a traceback among the JSON lines."""

    try:
        server = Probes((host, port), Handler)
    except OSError as fault:
        raise BadSetting(f"Cannot serve metrics on {address}: {fault.strerror}.") from None
    for kind in faults.KINDS:
        metrics.SEARCH_FAULTS.labels(kind)  # shown from 0, or an alert on its rate would miss the first
    REGISTRY.register(_ClusterFigures(database, why_not_ready))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return f"{address.rpartition(':')[0]}:{server.server_port}"

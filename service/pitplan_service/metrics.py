"""What this process counts for Prometheus. Figures for the whole cluster are in `api.probes`."""

from prometheus_client import Counter, Gauge, Histogram

_SECONDS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000)

CALLS = Counter("pitplan_calls", "gRPC calls that have ended.", ["method", "code"])
CALL_SECONDS = Histogram("pitplan_call_seconds", "How long gRPC calls lasted.", ["method"], buckets=_SECONDS)
WATCHERS = Gauge("pitplan_watchers", "Open event streams.")
JOBS_SUBMITTED = Counter("pitplan_jobs_submitted", "Jobs accepted.")
JOBS_ENDED = Counter("pitplan_jobs_ended", "Jobs ended.", ["reason"])
JOBS_TAKEN_BACK = Counter("pitplan_jobs_taken_back", "Jobs taken from a worker that had died.")
JOBS_RECONCILED = Counter("pitplan_jobs_reconciled", "Jobs that the queue had lost, and that were put back.")
SEARCH_FAULTS = Counter("pitplan_search_faults", "Faults of our own that a guard has caught.", ["kind"])
INCUMBENTS = Counter("pitplan_incumbents", "Schedules stored.")
QUEUE_SECONDS = Histogram("pitplan_queue_seconds", "How long jobs waited for their first worker.", buckets=_SECONDS)
JOB_SECONDS = Histogram("pitplan_job_seconds", "How much time jobs had used when they ended.", buckets=_SECONDS)

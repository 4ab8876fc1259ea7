"""Why something asked of the jobs cannot be done. Each message is written for the caller."""

from pitplan.v1 import job_pb2


class JobNotFound(Exception):
    def __init__(self) -> None:
        super().__init__("There is no such job. It may have been deleted, or have expired.")


class RequestIdReused(Exception):
    def __init__(self) -> None:
        super().__init__("That request id belongs to a job with another case, start or options. Use a new id.")


class QueueFull(Exception):
    def __init__(self, allowed: int) -> None:
        super().__init__(
            f"You already have {allowed:,} jobs waiting, the most allowed. Try again when one has started."
        )


class DatabaseUnavailable(Exception):
    """`detail` is for the operator's log."""

    def __init__(self, detail: str) -> None:
        super().__init__("The server cannot reach its database. Try again shortly.")
        self.detail = detail


class TaskFailed(Exception):
    """A child process could not finish a validation, an export or a result."""

    def __init__(self, failure: job_pb2.Failure) -> None:
        super().__init__(failure.message)
        self.failure = failure

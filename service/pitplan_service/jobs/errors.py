"""Why something asked of the jobs cannot be done. Each message is written for the caller."""

from enum import Enum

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


class DatabaseProblem(Enum):
    """Why the database cannot be used, as a caller is told it."""

    UNREACHABLE = "The server cannot reach its database. Try again shortly."
    BUSY = "The server's database is busy. Try again shortly."
    DISK_FULL = "The server's database has run out of disk space. Its operator must make room."
    DENIED = "The server lacks a privilege on its database, or may only read it. Its operator must grant more."
    UNEXPECTED = "The server's database gave an unexpected error, which the server has logged. Try again shortly."


class DatabaseUnavailable(Exception):
    """Nothing is wrong with the request, which may be repeated. `detail` is for the operator's log."""

    def __init__(self, detail: str, problem: DatabaseProblem = DatabaseProblem.UNREACHABLE) -> None:
        super().__init__(problem.value)
        self.detail, self.problem = detail, problem


class TaskFailed(Exception):
    """A child process could not finish a validation, an export or a result."""

    def __init__(self, failure: job_pb2.Failure) -> None:
        super().__init__(failure.message)
        self.failure = failure

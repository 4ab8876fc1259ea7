"""What can go wrong, as types to catch. `pitplan.CaseError`, for a faulty case, is a `PitplanError` too."""

from typing import TYPE_CHECKING

from pitplan.problems.base import PitplanError

if TYPE_CHECKING:
    from pitplan.results import Result

__all__ = [
    "AccessDenied",
    "InvalidArgument",
    "JobFailed",
    "JobNotFound",
    "LicenceLimit",
    "LimitExceeded",
    "PitplanError",
    "ServerBusy",
    "ServerError",
    "Unavailable",
]


class InvalidArgument(PitplanError, ValueError):
    """An option, address, credential or request id cannot be used."""


class LimitExceeded(PitplanError):
    """The case is past one of the server's limits. Sending it again will not help."""


class LicenceLimit(PitplanError):
    """CPLEX was asked for, and its licence does not take the model."""


class AccessDenied(PitplanError):
    """The server does not accept the token or certificate."""


class JobNotFound(PitplanError):
    """There is no such job, or it belongs to another caller."""


class ServerBusy(PitplanError):
    """The caller's queue is full, or the server has no room for the call. It may work later."""


class Unavailable(PitplanError):
    """The server could not be reached, or started, in the time allowed."""


class ServerError(PitplanError):
    """The server failed in a way that has no type of its own."""


class JobFailed(PitplanError):
    """The solver crashed or ran out of memory. `result` holds the best schedule that it had found, if any."""

    def __init__(self, message: str, result: "Result | None" = None) -> None:
        super().__init__(message)
        self.result = result

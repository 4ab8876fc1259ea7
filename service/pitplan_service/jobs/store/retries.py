"""Waiting for a database that cannot be used at present."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

import tenacity

from pitplan_service import logs
from pitplan_service.jobs.errors import DatabaseUnavailable

P = ParamSpec("P")
T = TypeVar("T")

# Short, so that work goes on at once after an outage of any length.
LONGEST_PAUSE_SECONDS = 1.0
PAUSES = tenacity.wait_exponential(multiplier=0.1, max=LONGEST_PAUSE_SECONDS)


def with_retries(action: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Call it again for as long as it raises DatabaseUnavailable."""
    retrying = tenacity.Retrying(retry=tenacity.retry_if_exception(_logged_as_unavailable), wait=PAUSES)
    return retrying(action, *args, **kwargs)


def log_unavailable(fault: DatabaseUnavailable) -> None:
    logs.warning("database unavailable", problem=fault.problem.name.lower(), detail=fault.detail)


def _logged_as_unavailable(fault: BaseException) -> bool:
    if not isinstance(fault, DatabaseUnavailable):
        return False
    log_unavailable(fault)
    return True

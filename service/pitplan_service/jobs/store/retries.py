"""Waiting out a database that is down."""

import time
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from pitplan_service import logs
from pitplan_service.jobs.errors import DatabaseUnavailable

P = ParamSpec("P")
T = TypeVar("T")

LONGEST_PAUSE_SECONDS = 2.0


def with_retries(action: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    pause = 0.1
    while True:
        try:
            return action(*args, **kwargs)
        except DatabaseUnavailable as fault:
            logs.warning("database unavailable", detail=fault.detail)
            time.sleep(pause)
            pause = min(2 * pause, LONGEST_PAUSE_SECONDS)

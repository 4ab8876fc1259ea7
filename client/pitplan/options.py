"""How hard to search."""

import math
import numbers
from collections.abc import Mapping
from typing import Any, Literal, TypedDict

from pitplan.errors import InvalidArgument
from pitplan.v1 import job_pb2

__all__ = ["Options"]

SOLVERS = {"auto": job_pb2.SOLVER_UNSPECIFIED, "cplex": job_pb2.SOLVER_CPLEX, "highs": job_pb2.SOLVER_HIGHS}
LARGEST_COUNT = 2_000_000_000


class Options(TypedDict, total=False):
    """The keywords that `submit` and `solve` take. Each may be left out."""

    time_limit: float  # seconds for the whole job; 300
    gap: float  # finish once (bound - objective) / |objective| is at most this; 0.01, or 0 with absolute_gap
    absolute_gap: float  # or once bound - objective is at most so many dollars
    solver: Literal["auto", "cplex", "highs"]
    seed: int
    threads: int  # 0 means as many as the worker allows
    work_limit: int  # rounds of search, for a schedule that does not depend on the clock; 0 means no limit
    statistics: bool  # give the search's time and gain by method in the result's summary


def fault(name: str, value: object) -> str | None:
    """What is wrong with one option, if anything."""
    number = float(value) if isinstance(value, numbers.Real) and not isinstance(value, bool) else math.nan
    if name == "time_limit":
        valid, wanted = 0 < number < math.inf, "a number of seconds above 0"
    elif name == "gap":
        valid, wanted = 0 <= number < math.inf, "0 or more, such as 0.01 for 1%"
    elif name == "absolute_gap":
        valid, wanted = 0 <= number < math.inf, "0 or more dollars, such as 50e6"
    elif name == "solver":
        valid, wanted = isinstance(value, str) and value in SOLVERS, "auto, cplex or highs"
    elif name == "statistics":
        valid, wanted = isinstance(value, bool), "true or false"
    elif name in Options.__annotations__:
        valid = isinstance(value, numbers.Integral) and 0 <= number <= LARGEST_COUNT
        wanted = f"a whole number from 0 to {LARGEST_COUNT:,}"
    else:
        return f"is not an option; those are {', '.join(Options.__annotations__)}"
    return None if valid else f"must be {wanted}, not {value!r}"


def options_message(options: Mapping[str, Any]) -> job_pb2.Options:
    if faults := [f"{name} {text}." for name, value in options.items() if (text := fault(name, value))]:
        raise InvalidArgument("\n".join(faults))
    fields: dict[str, Any] = {**options, "solver": SOLVERS[options.get("solver", "auto")]}
    return job_pb2.Options(**fields)

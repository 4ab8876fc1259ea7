"""The solvers that this server has, and which of them takes a job."""

from dataclasses import dataclass, replace
from importlib import metadata

from pitplan_service.solvers import highs
from pitplan_service.solvers.licence import (
    COMMUNITY_LIMIT,
    HOW_TO_LIFT,
    cplex_is_installed,
    cplex_is_limited,
    describe_excess,
    past_the_licence,
)
from pitplan_service.solvers.protocol import LicenceLimit, Solver, SolverFailure


@dataclass(frozen=True)
class SolverInfo:
    name: str
    version: str
    max_columns: int | None
    max_rows: int | None
    note: str


def installed() -> list[SolverInfo]:
    found = [SolverInfo("highs", highs.version(), None, None, "Open source, with no limit on size.")]
    if not cplex_is_installed():
        return found
    try:
        limit = COMMUNITY_LIMIT if cplex_is_limited() else None
    except SolverFailure as failure:
        return [replace(found[0], note=f"{found[0].note} It takes every job, because {failure}")]
    note = f"Community Edition. {HOW_TO_LIFT}" if limit else "Fully licensed."
    return [SolverInfo("cplex", metadata.version("cplex"), limit, limit, note), *found]


def choose(asked: str, rows: int, columns: int) -> tuple[Solver, str]:
    """One solver for the whole job, by the size of the whole model, and the reason."""
    if asked == "highs":
        return highs.Highs(), "HiGHS was asked for."
    if not cplex_is_installed():
        if asked == "cplex":
            raise LicenceLimit("CPLEX is not installed on the server. Install it, or use solver auto or highs.")
        return highs.Highs(), "CPLEX is not installed."
    try:
        is_limited = cplex_is_limited()
    except SolverFailure as failure:
        if asked == "cplex":
            raise
        return highs.Highs(), str(failure)
    if max(rows, columns) > COMMUNITY_LIMIT and is_limited:
        if asked == "cplex":
            raise past_the_licence(rows, columns)
        return highs.Highs(), describe_excess(rows, columns)
    from pitplan_service.solvers.cplex import Cplex  # DOcplex is slow to import

    return Cplex(), "CPLEX was asked for." if asked == "cplex" else "The CPLEX licence takes the whole model."

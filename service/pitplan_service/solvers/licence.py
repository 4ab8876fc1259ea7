"""Which CPLEX is installed, and how large a model its licence takes."""

import os
import shutil
import sysconfig
from functools import cache
from importlib.util import find_spec

from pitplan_service.solvers.protocol import LicenceLimit, SolverFailure

COMMUNITY_LIMIT = 1000  # columns, and rows
HOW_TO_LIFT = (
    "To lift the limit, install a licensed CPLEX on the server: run `docplex config --upgrade STUDIO_DIR` "
    "with matching versions, or set CPLEX_STUDIO_KEY."
)
_PAST_THE_LIMIT = 1016  # CPLEX's error code
_CHECKER = "cpxchecklic"


def cplex_is_installed() -> bool:
    return find_spec("cplex") is not None and find_spec("docplex") is not None


@cache
def cplex_is_limited() -> bool:
    """No call names the edition, so ask it to solve an empty LP of one column too many.

    Raises SolverFailure if CPLEX cannot run at all. That answer is not kept, as a licence server may come back.
    """
    show_cplex_its_licence_checker()
    try:
        import cplex
    except (ImportError, OSError) as error:
        raise SolverFailure(f"CPLEX cannot be loaded: {error}.") from error
    try:
        with cplex.Cplex() as probe:
            probe.set_results_stream(None)
            probe.set_log_stream(None)
            probe.set_error_stream(None)
            probe.variables.add(ub=[1.0] * (COMMUNITY_LIMIT + 1))
            probe.solve()
    except cplex.exceptions.CplexError as error:
        if is_past_the_limit(error):
            return True
        raise failure_from(error) from error
    return False


def show_cplex_its_licence_checker() -> None:
    """CPLEX_STUDIO_KEY needs `cpxchecklic`, which is not on the path in a virtual environment that is not activated."""
    if os.environ.get("CPLEX_STUDIO_KEY") and not shutil.which(_CHECKER):
        scripts = sysconfig.get_path("scripts")
        if shutil.which(_CHECKER, path=scripts):
            os.environ.setdefault("CPLEX_CPXCHECKLIC_BINDIR", scripts)


def is_past_the_limit(error: Exception) -> bool:
    return error.args[2:3] == (_PAST_THE_LIMIT,)


def failure_from(error: Exception) -> SolverFailure:
    text = str(error.args[0] if error.args else error).strip().rstrip(".")
    return SolverFailure(f"CPLEX failed: {text}.")


def past_the_licence(rows: int, columns: int) -> LicenceLimit:
    return LicenceLimit(f"{describe_excess(rows, columns)} {HOW_TO_LIFT} Or use solver auto or highs.")


def describe_excess(rows: int, columns: int) -> str:
    return (
        f"CPLEX Community Edition takes {COMMUNITY_LIMIT:,} columns and {COMMUNITY_LIMIT:,} rows, "
        f"and this model has at least {columns:,} columns and {rows:,} rows."
    )

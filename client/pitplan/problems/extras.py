"""The libraries that are installed only on request."""

from importlib.util import find_spec

from pitplan.problems.log import CaseError
from pitplan.problems.problem import Problem


def require_geometry(library: str, purpose: str, file: str = "") -> None:
    """Say what to install, rather than fail on importing a library of the `geometry` extra."""
    if find_spec(library) is None:
        remedy = 'Install the geometry extra from pitplan\'s folder, with pip install ".[geometry]"'
        remedy += ', or "./client[geometry]" for the client alone'
        raise CaseError([Problem("missing_extra", f"{purpose} needs {library}, which is not installed", remedy, file)])

"""The whole DOcplex model as a file."""

from typing import Literal

from pitplan_service.model.case import Case
from pitplan_service.model.formulation import Formulation
from pitplan_service.rules.reclaiming import relaxed
from pitplan_service.rules.reduction import Reduction
from pitplan_service.solvers.licence import cplex_is_installed
from pitplan_service.solvers.protocol import LicenceLimit


def export(case: Case, format: Literal["lp", "mps", "sav"]) -> bytes:
    """In tonnes and dollars, with weighted priorities and unmixed piles. Names hold numbers, never the case's text."""
    if not cplex_is_installed():
        raise LicenceLimit("Exporting needs CPLEX, in any edition, and it is not installed on the server.")
    from pitplan_service.solvers import cplex

    return cplex.export(Formulation(Reduction(relaxed(case)).problem, scaled=False).program, format)

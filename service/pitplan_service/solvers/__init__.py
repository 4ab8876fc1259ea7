"""CPLEX and HiGHS behind one protocol."""

from pitplan_service.solvers.protocol import LicenceLimit, SolverFailure

__all__ = ["LicenceLimit", "SolverFailure"]

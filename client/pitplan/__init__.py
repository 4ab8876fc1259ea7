"""Schedule a mine through a pitplan server, or through a private one on this machine."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pitplan import errors
    from pitplan._wire.endpoint import Tls
    from pitplan.answers import Event, JobStatus, ServerInfo, SolverInfo, Validation
    from pitplan.client import Client
    from pitplan.errors import PitplanError
    from pitplan.files import build_case, read_case
    from pitplan.job import Job
    from pitplan.options import Options
    from pitplan.problems import CaseError, LoadedCase, Problem
    from pitplan.results import Result

__version__ = "1.0.0"
__all__ = [
    "CaseError",
    "Client",
    "Event",
    "Job",
    "JobStatus",
    "LoadedCase",
    "Options",
    "PitplanError",
    "Problem",
    "Result",
    "ServerInfo",
    "SolverInfo",
    "Tls",
    "Validation",
    "build_case",
    "errors",
    "read_case",
]

# Each name is imported on first use: the service imports `pitplan.v1`, and must not pay for pandas.
_MODULES = {
    "_wire.endpoint": ("Tls",),
    "answers": ("Event", "JobStatus", "ServerInfo", "SolverInfo", "Validation"),
    "client": ("Client",),
    "errors": ("PitplanError",),
    "files": ("build_case", "read_case"),
    "job": ("Job",),
    "options": ("Options",),
    "problems": ("CaseError", "LoadedCase", "Problem"),
    "results": ("Result",),
}

if not TYPE_CHECKING:  # or type checkers would accept any misspelt name

    def __getattr__(name):
        if name == "errors":
            return importlib.import_module("pitplan.errors")
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(f"pitplan.{module}"), name)
        raise AttributeError(f"module 'pitplan' has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})

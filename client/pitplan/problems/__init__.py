"""What is wrong with a case, and where in its files. It is quick to import, for every layer uses it."""

from pitplan.problems.base import PitplanError
from pitplan.problems.loaded import LoadedCase, Origin
from pitplan.problems.log import CaseError, Log, first_few
from pitplan.problems.problem import Problem
from pitplan.problems.wording import as_text, counted, dotted, listed, nearest, printable, quoted

__all__ = [
    "CaseError",
    "LoadedCase",
    "Log",
    "Origin",
    "PitplanError",
    "Problem",
    "as_text",
    "counted",
    "dotted",
    "first_few",
    "listed",
    "nearest",
    "printable",
    "quoted",
]

"""From a planner's files to the Case message."""

from pitplan.files.case.reading import build_case, read_case
from pitplan.files.case.schema import case_schema
from pitplan.files.starter.inspection import Inspection, inspect_file
from pitplan.problems import CaseError, LoadedCase, Problem

__all__ = ["CaseError", "Inspection", "LoadedCase", "Problem", "build_case", "case_schema", "inspect_file", "read_case"]

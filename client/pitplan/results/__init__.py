"""A job's result: as DataFrames, and as a folder of files."""

from pitplan.files.earlier import earlier_plan
from pitplan.files.manifest import ResultError
from pitplan.frames.messages import schedule_frame, tables_from
from pitplan.frames.summary import Level, MethodStatistics, ProgressRow, Summary
from pitplan.frames.workability import Workability
from pitplan.results.folder import check_writable
from pitplan.results.result import Result

__all__ = [
    "Level",
    "MethodStatistics",
    "ProgressRow",
    "Result",
    "ResultError",
    "Summary",
    "Workability",
    "check_writable",
    "earlier_plan",
    "schedule_frame",
    "tables_from",
]

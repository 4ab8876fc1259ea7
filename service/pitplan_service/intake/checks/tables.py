"""Rules on the columns that blocks and cuts have in common."""

import numpy as np

from pitplan.v1 import case_pb2
from pitplan_service.intake.checks.names import check_known, check_names
from pitplan_service.intake.checks.numbers import ANY, PERCENT, Range, check_column
from pitplan_service.intake.columns import AXES, TONNAGES, Columns, pushback_names, source_of
from pitplan_service.intake.deposit import MOST_TONNES, grades_used
from pitplan_service.intake.findings import Findings, at_rows, finding, quoted
from pitplan_service.model.case import BARRED

COORDINATE = Range(-1e9, 1e9)
TONNES = Range(0.0, MOST_TONNES)
GRADE = Range(0.0, 500.0, instead="Give weight percent, from 0 to 100. If this is a code for no value, leave it empty.")
STRAY_SHARE = 0.1
ROUNDING = 1e-6


def check_has_rows(case: case_pb2.Case, columns: Columns) -> Findings:
    if not columns.rows:
        field = columns.path if case.deposit.WhichOneof("source") else "deposit"
        yield finding("empty_deposit", field, "The deposit has no blocks or cuts.", "Give a block model, or cuts.")


def check_pushbacks(case: case_pb2.Case, columns: Columns) -> Findings:
    deposit, names = case.deposit, pushback_names(case)
    yield from check_names("deposit.pushbacks[{}]", list(deposit.pushbacks), "pushback")
    yield from check_names("deposit.pushback_order[{}]", list(deposit.pushback_order), "pushback")
    yield from check_known("deposit.pushback_order[{}]", deposit.pushback_order, dict.fromkeys(names), "pushback")
    field, remedy = f"{columns.path}.pushback", f"Index `deposit.pushbacks`, from 0 to {len(names) - 1}."
    yield from at_rows("bad_index", field, columns.pushback, columns.pushback >= len(names), "is no pushback", remedy)
    if len(names) > 1 and columns.rows and not len(columns.pushback) and not case.design.pushbacks:
        cause = f"There are {len(names)} pushbacks, but no column says which each row is in."
        yield finding("missing", field, cause, "Add the column.")


def check_lengths(case: case_pb2.Case, columns: Columns) -> Findings:
    source = source_of(case.deposit)
    lengths = {name: len(values) for name, values in columns.numbers.items()}
    optional = ("pushback", "rock_type", "cut", "slope_zone", "volume")
    lengths |= {name: len(given) for name in optional if (given := getattr(source, name, None))}
    for group in ("grades", "quantities"):
        lengths |= {f"{group}[{at}].values": len(column.values) for at, column in enumerate(getattr(source, group))}
    for name, length in lengths.items():
        if length != columns.rows:
            cause = f"This column has {length:,} values for {columns.rows:,} rows."
            yield finding("ragged_column", f"{columns.path}.{name}", cause, "Give one value for each row.")


def check_column_names(case: case_pb2.Case, columns: Columns) -> Findings:
    source = source_of(case.deposit)
    yield from check_names(f"{columns.path}.grades[{{}}].name", [one.name for one in source.grades], "column")
    yield from check_names(f"{columns.path}.quantities[{{}}].name", [one.name for one in source.quantities], "column")


def check_coordinates(_: case_pb2.Case, columns: Columns) -> Findings:
    for axis in AXES:
        if axis in columns.numbers:
            yield from check_column(f"{columns.path}.{axis}", columns.numbers[axis], COORDINATE)


def check_tonnes(_: case_pb2.Case, columns: Columns) -> Findings:
    remedy = "Give 0 or more. If it is a code for no value, give 0."
    for name in TONNAGES:
        if name in columns.numbers:
            field, tonnes = f"{columns.path}.{name}", columns.numbers[name]
            yield from at_rows("negative_tonnes", field, tonnes, tonnes < 0, "is a negative tonnage", remedy)
            yield from check_column(field, np.maximum(tonnes, 0.0), TONNES)


def check_sand_within_ore(_: case_pb2.Case, columns: Columns) -> Findings:
    numbers = columns.numbers
    if "tcs" in numbers and columns.has_equal_lengths():
        ore = numbers.get("tonnes", numbers.get("ore", np.zeros(columns.rows)))
        too_much = (numbers["tcs"] > ore * (1 + ROUNDING)) & (ore >= 0)
        cause, remedy = "t of TCS is more than the ore that it comes from", "Check the two columns."
        yield from at_rows("tcs_above_ore", f"{columns.path}.tcs", numbers["tcs"], too_much, cause, remedy)


def check_grades(case: case_pb2.Case, columns: Columns) -> Findings:
    """An unused column may hold any measurement. Estimation can leave a few grades above 100: that is a warning."""
    used = {column for _, column in grades_used(case, columns)}
    for at, column in enumerate(source_of(case.deposit).grades):
        field, grade = f"{columns.path}.grades[{at}].values", columns.grades[column.name]
        if column.name in used and (grade > PERCENT.high).sum() > STRAY_SHARE * (grade > 0).sum():
            cause = f"Many values of {quoted(column.name)} are above 100, so it is not in weight percent."
            yield finding("grades_not_percent", field, cause, "Convert it, or give its unit, such as ppm.")
        else:
            yield from check_column(field, grade, GRADE if column.name in used else ANY, unknown_allowed=True)


def check_quantities(case: case_pb2.Case, columns: Columns) -> Findings:
    """A value that bars a cut has a meaning only in a destination's value column."""
    measures = [goal.measure for goal in case.goals]
    measures += [term.measure for limit in case.limits for term in limit.terms]
    added_up = {case.mining.value_column, *(measure.column for measure in measures)}
    for at, column in enumerate(source_of(case.deposit).quantities):
        amounts = columns.quantities[column.name]
        if column.name not in added_up:
            amounts = np.where(amounts <= BARRED, 0.0, amounts)
        yield from check_column(f"{columns.path}.quantities[{at}].values", amounts)

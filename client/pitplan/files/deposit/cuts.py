"""A table of cuts, and the precedence between them."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pitplan.files import units
from pitplan.files.deposit import tonnage
from pitplan.files.deposit.assays import Grades, null_grades, read_grades, read_quantities
from pitplan.files.deposit.columns import Columns
from pitplan.files.deposit.positions import coordinates, length_unit
from pitplan.files.deposit.pushbacks import Pushbacks, read_pushbacks
from pitplan.files.deposit.roles import Wanted
from pitplan.files.packing import Floats, Ints
from pitplan.files.tables.labels import Labels, loosely
from pitplan.files.tables.tidying import TOTAL
from pitplan.problems import CaseError, quoted


@dataclass(frozen=True)
class CutTable:
    ids: list[str]
    # In metres, for the axes that the file has.
    centres: dict[str, Floats]
    tonnes: dict[str, Floats]
    grades: Grades
    quantities: dict[str, Floats]
    pushbacks: Pushbacks
    # Of the file's own coordinates.
    metres_per_unit: float


@dataclass(frozen=True)
class Arcs:
    cut: Ints
    predecessor: Ints
    rows: Ints


def read_cuts(columns: Columns, wanted: Wanted, outlines: Path | Any) -> CutTable:
    needed = ["cut", "ore", *(["x", "y"] if outlines is not None else [])]
    grades = read_grades(columns, wanted)
    if absent := [role for role in needed if role not in columns]:
        raise CaseError(columns.missing(role, "") for role in absent)
    ids = _ids(columns)
    centres = {axis: _centres(columns, axis) for axis in "xyz" if axis in columns}
    tonnes = tonnage.read_materials(columns, tonnage.given_tonnes(columns, "tonnes") if "tonnes" in columns else None)
    everywhere = np.ones(len(ids), dtype=bool)
    _settle_null_grades(columns, grades, tonnes)
    plan = [centres.get(axis, np.zeros(0)) for axis in "xy"]
    pushbacks = read_pushbacks(columns, outlines, plan, np.maximum(tonnage.rock_of(tonnes), 1e-9))
    columns.table.fault(
        pushbacks.of_row < 0,
        columns.place("pushback") if outlines is None and "pushback" in columns else None,
        "no_pushback",
        lambda entry: f"Cut {quoted(ids[entry])} is in no pushback",
        "Give it one, or take the cut out",
    )
    metres = units.LENGTH[length_unit(columns)]
    centres = {axis: values * metres for axis, values in centres.items() if len(values)}
    return CutTable(ids, centres, tonnes, grades, read_quantities(columns, wanted, everywhere), pushbacks, metres)


def read_arcs(columns: Columns, ids: list[str]) -> Arcs:
    """A cell may list several predecessors, or none. Arcs with an unknown cut are reported and dropped."""
    if absent := [role for role in ("cut", "predecessor") if role not in columns]:
        remedy = "Head the two columns cut and predecessor, or name them in deposit.precedence_format.names"
        raise CaseError(columns.missing(role, "", remedy) for role in absent)
    _refuse_more_predecessors(columns)
    if not len(columns.table):
        columns.table.request.warn("no_precedence", "The table has no rows, so any cut may be dug first")
    index = _Index(ids)
    cuts, predecessors = columns.labels("cut"), columns.labels("predecessor")
    cut = np.array([index.of(name) for name in cuts.names], dtype=np.int64)[cuts.codes]
    lists = [index.each_of(name) for name in predecessors.names]
    _report_unknown(columns, "cut", cuts, cut < 0)
    is_unknown = np.array([-1 in found for found in lists], dtype=bool)[predecessors.codes]
    _report_unknown(columns, "predecessor", predecessors, is_unknown)
    entries = np.flatnonzero((cut >= 0) & ~is_unknown)
    found = [lists[code] for code in predecessors.codes[entries].tolist()]
    entries = np.repeat(entries, np.array([len(each) for each in found], dtype=np.int64))
    flat = np.array([one for each in found for one in each], dtype=np.int64)
    return Arcs(cut[entries], flat, columns.table.rows[entries])


class _Index:
    """Finds a cut by its id, or by what a spreadsheet would make of its id if that is unambiguous."""

    def __init__(self, ids: list[str]) -> None:
        self._exact = {name: place for place, name in reversed(list(enumerate(ids))) if name}
        counts = Counter(map(loosely, self._exact))
        self._loose = {loosely(name): place for name, place in self._exact.items() if counts[loosely(name)] == 1}

    def of(self, name: str) -> int:
        return self._exact[name] if name in self._exact else self._loose.get(loosely(name), -1)

    def each_of(self, cell: str) -> list[int]:
        if (place := self.of(cell)) >= 0:
            return [place]
        if cell.casefold() in ("-", "none", "n/a", "null", "nan"):
            return []
        if re.fullmatch(r"\d{1,3}(?:[, ]\d{3})+", cell):  # two cuts, or one with a thousands separator
            whole = self.of(re.sub(r"\D", "", cell))
            if whole >= 0:
                return [-1]
        names = [name.strip(" '\"") for name in re.split(r"[,;|]", cell.strip("[]"))]
        words = [word for name in names for word in ([name] if self.of(name) >= 0 else name.split())]
        return [self.of(word) for word in words]


def _refuse_more_predecessors(columns: Columns) -> None:
    """Further columns of predecessors would otherwise be ignored, and their arcs lost."""
    table, place = columns.table, columns.place("predecessor")
    for other, name in enumerate(table.names):
        if other != place and (re.match(r"pred\w*\W*\d", name, re.IGNORECASE) or (not name and other > place)):
            cause = f"Column {other + 1} seems to hold further predecessors"
            raise columns.refuse("wide_precedence", cause, "Give each its own row, or list them all in one cell")


def _report_unknown(columns: Columns, role: str, labels: Labels, is_unknown: Any) -> None:
    columns.table.fault(
        is_unknown,
        columns.place(role),
        "unknown_id",
        lambda entry: f"There is no cut {quoted(labels.at(entry))} in the table of cuts",
        "Correct the id, or take the row out",
    )


def _ids(columns: Columns) -> list[str]:
    table, place, labels = columns.table, columns.place("cut"), columns.labels("cut")
    ids = labels.tolist()
    is_empty = labels.among([""])
    table.fault(is_empty, place, "missing_id", lambda _: "The cut has no id", "Give it one, or take the row out")
    first = np.unique(labels.codes, return_index=True)[1][labels.codes]
    table.fault(
        (first != np.arange(len(ids))) & ~is_empty,
        place,
        "duplicate_id",
        lambda entry: f"Cut {quoted(ids[entry])} is already in row {table.rows[first[entry]]}",
        "Give each cut its own id",
    )
    table.fault(
        np.array([bool(TOTAL.fullmatch(name)) for name in ids], dtype=bool),
        place,
        "total_row",
        lambda entry: f"{quoted(ids[entry])} looks like a row of totals, which would count its cuts twice",
        "Take the row out, or rename the cut",
    )
    return ids


def _centres(columns: Columns, axis: str) -> Floats:
    """Centres are optional, so a wholly empty column counts as none."""
    values = coordinates(columns, axis)
    nulls = columns.nulls(axis, values)
    if nulls.all() and columns.settings.pushbacks is None:
        return np.zeros(0)
    remedy = f"Give it one, or ignore the column with deposit.columns.{axis} = false"
    columns.table.fault(nulls, columns.place(axis), "no_position", lambda _: f"The cut has no {axis}", remedy)
    return np.nan_to_num(values)


def _settle_null_grades(columns: Columns, grades: Grades, tonnes: dict[str, Floats]) -> None:
    """A cut may lack the grade of a material only if it holds none of it."""
    is_sent = np.logical_or.reduce([tonnes[material] > 0 for material in ("ore", "oi") if material in tonnes])
    for role, values in grades.columns.items():
        columns.table.fault(
            null_grades(columns, grades, role, tonnes, is_sent | (grades.materials[role] == "waste")),
            columns.place(role),
            "null_grade",
            lambda _: "The grade is empty or a null code, though the cut holds tonnes that it applies to",
            "Give the grade, 0 if there is none",
        )
        grades.columns[role] = np.nan_to_num(values)

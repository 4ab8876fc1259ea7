"""A table's columns by role, as numbers in pitplan's units with every null code made NaN."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pitplan.files import keys
from pitplan.files.deposit import recognition
from pitplan.files.deposit.roles import NAMING_ROLES, Spelling
from pitplan.files.packing import Floats, Mask, extremes, nan_outside
from pitplan.files.tables.headings import caseless, heading, key_of
from pitplan.files.tables.labels import Labels, read_labels, warn_of_code_page
from pitplan.files.tables.numbers import NULL_WORDS, parse_numbers
from pitplan.files.tables.opening import open_table
from pitplan.files.tables.table import Request, Table
from pitplan.files.units import unit_named
from pitplan.problems import CaseError, Log, Origin, Problem, counted, listed, nearest, quoted

# The last is that of SGeMS.
NULL_CODES = (-99, -999, -9999, -99999, -999999, -99.9, -99.99, -999.9, -999.99, -999.25, -9999.99, -9966699)
# GSLIB and Datamine mark an absent value with 1e21 and 1e30, of either sign.
_HUGE_NULL = 1e20
_FORMAT_KEYS = {"precedence": "precedence_format", "topography": "surface_format", "as_mined": "surface_format"}


class Columns:
    def __init__(
        self,
        table: Table,
        spellings: Mapping[str, Spelling],
        named: Mapping[str, str | bool],
        settings: keys.Deposit,
    ) -> None:
        self.table = table
        self.settings = settings
        self.log = table.request.log
        # The roles that were read, by the place of their column.
        self.used: dict[int, str] = {}
        # The roles whose cells end in a percent sign.
        self._in_percent: set[str] = set()
        self._is_bad: dict[str, Mask] = {}
        self.headings = [heading(name) for name in table.names]
        self._places = self._match(spellings, named)

    def __contains__(self, role: str) -> bool:
        return role in self._places

    def place(self, role: str) -> int:
        first, *others = self._places[role]
        if others and role != "rock_type" and not all(self._are_equal(first, other) for other in others):
            names = [self.table.names[place] for place in self._places[role]]
            remedy = f"Choose one, as in deposit.columns.{role} = {quoted(names[0])}"
            if len(set(names)) == 1:
                remedy = "Rename all but one"
            raise self.refuse("ambiguous_column", f"More than one column could be {role}: {listed(names)}", remedy)
        self.used.setdefault(first, role)
        return first

    def role_at(self, place: int) -> str | None:
        """The role that a column was read for, or else one that its name suggests."""
        return self.used.get(place) or next((role for role, found in self._places.items() if place in found), None)

    def candidates(self, role: str) -> list[int]:
        """The columns that could have a role, none of which is thereby read."""
        return self._places.get(role, [])

    def release(self, role: str) -> None:
        """Take a role from a column whose values have ruled it out."""
        for place in self._places.pop(role):
            self.used.pop(place, None)

    def assign(self, role: str, place: int) -> None:
        self._places[role] = [place]

    def find(self, name: str) -> list[int]:
        """The columns that go by a name: exactly if there are any, else but for case, else but for punctuation."""
        names = self.table.names
        return (
            [place for place, own in enumerate(names) if own == name]
            or [place for place, own in enumerate(names) if caseless(own) == caseless(name)]
            or [place for place, own in enumerate(self.headings) if key_of(name) in own.keys]
        )

    def missing(self, name: str, why: str, remedy: str = "") -> Problem:
        guess = nearest(name, self.table.names)
        remedy = remedy or f"Add it, or name it with deposit.columns.{name}"
        remedy = f"Did you mean {quoted(guess)}? {remedy}" if guess else remedy
        cause = f"There is no column {quoted(name)}{why}. The columns are: {listed(self.table.names)}"
        return self.table.problem("missing_column", cause, remedy, None)

    def refuse(self, code: str, cause: str, remedy: str, role: str | None = None) -> CaseError:
        return CaseError([self.table.problem(code, cause, remedy, self.place(role) if role else None)])

    def origin(self, role: str | None = None) -> Origin:
        name = self.table.names[self._places[role][0]] if role in self._places else ""
        return Origin(self.table.request.file, name, self.table.rows)

    def numbers(self, role: str, may_be_negative: bool = False) -> Floats:
        """Where -99 could be meant, as in a coordinate or a value, it is not taken for a null."""
        place = self.place(role)
        numbers = parse_numbers(self.table, place, self.settings.null_values)
        remedy = "Correct it, or list it in deposit.null_values if it means that there is no value"
        self.table.fault(
            numbers.is_bad,
            place,
            "not_a_number",
            lambda entry: f"{quoted(self.table.cell(place, entry))} is not a number",
            remedy,
        )
        self._is_bad[role] = numbers.is_bad
        if numbers.has_percent is not None:
            self._in_percent.add(role)
            self._check_all_percent(place, numbers.values, numbers.has_percent)
        return numbers.values if may_be_negative else without_nulls(numbers.values, self.settings.null_values)

    def peek(self, place: int, may_be_negative: bool = False) -> Floats | None:
        """A column's numbers, with no fault logged. None if it holds anything else."""
        try:
            numbers = parse_numbers(self.table, place, self.settings.null_values)
        except CaseError:
            return None
        if numbers.is_bad.any() or np.isnan(numbers.values).all():
            return None
        return numbers.values if may_be_negative else without_nulls(numbers.values, self.settings.null_values)

    def warn(self, code: str, cause: str, remedy: str, place: int | None = None) -> None:
        self.log.warnings.append(self.table.problem(code, cause, remedy, place))

    def nulls(self, role: str, values: Floats) -> Mask:
        """The entries with no value, but for those already reported as not being numbers."""
        return np.isnan(values) & ~self._is_bad.get(role, np.False_)

    def labels(self, role: str) -> Labels:
        labels = read_labels(self.table, self.place(role))
        if role != "rock_type":
            warn_of_code_page(self.table, self.place(role), labels)
        return labels

    def null_labels(self, labels: Labels) -> Mask:
        words = (word for word in NULL_WORDS if word != "na")  # which may well be a name, such as North A
        return labels.among([*words, *map(str, NULL_CODES), *self.settings.null_values])

    def written_unit(self, place: int) -> str:
        return recognition.written_unit(self.table, place)

    def unit(self, role: str, setting: str, units: Mapping[str, float]) -> str | None:
        """The unit that the file marks a column with, else the case's, else None. Read the column first."""
        place = self.place(role)
        written = "%" if role in self._in_percent else self.written_unit(place)
        own, stated = unit_named(written), self.stated_unit(setting)
        if own and own not in units:
            remedy = f"If this column is not {role}, name the right one, or set deposit.columns.{role} = false"
            raise self.refuse("wrong_unit", f"{quoted(written)} is not a unit of {setting}", remedy, role)
        if written and not own and not stated:
            cause = f"The unit {quoted(written)} is not known, so it was read as {next(iter(units))}"
            remedy = f"Set deposit.units.{setting} to one of: {listed(units)}"
            self.warn("unknown_unit", cause, remedy, place)
        return own or stated

    def stated_unit(self, setting: str) -> str | None:
        return unit_named(self.settings.units.get(setting, ""))

    def zero_where_null(self, role: str, values: Floats, what: str) -> Floats:
        if not np.isnan(extremes(values)[0]):
            return values
        nulls = self.nulls(role, values)
        self.table.warn(
            nulls, self.place(role), "null_amount", f"No {what} in {counted(nulls.sum(), 'row')}: taken as 0"
        )
        return np.nan_to_num(values)

    def _check_all_percent(self, place: int, values: Floats, has_percent: Mask) -> None:
        """Beside 11.5%, a bare 0.12 may be either 0.12% or 12%."""
        self.table.fault(
            ~has_percent & (values > 0) & (values <= 1),
            place,
            "mixed_percent",
            lambda entry: f"{values[entry]:g} has no percent sign, though other cells do, so it may be a fraction",
            "Write the whole column one way",
        )

    def _are_equal(self, first: int, second: int) -> bool:
        return bool(self.table.columns[first].equals(self.table.columns[second]))

    def _match(self, spellings: Mapping[str, Spelling], named: Mapping[str, str | bool]) -> dict[str, list[int]]:
        places = {role: self.find(name) for role, name in named.items() if isinstance(name, str)}
        if absent := [role for role, found in places.items() if not found]:
            raise CaseError(
                self.missing(str(named[role]), f", which deposit.columns.{role} names", "Correct that key")
                for role in absent
            )
        taken = {place for found in places.values() for place in found}
        unnamed = {role: spelling for role, spelling in spellings.items() if role not in named}
        return places | recognition.recognise(self.table, unnamed, taken, is_block_model="dx" in spellings)


def open_columns(
    source: Path | Any,
    key: str,
    spellings: Mapping[str, Spelling],
    settings: keys.Deposit,
    log: Log,
) -> Columns:
    """Open the table that `deposit.<key>` names."""
    is_main = key in ("blocks", "cuts")
    named = {role: name for role, name in settings.columns.items() if is_main and role != "predecessor"}
    if key == "precedence" and "predecessor" in settings.columns:
        named = {"predecessor": settings.columns["predecessor"]}
    if key == "precedence" and isinstance(cut := settings.columns.get("cut"), str):
        spellings = {**spellings, "cut": replace(spellings["cut"], plain=spellings["cut"].plain | {key_of(cut)})}
    as_named = [(role, Spelling(key_of(name))) for role, name in named.items() if isinstance(name, str)]

    @functools.cache
    def roles_of(name: str) -> set[str]:
        return {role for role, spelling in (*spellings.items(), *as_named) if spelling.likeness(heading(name))}

    form = "format" if is_main else _FORMAT_KEYS.get(key)
    request = Request(
        file=str(source) if isinstance(source, Path) else f"the DataFrame in deposit.{key}",
        format=getattr(settings, form) if form else keys.Format(),
        setting=f"deposit.{form or 'format'}",
        is_known_name=lambda name: bool(roles_of(name)),
        is_measure=lambda name: bool(roles_of(name)) and roles_of(name).isdisjoint(NAMING_ROLES),
        log=log,
        is_numeric=key != "precedence",
    )
    table = open_table(source, request)
    if not len(table) and key != "precedence":
        raise request.refuse("empty_table", "The table has no rows of data", "Export it again")
    return Columns(table, spellings, named, settings)


def without_nulls(values: Floats, null_values: list[str], usual_codes: bool = True) -> Floats:
    low, high = extremes(values)
    codes = [float(word) for word in null_values if _is_float(word)]
    if usual_codes and not max(NULL_CODES) < low <= high < _HUGE_NULL:
        values = nan_outside(values, -np.nextafter(_HUGE_NULL, 0), np.nextafter(_HUGE_NULL, 0))
        codes += NULL_CODES
    return np.where(np.isin(values, codes), np.nan, values) if codes else values


def _is_float(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True

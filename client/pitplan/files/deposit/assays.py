"""The grade and quantity columns of blocks or cuts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pitplan.files import units
from pitplan.files.deposit.columns import Columns, without_nulls
from pitplan.files.deposit.roles import Wanted, grade_roles
from pitplan.files.packing import Floats, Mask, extremes
from pitplan.problems import CaseError, counted

_MOST_NULL_CODES = 5


@dataclass(frozen=True)
class Grades:
    # In weight percent, with NaN for a null.
    columns: dict[str, Floats]
    # The unit that the case quotes each element in, where it states one.
    units: dict[str, str]
    # The material that each column is for; "" for all.
    materials: dict[str, str]


def read_grades(columns: Columns, wanted: Wanted) -> Grades:
    grades = Grades({}, {}, {})
    for element in wanted.carried:
        roles = [role for role in grade_roles(element) if role in columns]
        if not roles and element in wanted.elements:
            columns.log.errors.append(columns.missing(element, f", which {wanted.elements[element]} needs"))
        with columns.log.gathering():
            _read_element(columns, element, roles, grades, wanted)
    return grades


def _read_element(columns: Columns, element: str, roles: list[str], grades: Grades, wanted: Wanted) -> None:
    is_named = element in wanted.elements
    stated = columns.stated_unit(element)
    for role in roles:
        values = columns.numbers(role)
        unit = columns.unit(role, element, units.GRADE)
        if is_named and not stated and unit not in (None, "%", "fraction"):
            cause = f"The file gives {element} in {unit}, but the case does not say whether its own grades are too"
            remedy = f'Set deposit.units.{element} to "{unit}" if they are, or to "%"'
            raise columns.refuse("ambiguous_unit", cause, remedy, role)
        if wanted.is_relied_on(element):
            _refuse_negative(columns, role, values)
        grades.columns[role] = units.as_percent(values, unit or "%")
        grades.materials[role] = role.removesuffix(element).removesuffix("_")
        if stated:
            grades.units[element] = "%" if stated == "fraction" else stated  # a case never quotes fractions


def _refuse_negative(columns: Columns, role: str, values: Floats) -> None:
    """Packages mark an unestimated block with -1, -2 or -9 too, but so does a laboratory a grade below its limit."""
    if extremes(values)[0] >= 0 or not (is_negative := values < 0).any():
        return
    codes = np.unique(values[is_negative])[::-1]
    cause = f"The grade is negative in {counted(is_negative.sum(), 'row')}, the first being {values[is_negative][0]:g}"
    remedy = "Correct them"
    if len(codes) <= _MOST_NULL_CODES:
        listing = ", ".join(f"{code:g}" for code in codes)
        remedy = f"If that means that there is no value, set deposit.null_values = [{listing}]"
    first = int(is_negative.argmax())
    columns.log.errors.append(columns.table.problem("negative_grade", cause, remedy, columns.place(role), first))


def null_grades(columns: Columns, grades: Grades, role: str, tonnes: Mapping[str, Floats], is_solid: Mask) -> Mask:
    """The rows that lack a grade for a material that they hold."""
    nulls = columns.nulls(role, grades.columns[role]) & is_solid
    material = grades.materials[role]
    if material in tonnes:
        return nulls & (tonnes[material] > 0)
    return nulls if not material or "tonnes" in tonnes else np.zeros_like(nulls)


def read_quantities(columns: Columns, wanted: Wanted, is_solid: Mask) -> dict[str, Floats]:
    quantities = {}
    for name, key in wanted.quantities.items():
        with columns.log.gathering():
            quantities[name] = _quantity(columns, name, key, is_solid)
    return quantities


def _quantity(columns: Columns, name: str, key: str, is_solid: Mask) -> Floats:
    if name not in columns:
        places = columns.find(name)
        if len(places) != 1:
            raise CaseError([columns.missing(name, f"{' alone' * bool(places)}, which {key} names")])
        columns.assign(name, places[0])
    is_value = key.endswith("value_column")
    values = columns.numbers(name, may_be_negative=is_value)
    if is_value:
        values = without_nulls(values, columns.settings.null_values, usual_codes=False)
    nulls = columns.nulls(name, values) & is_solid
    cause = f"No value in {counted(nulls.sum(), 'row')}: taken as 0"
    columns.table.warn(nulls, columns.place(name), "null_amount", cause)
    return np.where(is_solid & ~np.isnan(values), values, 0)

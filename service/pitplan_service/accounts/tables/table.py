"""A table as named columns, and how one is put together."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from pitplan.contract import GRADE_UNITS
from pitplan_service.arrays import Floats

Table = dict[str, Floats | list[str]]
GradeUnits = Mapping[str, str]  # element -> the unit that it is quoted in, if not weight percent


def stack(parts: Iterable[Mapping[str, ArrayLike]]) -> Table:
    """Join groups of rows. Within a group a single value fills its column; an infinity becomes a blank."""
    texts: dict[str, list[str]] = {}
    numbers: dict[str, list[Floats]] = {}
    names: list[str] = []
    for part in parts:
        names = list(part)
        rows = max(np.size(column) for column in part.values())
        for name, column in part.items():
            if isinstance(column, str):
                texts.setdefault(name, []).extend([column] * rows)
            else:
                values = np.broadcast_to(np.asarray(column, np.float64), rows)
                numbers.setdefault(name, []).append(np.where(np.isinf(values), np.nan, values))
    return {name: texts[name] if name in texts else np.concatenate(numbers[name]) for name in names}


def ratio(part: Floats, whole: Floats) -> Floats:
    """Blank where there is nothing to divide by."""
    return part / np.where(whole > 0, whole, np.nan)


def grade_unit(units: GradeUnits, element: str) -> tuple[str, float]:
    """The unit to show an element in, and its size in weight percent."""
    unit = units[element] if units.get(element) in GRADE_UNITS else "%"
    return unit, GRADE_UNITS[unit]


def period_numbers(periods: int) -> Floats:
    return np.arange(1.0, periods + 1)

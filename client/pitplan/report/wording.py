"""Numbers as a planner reads them."""

import re
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

UNKNOWN = "\N{EN DASH}"
_FIGURE = re.compile(rf"[-+$\d,.%Mk]*( [kM]?t)?|{UNKNOWN}")
_UNITS = {"t": ("t", "kt", "Mt"), "m³": ("m³", "thousand m³", "Mm³"), "$": ("$", "$k", "$M")}


class Scale(NamedTuple):
    size: float
    unit: str


def scale(amounts: Any, unit: str) -> Scale:
    """Ones, thousands or millions of a unit, whichever suits the largest amount."""
    largest = np.nanmax(np.abs(np.asarray(amounts, float)), initial=0)
    step = 2 if largest >= 1e6 else 1 if largest >= 1e4 else 0
    return Scale(1000.0**step, _UNITS.get(unit, (unit, f"{unit}, thousands", f"{unit}, millions"))[step])


def amount(number: float, unit: str) -> str:
    size, name = scale(number, unit)
    return f"{_digits(number / size)} {name}"


def dollars(number: float | None) -> str:
    if number is None:
        return UNKNOWN
    size, name = scale(number, "$")
    return f"{'-' if round(number, 2) < 0 else ''}${_digits(abs(number) / size)}{name[1:]}"


def percent(share: float | None) -> str:
    return UNKNOWN if share is None else f"{share:z,.2%}"


def spans(periods: Iterable[int]) -> str:
    """1, 2, 3 and 7 as "1-3, 7"."""
    numbers = np.fromiter(periods, int)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def in_periods(periods: Collection[int]) -> str:
    return f"period{'s' * (len(periods) > 1)} {spans(periods)}"


def is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) or all(_FIGURE.fullmatch(str(value)) for value in column)


def column_texts(column: pd.Series) -> list[str]:
    """A table's column, with the same decimals all the way down."""
    if not pd.api.types.is_numeric_dtype(column):
        return [UNKNOWN if pd.isna(value) else str(value) for value in column]
    decimals = _decimals(column.abs().max()) if pd.api.types.is_float_dtype(column) else 0
    return [UNKNOWN if pd.isna(value) else f"{value:z,.{decimals}f}" for value in column]


def _digits(number: float) -> str:
    return f"{number:z,.{_decimals(abs(number))}f}" if number else "0"


def _decimals(largest: float) -> int:
    return 1 if pd.isna(largest) or largest >= 100 or largest == 0 else 2 if largest >= 0.1 else 4

"""Rules on single numbers, lists by period and columns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.intake.columns import floats
from pitplan_service.intake.findings import Findings, at_rows, finding

LARGEST = 1e15  # solvers lose their accuracy on more


@dataclass(frozen=True)
class Range:
    """The values that a field may take."""

    low: float = -LARGEST
    high: float = LARGEST
    hint: str = ""
    also: tuple[float, ...] = ()  # values outside it that have a meaning, such as 0 for the default
    instead: str = ""  # the whole remedy, where the limits would mislead

    @property
    def remedy(self) -> str:
        return self.instead or f"Give a number from {self.low:g} to {self.high:g}. {self.hint}".strip()


ANY = Range()
NOT_NEGATIVE = Range(low=0.0)
SHARE = Range(0.0, 1.0, "It is a share: write 90% as 0.9.")
PERCENT = Range(0.0, 100.0, "It is in weight percent.")
PRIORITY = Range(0.0, 1e9)
BOUND = Range(also=(-math.inf, math.inf))


def check_number(field: str, value: float, allowed: Range = ANY) -> Findings:
    if value in allowed.also or allowed.low <= value <= allowed.high:
        return
    if not math.isfinite(value):
        yield finding("not_finite", field, f"{value:g} is not a finite number.", allowed.remedy)
    else:
        side = "small" if value < allowed.low else "large"
        yield finding("out_of_range", field, f"{value:g} is too {side}.", allowed.remedy)


def check_column(field: str, values: Floats, allowed: Range = ANY, *, unknown_allowed: bool = False) -> Findings:
    outside = (values < allowed.low) | (values > allowed.high)
    if not unknown_allowed:
        outside |= np.isnan(values)
    if not outside.any():
        return
    outside &= ~np.isin(values, allowed.also)
    finite = np.isfinite(values)
    yield from at_rows("not_finite", field, values, outside & ~finite, "is not a finite number", allowed.remedy)
    yield from at_rows("out_of_range", field, values, outside & finite, "is out of range", allowed.remedy)


def check_by_period(field: str, values: Sequence[float], periods: int, allowed: Range = ANY) -> Findings:
    if len(values) == 1:
        yield from check_number(field, values[0], allowed)
    elif values:
        if periods and len(values) != periods:
            cause = f"There are {len(values):,} values for {periods} period{'s' * (periods > 1)}."
            yield finding("wrong_length", field, cause, "Give one value for all periods, or one for each.")
        yield from check_column(field, floats(values), allowed)


def check_given(field: str, is_given: bool, what: str) -> Findings:
    if not is_given:
        yield finding("missing", field, f"The case does not give {what}.", "Add it.")


def check_min_below_max(field: str, low: Sequence[float], high: Sequence[float]) -> Findings:
    """For lists by period. An infinity is no limit."""
    if not low or not high or (len(low) != len(high) and 1 not in (len(low), len(high))):
        return
    least, most = np.broadcast_arrays(floats(low), floats(high))
    for at in np.flatnonzero((least > most) & np.isfinite(least) & np.isfinite(most))[:1]:
        when = f" in period {at + 1}" if len(least) > 1 else ""
        cause = f"The minimum, {least[at]:g}, is above the maximum, {most[at]:g}{when}."
        yield finding("min_above_max", f"{field}.min", cause, "Swap them, or correct one.")

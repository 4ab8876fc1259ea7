"""A case's hard goals and limits, as floors and ceilings on what can be counted."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pitplan_service.accounts.costs import raised_maximum
from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import BARRED, Case, Destination, Intake, Measure
from pitplan_service.model.schedule import NO_ROWS, Purchase

MARGIN = 1e-5  # wider than the verifier's tolerance, so that no schedule it accepts is called impossible


@dataclass(frozen=True, eq=False)
class Bound:
    """A floor or a ceiling on a measure that is never negative: in each period, or on the first few together."""

    label: str
    measure: Measure
    amounts: Floats  # by period, or the one total
    periods_totalled: int = 0

    def spans(self) -> tuple[Ints, Ints, Floats]:
        """As a floor: runs of periods, from first to before end, and what each needs."""
        if self.periods_totalled:
            return np.array([0]), np.array([self.periods_totalled]), self.amounts
        period, needed = np.arange(len(self.amounts)), self.amounts.clip(min=0.0)
        return np.r_[period, 0 * period], np.r_[period, period] + 1, np.r_[needed, needed.cumsum()]

    def allows(self, first: Ints, end: Ints) -> Floats:
        """As a ceiling: the most over each run of periods."""
        if self.periods_totalled:
            return np.where(end <= self.periods_totalled, self.amounts[0], math.inf)
        is_open = np.isinf(self.amounts)
        opens, totals = np.r_[0, is_open.cumsum()], np.r_[0.0, np.where(is_open, 0.0, self.amounts).cumsum()]
        return np.where(opens[end] > opens[first], math.inf, totals[end] - totals[first])


def with_everything_bought(case: Case) -> Case:
    """As if each investment were paid in the first period, which leaves the most room."""
    if not case.investments:
        return case
    first = np.arange(case.periods) == 0
    bought = replace(NO_ROWS, activities={Purchase(each.name): first * 1.0 for each in case.investments})
    limits = (replace(limit, high=raised_maximum(case, bought, limit.name, limit.high)) for limit in case.limits)
    return replace(case, limits=tuple(limits))


def is_on_rock(bound: Bound) -> bool:
    return bound.measure.material == Material.ROCK


def floors(case: Case) -> list[Bound]:
    return [bound for bound in _bounds(case, -math.inf) if (bound.amounts > 0).any()]


def ceilings(case: Case) -> list[Bound]:
    found = [bound for bound in _bounds(case, math.inf) if np.isfinite(bound.amounts).any()]
    tailings = case.tailings
    if tailings is not None and math.isinf(tailings.over[-1]):
        ore = sum(cell.capacity for cell in tailings.cells) / tailings.volume_per_tonne
        found.append(Bound("the room in the tailings cells", Measure(Material.ORE), np.array([ore]), case.periods))
    return found


def exceeds(needed: Floats | float, allowed: Floats | float) -> Flags:
    return np.asarray(needed > allowed + MARGIN * (np.abs(needed) + 1))


def whole_amounts(case: Case, measure: Measure) -> Floats:
    """What each cut gives when all its material is counted."""
    tonnes = case.cuts.tonnes(measure.material)
    return np.where(tonnes > 0, case.cuts.quantities[measure.column], 0.0) if measure.column else tonnes


def reserves(case: Case, measure: Measure) -> Floats:
    """The same, for the cuts that may go where the measure counts."""
    if measure.material == Material.ROCK:
        return whole_amounts(case, measure)
    may_go = np.zeros(len(case.cuts), np.bool_)
    for destination, intake in takers(case, measure):
        may_go |= accepts(case, destination, intake)
    return whole_amounts(case, measure) * may_go


def takers(case: Case, measure: Measure) -> list[tuple[Destination, Intake]]:
    return [
        (destination, intake)
        for index, destination in enumerate(case.destinations)
        for intake in destination.intakes
        if intake.material == measure.material and (not measure.destinations or index in measure.destinations)
    ]


def accepts(case: Case, destination: Destination, intake: Intake) -> Flags:
    cuts = case.cuts
    accepted = np.isin(cuts.pushback, destination.from_pushbacks) | (not destination.from_pushbacks)
    return accepted & (cuts.quantities[intake.value_column] > BARRED) if intake.value_column else accepted


def covers(case: Case, outer: Measure, inner: Measure) -> bool:
    """Whether, of any cut in any period, `outer` counts at least the share that `inner` does."""
    if outer.material == Material.ROCK:
        return True
    if outer.material == Material.ORE and inner.material == Material.TCS:
        inner = Measure(Material.ORE)
    return outer.material == inner.material and set(takers(case, inner)) <= set(takers(case, outer))


def _bounds(case: Case, none: float) -> Iterator[Bound]:
    """Floors if `none` is minus infinity, else ceilings. Limits with several terms are left to the solver."""
    found = []
    for goal in case.goals:
        amounts = np.where(np.isinf(goal.under if none < 0 else goal.over), goal.target, none)
        amounts = amounts[[goal.by_period - 1]] if goal.by_period else amounts
        found.append(Bound(f"goal {goal.name}", goal.measure, amounts, goal.by_period))
    for limit in case.limits:
        if len(limit.terms) == 1 and limit.terms[0].period is None:
            amounts = limit.low if none < 0 else limit.high
            found.append(Bound(f"limit {limit.name}", limit.terms[0].measure, amounts, case.periods * limit.total))
    hard = (bound for bound in found if np.isfinite(bound.amounts).any())
    return (bound for bound in hard if whole_amounts(case, bound.measure).min(initial=0.0) >= 0)

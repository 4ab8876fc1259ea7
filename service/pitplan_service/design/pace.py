"""A quick estimate of a design's NPV: its benches one after another, as fast as the mine and the plant allow.

It ranks designs and draws the pit-by-pit graph. It knows nothing of blends or dykes, and is neither a plan nor a bound.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import Case, Measure

PERIODS_BEYOND = 200  # what is dug later still counts for nothing


class Content(NamedTuple):
    """Of cells, or of panels: a panel is one bench of one pushback or shell."""

    rock: Floats
    ore: Floats  # only the tonnes that pay at a plant
    margin: Floats  # what that ore gains there
    base: Floats  # the value with all the ore dumped

    @property
    def value(self) -> Floats:
        return self.base + self.margin

    def at(self, places: Ints) -> "Content":
        return Content(*(amounts[places] for amounts in self))

    def by(self, group: Ints, count: int) -> "Content":
        return Content(*(np.bincount(group, amounts, count).astype(np.float64) for amounts in self))


@dataclass(frozen=True, eq=False)
class Pace:
    mine: float  # tonnes a period; infinite if there is no limit
    plant: float
    periods: int  # of the plan
    discount: Floats  # by period, and on beyond the plan, since a larger pit lasts longer

    def for_pit(self, rock: float) -> "Pace":
        """With no limit at all, a pit is taken to last the whole plan."""
        is_limited = math.isfinite(min(self.mine, self.plant))
        return self if is_limited else replace(self, mine=max(rock, 1.0) / self.periods)

    def life(self, rock: float, ore: float) -> float:
        return max(rock / self.mine, ore / self.plant)

    def npv(self, panels: Content) -> float:
        """Rock is dug as late as still keeps the plant fed."""
        digging, milling = panels.rock / self.mine, panels.ore / self.plant
        dug, milled = np.cumsum(digging), np.cumsum(milling)
        milled_by = milled + np.maximum.accumulate((dug - milled).clip(min=0.0))
        dug_by = dug + np.minimum.accumulate((milled_by - dug)[::-1])[::-1]
        duration = np.maximum(milling, digging)
        earned = panels.margin @ self._mean_discount(milled_by, duration)
        return float(earned + panels.base @ self._mean_discount(dug_by, duration))

    def _mean_discount(self, end: Floats, duration: Floats) -> Floats:
        duration = duration.clip(min=1e-6)
        end = np.maximum(end, duration)
        times, to_date = np.arange(len(self.discount) + 1), np.append(0.0, np.cumsum(self.discount))
        return np.asarray((np.interp(end, times, to_date) - np.interp(end - duration, times, to_date)) / duration)


def pace_of(case: Case) -> Pace:
    beyond = case.discount[-1] / (1 + max(case.discount_rate, 0.0)) ** np.arange(1, PERIODS_BEYOND + 1)
    return Pace(_rate(case, Material.ROCK), _rate(case, Material.ORE), case.periods, np.append(case.discount, beyond))


def _rate(case: Case, material: Material) -> float:
    """The usual tonnes a period that goals and limits allow: for all of the material, or for its plants together."""
    caps: list[tuple[Measure, Floats]] = [
        (goal.measure, goal.target) for goal in case.goals if not goal.by_period and goal.over.any()
    ]
    caps += [
        (limit.terms[0].measure, limit.high)
        for limit in case.limits
        if len(limit.terms) == 1 and limit.terms[0].period is None and not limit.total
    ]
    rates: dict[tuple[int, ...], float] = {}
    for measure, most in caps:
        if measure.material is material and not measure.column and (most > 0).any():
            rate = float(np.median(most[most > 0]))
            rates[measure.destinations] = min(rate, rates.get(measure.destinations, math.inf))
    takers = [at for at, place in enumerate(case.destinations) if any(i.material is material for i in place.intakes)]
    together = sum(rates.get((at,), math.inf) for at in takers) or math.inf
    return min(together, *(rate for places, rate in rates.items() if not places or {*places} >= {*takers}), math.inf)

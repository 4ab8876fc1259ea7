"""The two kinds of plan that the search passes about: a real one, and the relaxation's."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.model.parts import Parts
from pitplan_service.model.problem import Problem
from pitplan_service.search.elastic import Elastic

DECIDED = 1e-3  # a relaxed share nearer than this to 0 or 1 counts as that
_TOLERANCE = 5e-7  # in typical cuts


class _Totals(NamedTuple):
    cash: float
    activity: Floats
    short: Floats
    beyond: Floats


@dataclass(frozen=True, eq=False)
class Plan:
    """It keeps to the arcs and the windows, but may break hard rows."""

    elastic: Elastic
    parts: Parts
    prices: Floats  # for each row, about what one more unit of its activity would cost
    refused: bool = False  # by the verifier, though it breaks no row

    @property
    def problem(self) -> Problem:
        return self.elastic.problem

    @cached_property
    def _totals(self) -> _Totals:
        cash, activity = self.parts.totals(self.problem)
        return _Totals(cash, activity, *self.problem.rows.misses(activity))

    @property
    def score(self) -> float:
        totals, rows = self._totals, self.problem.rows
        return totals.cash - float(totals.short @ rows.under + totals.beyond @ rows.over)

    @property
    def breaches(self) -> Floats:
        """By how much each hard row is over its limit, or (negative) under it."""
        breach = self._totals.beyond * self.elastic.hard_over - self._totals.short * self.elastic.hard_under
        return np.where(np.abs(breach) > _TOLERANCE * self.problem.rows.step, breach, 0)

    @property
    def is_valid(self) -> bool:
        return not self.refused and not self.breaches.any()

    def regret(self, prices: Floats) -> Floats:
        """For each row, what it costs this plan beyond what it would cost a plan that suited these prices."""
        rows, totals = self.problem.rows, self._totals
        limit = np.where(prices > 0, rows.high, np.where(prices < 0, rows.low, 0))
        room = np.where(np.isfinite(limit), limit - totals.activity, 0)
        return np.asarray(totals.short * rows.under + totals.beyond * rows.over + prices * room)

    def beats(self, other: "Plan") -> bool:
        mine, theirs = (not self.refused, self.is_valid), (not other.refused, other.is_valid)
        if mine != theirs:
            return mine > theirs
        if self.elastic.ranks_by_level and self.is_valid and (lead := self._lead_on_the_levels(other)):
            return lead > 0
        return self.score > other.score + 1e-9 * self.elastic.stake

    def _lead_on_the_levels(self, other: "Plan") -> float:
        """How much less it deviates on the highest level on which the two differ, or 0."""
        rows, mine, theirs = self.problem.rows, self._totals, other._totals
        under, over = rows.under * ~self.elastic.hard_under, rows.over * ~self.elastic.hard_over
        lead = (theirs.short - mine.short) * under + (theirs.beyond - mine.beyond) * over
        noise = _TOLERANCE * rows.step * np.maximum(under, over)
        for level in (rows.priority == priority for priority in np.unique(rows.priority)[::-1]):
            if abs(lead[level].sum()) > noise[level].max():
                return float(lead[level].sum())
        return 0.0


class RelaxedPlan(NamedTuple):
    """A mix of plans, in which a task may start before those that it waits for are finished.

    A *boundary* is the end of a period: it parts what is done by then from what is not.
    """

    done: Floats  # by task and period: the share done by the period's end
    prices: Floats
    values: Floats  # by period and task: the gain, at those prices, from being done by the period's end

    def main_periods(self, tasks: Ints) -> Ints:
        """By when half of each is done."""
        return np.asarray((self.done[tasks] < 0.5).sum(axis=1))

    def stakes(self) -> Floats:
        """For each boundary, about what moving one task across it gains or loses."""
        return np.asarray(np.abs(self.values).sum(axis=1) / np.maximum((self.values != 0).sum(axis=1), 1))

"""The search's view of the rows: every hard limit has a high price instead, so that any plan can be scored."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pitplan_service.arrays import Flags, Floats
from pitplan_service.model.parts import Parts
from pitplan_service.model.problem import Problem

_HARD = 300  # the price of breaking a hard row by one cut, in units of what a cut puts at stake
_LEVEL_STEP = 10  # how much more each pre-emptive level weighs than all below it
_TOLERANCE = 5e-7  # in typical cuts


@dataclass(frozen=True, eq=False)
class Elastic:
    problem: Problem
    hard_under: Flags
    hard_over: Flags
    stake: float  # the dollars that one typical task moves, penalties included

    def on(self, problem: Problem) -> "Elastic":
        """The same prices on a remainder, whose rows differ only in their limits."""
        rows = replace(problem.rows, under=self.problem.rows.under, over=self.problem.rows.over)
        return replace(self, problem=replace(problem, rows=rows))


@dataclass(frozen=True, eq=False)
class Plan:
    elastic: Elastic
    parts: Parts
    prices: Floats  # for each row, about what one more unit of its activity would cost
    refused: bool = False  # by the verifier, though it breaks no row

    @cached_property
    def _totals(self) -> tuple[float, Floats, Floats, Floats]:
        cash, activity = self.parts.totals(self.elastic.problem)
        return cash, activity, *self.elastic.problem.rows.misses(activity)

    @property
    def score(self) -> float:
        (cash, _, short, beyond), rows = self._totals, self.elastic.problem.rows
        return cash - float(short @ rows.under + beyond @ rows.over)

    @property
    def breaches(self) -> Floats:
        """By how much each hard row is over its limit, or (negative) under it."""
        _, _, short, beyond = self._totals
        breach = beyond * self.elastic.hard_over - short * self.elastic.hard_under
        return np.where(np.abs(breach) > _TOLERANCE * self.elastic.problem.rows.step, breach, 0)

    @property
    def is_valid(self) -> bool:
        return not self.refused and not self.breaches.any()

    def regret(self, prices: Floats) -> Floats:
        """For each row, what it costs this plan beyond what it would cost a plan that suited these prices."""
        rows, (_, activity, short, beyond) = self.elastic.problem.rows, self._totals
        limit = np.where(prices > 0, rows.high, np.where(prices < 0, rows.low, 0))
        room = np.where(np.isfinite(limit), limit - activity, 0)
        return np.asarray(short * rows.under + beyond * rows.over + prices * room)

    def beats(self, other: "Plan") -> bool:
        margin = 1e-9 * self.elastic.stake
        return (not self.refused, self.is_valid, self.score) > (not other.refused, other.is_valid, other.score + margin)


def make_elastic(problem: Problem, preemptive: bool = False) -> Elastic:
    rows = problem.rows
    hard_under, hard_over = np.isinf(rows.under), np.isinf(rows.over)
    under, over = np.where(hard_under, 0, rows.under), np.where(hard_over, 0, rows.over)
    best = np.abs(problem.value).max(axis=(1, 2), initial=0)
    cash = float(best[best > 0].mean()) if best.any() else 0.0
    per_cut, weight = np.maximum(under, over) * rows.step, np.ones(len(rows))
    below = cash
    for priority in np.unique(rows.priority[per_cut > 0]) if preemptive else ():
        level = (rows.priority == priority) & (per_cut > 0)
        weight[level] = max(_LEVEL_STEP * below / np.median(per_cut[level]), 1)
        below += (weight * per_cut)[level].max()
    stake = float(cash + (weight * per_cut).max(initial=0)) or 1.0
    hard = _HARD * stake / rows.step
    priced = replace(
        rows, under=np.where(hard_under, hard, weight * under), over=np.where(hard_over, hard, weight * over)
    )
    return Elastic(replace(problem, rows=priced), hard_under, hard_over, stake)


def only_breaches(elastic: Elastic) -> Elastic:
    """The problem of breaking the hard rows as little as can be: its objective is 0 for any valid plan."""
    problem, rows = elastic.problem, elastic.problem.rows
    rows = replace(rows, under=elastic.hard_under / rows.step, over=elastic.hard_over / rows.step)
    return replace(
        elastic, problem=replace(problem, rows=rows, value=np.zeros_like(problem.value), constant=0.0), stake=1.0
    )

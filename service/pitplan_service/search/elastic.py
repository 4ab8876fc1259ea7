"""The search's view of the rows: every hard limit has a high price instead, so that any plan can be scored.

A valid plan pays none of those prices. So the elastic problem is a relaxation, and a bound on it holds for the case.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Flags, Floats
from pitplan_service.model.problem import Problem

_HARD = 300  # the price of breaking a hard row by one typical cut, in stakes
_LEVEL_STEP = 10  # how much more each pre-emptive level weighs than all below it


class Budget(NamedTuple):
    """Only the plans whose penalties on one level come to at most `dollars` need be bounded."""

    under: Floats  # by row: its penalty if it is of that level and not hard, else 0
    over: Floats
    dollars: float
    weight: float  # of those penalties in the objective: 1 or 0


@dataclass(frozen=True, eq=False)
class Elastic:
    problem: Problem
    hard_under: Flags
    hard_over: Flags
    stake: float  # the dollars that one typical task moves, penalties included
    ranks_by_level: bool = False
    budgets: tuple[Budget, ...] = ()

    def on(self, problem: Problem) -> "Elastic":
        """The same prices on a remainder, whose rows differ only in their limits."""
        rows = replace(problem.rows, under=self.problem.rows.under, over=self.problem.rows.over)
        return replace(self, problem=replace(problem, rows=rows))


def make_elastic(problem: Problem, preemptive: bool = False) -> Elastic:
    """With `preemptive` the levels get steep weights. That steers the search, but gives no bound on the objective."""
    rows = problem.rows
    hard_under, hard_over = np.isinf(rows.under), np.isinf(rows.over)
    under, over = np.where(hard_under, 0, rows.under), np.where(hard_over, 0, rows.over)
    largest_cash = np.abs(problem.value).max(axis=(1, 2), initial=0)
    cash = float(largest_cash[largest_cash > 0].mean()) if largest_cash.any() else 0.0
    penalty_per_cut = np.maximum(under, over) * rows.step
    weight = _level_weights(rows.priority, penalty_per_cut, cash) if preemptive else np.ones(len(rows))
    stake = float(cash + (weight * penalty_per_cut).max(initial=0)) or 1.0
    hard = _HARD * stake / rows.step
    under, over = np.where(hard_under, hard, weight * under), np.where(hard_over, hard, weight * over)
    return Elastic(
        replace(problem, rows=replace(rows, under=under, over=over)), hard_under, hard_over, stake, preemptive
    )


def only_breaches(elastic: Elastic) -> Elastic:
    """The problem of breaking the hard rows as little as can be: its objective is 0 for any valid plan."""
    problem, rows = elastic.problem, elastic.problem.rows
    rows = replace(rows, under=elastic.hard_under / rows.step, over=elastic.hard_over / rows.step)
    worthless = replace(problem, rows=rows, value=np.zeros_like(problem.value), constant=0.0)
    return replace(elastic, problem=worthless, stake=1.0)


def with_levels_held(problem: Problem, held: dict[float, float], next_priority: float | None) -> Elastic:
    """Its objective is the next level's deviation, negated, or the usual one if there is no next level.

    `held` gives the dollars by which each higher priority may deviate.
    """
    if next_priority is not None:
        rows, counts = problem.rows, problem.rows.priority >= next_priority
        under, over = (np.where(counts | np.isinf(side), side, 0) for side in (rows.under, rows.over))
        rows = replace(rows, under=under, over=over)
        problem = replace(problem, rows=rows, value=np.zeros_like(problem.value), constant=0.0)
    elastic, rows, budgets = make_elastic(problem), problem.rows, []
    for priority, dollars in held.items():
        under, over = (
            np.where((rows.priority == priority) & np.isfinite(side), side, 0) for side in (rows.under, rows.over)
        )
        budgets.append(Budget(under, over, dollars, weight=float(next_priority is None)))
    return replace(elastic, budgets=tuple(budgets))


def _level_weights(priorities: Floats, penalty_per_cut: Floats, cash: float) -> Floats:
    weight, below = np.ones(len(priorities)), cash
    for priority in np.unique(priorities[penalty_per_cut > 0]):
        level = (priorities == priority) & (penalty_per_cut > 0)
        weight[level] = max(_LEVEL_STEP * below / np.median(penalty_per_cut[level]), 1)
        below += (weight * penalty_per_cut)[level].max()
    return weight

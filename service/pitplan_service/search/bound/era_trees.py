"""A tree for each era. One tree for them all must try each branch in one era under every branch in the others."""

import threading
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.search.bound.eras import Eras, era_numbers, split_into_eras
from pitplan_service.search.capacities import Capacity
from pitplan_service.search.context import Context
from pitplan_service.search.elastic import Elastic
from pitplan_service.search.parameters import BoundParameters
from pitplan_service.search.plan import RelaxedPlan

if TYPE_CHECKING:
    from pitplan_service.search.bound.tree import BoundTree

_FADING = 0.97  # of a tree's fall, with each of its steps
_PRIOR_FALL = 0.03  # of the gap, so that a tree that has stood still is not given up


@dataclass(eq=False)
class _Record:
    tree: "BoundTree"
    steps: int = 0
    fall: float = 0.0  # of its bound by branching, the latest counting most

    @property
    def is_at_its_root(self) -> bool:
        return not (self.tree.branchings or self.tree.exhausted)


class EraTrees:
    """The prices that the eras share stay as they are, so this bound may stop short of the optimum."""

    def __init__(self, eras: Eras, trees: list["BoundTree"], parameters: BoundParameters) -> None:
        self._eras, self._records, self._parameters = eras, [_Record(tree) for tree in trees], parameters
        self._turns, self._lock = 0, threading.Lock()

    @property
    def bound(self) -> float:
        return self._eras.constant + sum(record.tree.bound for record in self._records)

    def relaxed_plan(self) -> RelaxedPlan | None:
        """The eras' latest, side by side, once each has branched. Together they may overfill a shared period."""
        plans = [each.tree.relaxed_plan for each in self._records if not each.is_at_its_root]
        found = [plan for plan in plans if plan is not None]
        if len(found) < len(self._records):
            return None
        place = np.argsort(np.concatenate([np.flatnonzero(era.tasks) for era in self._eras.each]))
        done, values = np.vstack([plan.done for plan in found]), np.hstack([plan.values for plan in found])
        prices = sum((plan.prices for plan in found), self._eras.shared_prices)
        return RelaxedPlan(done[place], prices, values[:, place])

    def take_turn(self, undivided_bound: float, best_known: float) -> bool:
        """They take most turns unless the undivided tree's bound is the better. Tells whether they took this one."""
        bound = self.bound
        if not np.isfinite(bound):
            return False
        gap = min(bound - best_known, self._parameters.widest_gap * abs(bound))
        with self._lock:
            self._turns += 1
            is_ahead = bound < undivided_bound or any(record.is_at_its_root for record in self._records)
            if self._turns % (self._parameters.era_turns if is_ahead else 2) == 0:
                return False
            ranked = sorted(self._records, key=lambda each: (each.steps + 1) / (each.fall + _PRIOR_FALL * abs(gap) + 1))
        return any(self._advance(record, bound - best_known) for record in ranked if not record.tree.exhausted)

    def _advance(self, record: _Record, gap: float) -> bool:
        tree, before, counts = record.tree, record.tree.bound, not record.is_at_its_root
        record.steps += 1
        # With the other eras as they stand, what lies more than the gap below this one's bound no longer matters.
        has_advanced = tree.advance(before - gap)
        record.fall = _FADING * record.fall + (before - tree.bound if counts else 0.0)
        return has_advanced


def era_trees(
    elastic: Elastic, capacities: list[Capacity], prices: Floats, context: Context, new_tree: type["BoundTree"]
) -> EraTrees | None:
    """For a problem whose gates are fixed. None if one era is most of it, as then nothing is gained."""
    problem, parameters = elastic.problem, context.parameters.bound
    if np.bincount(era_numbers(problem)).max() > parameters.largest_era_share * len(problem):
        return None
    eras = split_into_eras(problem, capacities, prices)
    smaller = replace(parameters, most_tasks_in_tree=parameters.most_tasks_in_tree // len(eras.each) + 1)
    context = replace(context, parameters=replace(context.parameters, bound=smaller))
    trees = [new_tree(replace(elastic, problem=era.problem), era.capacities, era.prices, context) for era in eras.each]
    return EraTrees(eras, trees, parameters)

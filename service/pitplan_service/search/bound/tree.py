"""Tightens the bound a step at a time: by prices, then cutting planes, then branching.

The leaves share out all the plans between them, so the highest of their bounds holds for the problem.
"""

from dataclasses import dataclass

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.model.parts import Parts
from pitplan_service.search.bound.branching import Branch, candidates, costliest_event, split
from pitplan_service.search.bound.planes import broken_planes
from pitplan_service.search.bound.relaxation import Relaxation
from pitplan_service.search.capacities import Capacity, capacities
from pitplan_service.search.context import Context
from pitplan_service.search.elastic import Elastic
from pitplan_service.search.plan import RelaxedPlan

_SLOWEST_TIGHTENING, _FASTEST_TIGHTENING = 0.7, 0.2  # what one round of planes multiplies the tolerance by
_TOLERANCE_PER_EXCESS = 0.3  # prices need be no finer than the planes that they lead to
_PRIOR_FALL = 0.1  # of a boundary's stake, for each task of impact, before it has been branched on


@dataclass(eq=False)
class _Leaf:
    relaxation: Relaxation
    tolerance: float  # on its prices, as a share of its bound
    branch: Branch | None = None  # that made it
    parent_bound: float = np.inf


class BoundTree:
    def __init__(self, elastic: Elastic, capacities: list[Capacity], prices: Floats, context: Context) -> None:
        self._capacities, self._context, self._stake = capacities, context, elastic.stake
        self._parameters = context.parameters.bound
        self._leaves = [_Leaf(Relaxation(elastic, prices, context), self._parameters.rough)]
        self._current = self._leaves[0]
        self._falls: list[list[float]] = [[] for _ in range(elastic.problem.periods)]  # by boundary, for each impact
        self.relaxed_plan: RelaxedPlan | None = None
        self._converged = self._current.relaxation  # that gave the relaxed plan
        self.has_partial_event = False  # in the relaxed plan, and with cash that matters
        self.branchings = 0  # on cuts
        self.exhausted = False

    @property
    def bound(self) -> float:
        return max((leaf.relaxation.bound for leaf in self._leaves), default=-np.inf)

    @property
    def prices(self) -> Floats:
        return self._current.relaxation.prices

    def drop_harmful_prices(self) -> None:
        """Before the first step, if its prices came from other cuts."""
        self._current.relaxation.drop_harmful_prices()

    def has_converged(self, tolerance: float) -> bool:
        """Whether the relaxed plan has its prices to this share of the bound, and its costly events whole."""
        is_current = self._converged is self._current.relaxation and not self.has_partial_event
        return self.branchings > 0 or (is_current and self._current.tolerance <= tolerance)

    def relaxed_parts(self) -> Parts:
        return self._converged.parts()

    @property
    def stage(self) -> str:
        return "branching" if self.branchings else "planes" if self._current.relaxation.has_planes else "prices"

    def advance(self, best_known: float) -> None:
        """Works on the leaf with the highest bound."""
        leaf, parameters = self._highest_leaf(), self._parameters
        relaxation = leaf.relaxation
        size = max(abs(relaxation.bound), self._stake)
        gap = min((relaxation.bound - best_known) / size, parameters.widest_gap)
        wanted = max(parameters.gap_share * gap, parameters.fine)  # the tolerance that this gap deserves
        relaxation.converge(leaf.tolerance, parameters.pricing_steps)
        if relaxation.slack() > leaf.tolerance:
            return
        plan = self.relaxed_plan = relaxation.plan()
        self._converged = relaxation
        # A part of a purchase is worth far more than finer prices, so that is branched on early.
        event = costliest_event(relaxation.problem, plan.done)
        self.has_partial_event = event is not None and event.impact > wanted * size
        if event is not None and self.has_partial_event and leaf.tolerance <= parameters.event_tolerance:
            self._split(leaf, event, learns=False)
            return
        excess = self._add_planes(relaxation, plan, parameters.plane_share * wanted * size) / size
        if leaf.tolerance > 1.5 * wanted or excess > wanted:
            slowest, fastest = _SLOWEST_TIGHTENING * leaf.tolerance, _FASTEST_TIGHTENING * leaf.tolerance
            tighter = float(np.clip(_TOLERANCE_PER_EXCESS * excess, fastest, slowest))
            leaf.tolerance = max(tighter, wanted)
        elif not self._branch(leaf, plan):
            self.exhausted = leaf.tolerance <= parameters.fine
            leaf.tolerance = max(0.3 * leaf.tolerance, parameters.fine)

    def _highest_leaf(self) -> _Leaf:
        leaf = max(self._leaves, key=lambda leaf: leaf.relaxation.bound)
        if leaf is not self._current:
            self._current.relaxation.free_memory()
            self._current = leaf
        return leaf

    def _add_planes(self, relaxation: Relaxation, plan: RelaxedPlan, least_excess: float) -> float:
        """Gives the dollars by which they are broken."""
        problem = relaxation.problem
        # A branch that puts off an investment lowers the capacities in its leaves.
        firm = capacities(problem) if problem.has_cash_events else self._capacities
        found = broken_planes(problem, plan, firm, least_excess, self._context)
        if found:
            relaxation.add_planes([each.plane for each in found])
        return sum(each.excess for each in found)

    def _branch(self, leaf: _Leaf, plan: RelaxedPlan) -> bool:
        relaxation, problem = leaf.relaxation, leaf.relaxation.problem
        if leaf.branch:
            self._falls[leaf.branch.period].append((leaf.parent_bound - relaxation.bound) / leaf.branch.impact)
            leaf.branch = None
        is_full = len(self._leaves) * len(problem) >= self._parameters.most_tasks_in_tree
        options = [] if is_full else candidates(problem, plan.done)
        if not options:
            return False
        fall = self._expected_falls(plan)
        branch = max(options, key=lambda option: option.impact * fall[option.period])
        self._split(leaf, branch, learns=True)
        self.branchings += 1
        return True

    def _split(self, leaf: _Leaf, branch: Branch, learns: bool) -> None:
        self._leaves.remove(leaf)
        for side in split(leaf.relaxation.problem, branch):
            child = leaf.relaxation.within(side.first, side.last)
            self._leaves.append(_Leaf(child, leaf.tolerance, branch if learns else None, leaf.relaxation.bound))
        self.exhausted = not self._leaves

    def _expected_falls(self, plan: RelaxedPlan) -> list[float]:
        """Pseudo-costs: what branching on a boundary has gained so far is the best guess at what it will gain again."""
        stakes = plan.stakes()
        priors = _PRIOR_FALL * np.sqrt(stakes * stakes.mean())
        return [(prior + sum(falls)) / (1 + len(falls)) for prior, falls in zip(priors, self._falls, strict=True)]

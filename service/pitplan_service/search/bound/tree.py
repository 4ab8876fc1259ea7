"""Tightens the bound a step at a time: by prices, then cutting planes, then branching.

The leaves share out all the plans between them, so the highest of their bounds holds for the problem. Once a leaf's
gates are fixed, its eras may be bounded apart as well, which then holds for all the leaves that come from it.
"""

import threading
from dataclasses import dataclass, replace

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.model.parts import Parts
from pitplan_service.model.problem import Problem
from pitplan_service.search.bound.branching import (
    Branch,
    candidates,
    costliest_event,
    most_divided_gate,
    open_gate,
    split,
)
from pitplan_service.search.bound.era_trees import EraTrees, era_trees
from pitplan_service.search.bound.relaxation import Relaxation
from pitplan_service.search.bound.separation import Effort, Separation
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
    tolerance: float  # on its prices, as a share of its scale
    rests: Ints  # by boundary: the rounds of planes that it still sits out
    branch: Branch | None = None  # that made it
    parent_bound: float = np.inf
    rounds: int = 0  # of planes, its forebears' included
    bound_before: float = np.inf  # before the last of them
    is_taken: bool = False  # by a thread
    eras: EraTrees | None = None  # its own, or a forebear's

    @property
    def bound(self) -> float:
        return self.relaxation.bound if self.eras is None else min(self.relaxation.bound, self.eras.bound)


class BoundTree:
    """Several threads may advance it at once, each on a leaf of its own."""

    def __init__(
        self,
        elastic: Elastic,
        capacities: list[Capacity],
        prices: Floats,
        context: Context,
        near: Ints | None = None,
        uses_eras: bool = False,
    ) -> None:
        """`near` is each task's period in a fair plan."""
        self._capacities, self._context, self._parameters = capacities, context, context.parameters.bound
        self._elastic = elastic
        self._uses_eras = uses_eras and len(elastic.problem) >= self._parameters.least_tasks_for_eras
        no_rests = np.zeros(elastic.problem.periods, np.int64)
        self._leaves = [_Leaf(Relaxation(elastic, prices, context, near), self._parameters.rough, no_rests)]
        self._current = self._leaves[0]
        timeline_arcs = len(elastic.problem.arcs.lag) * elastic.problem.slot_count / len(elastic.problem)
        self._is_too_large_for_two = timeline_arcs > self._parameters.most_arcs_for_two_leaves
        self._separation = Separation(elastic, context)
        self._falls: list[list[float]] = [[] for _ in range(elastic.problem.periods)]  # by boundary, for each impact
        self._lock = threading.Lock()
        self.relaxed_plan: RelaxedPlan | None = None
        self._converged = self._current.relaxation  # that gave the relaxed plan
        self.has_partial_event = False  # in the relaxed plan, and with cash that matters
        self.branchings = 0  # on cuts
        self.exhausted = False

    @property
    def bound(self) -> float:
        with self._lock:
            return max((leaf.bound for leaf in self._leaves), default=-np.inf)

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

    @property
    def rounds(self) -> int:
        """Of planes, in the highest leaf."""
        return self._current.rounds

    def relaxed_parts(self) -> Parts:
        return self._converged.parts()

    @property
    def stage(self) -> str:
        return "branching" if self.branchings else "planes" if self._current.relaxation.has_planes else "prices"

    def advance(self, best_known: float) -> bool:
        """Works on the highest leaf that no other thread has. Tells whether there was one."""
        with self._lock:
            highest = next(iter(self._ranked()), None)
        if highest and highest.eras and highest.eras.take_turn(highest.relaxation.bound, best_known):
            self.relaxed_plan = highest.eras.relaxed_plan() or self.relaxed_plan
            return True
        if (leaf := self._take_leaf(best_known)) is None:
            return False
        try:
            self._work_on(leaf, best_known)
        finally:
            leaf.is_taken = False
        return True

    def _ranked(self) -> list[_Leaf]:
        return sorted(self._leaves, key=lambda leaf: (-leaf.bound, -leaf.relaxation.bound))

    def _take_leaf(self, best_known: float) -> _Leaf | None:
        with self._lock:
            ranked = self._ranked()
            free = [leaf for leaf in ranked if not leaf.is_taken]
            if not free or (free[0] is not ranked[0] and free[0].bound <= best_known):
                return None
            if len(free) < len(ranked) and self._is_too_large_for_two:
                return None
            for leaf in free[1:]:
                leaf.relaxation.free_memory()
            self._current, free[0].is_taken = ranked[0], True
            return free[0]

    def _work_on(self, leaf: _Leaf, best_known: float) -> None:
        relaxation, parameters = leaf.relaxation, self._parameters
        relaxation.converge(leaf.tolerance, parameters.pricing_steps)
        if relaxation.slack() > leaf.tolerance:
            return
        scale, plan = relaxation.scale(), relaxation.plan()
        gap = min((relaxation.bound - best_known) / scale, parameters.widest_gap)
        wanted = max(parameters.gap_share * gap, parameters.fine)  # the tolerance that this gap deserves
        if gap > 0 or not self.branchings:  # a leaf that holds no better plan would only mislead the search
            self.relaxed_plan, self._converged = plan, relaxation
        if early := self._early_branch(leaf, plan, wanted * scale):
            self._split(leaf, early, learns=False)
            return
        fall, leaf.bound_before = (leaf.bound_before - relaxation.bound) / scale, relaxation.bound
        least_fall = np.inf if self.branchings else parameters.deepening_share * leaf.tolerance * scale
        # Planes on the root serve every leaf, so each boundary gets a last full try before the first branching.
        has_tried_all = self.branchings > 0 or (leaf.rests <= 0).all()
        excess = self._add_planes(leaf, plan, Effort(parameters.plane_share * wanted * scale, least_fall)) / scale
        if leaf.tolerance > 1.5 * wanted or min(excess, fall) > wanted:
            slowest, fastest = _SLOWEST_TIGHTENING * leaf.tolerance, _FASTEST_TIGHTENING * leaf.tolerance
            tighter = float(np.clip(_TOLERANCE_PER_EXCESS * min(excess, fall), fastest, slowest))
            leaf.tolerance = max(tighter, wanted)
        elif not has_tried_all:
            leaf.rests[:] = 0
        elif not self._branch(leaf, plan):
            self.exhausted = leaf.tolerance <= parameters.fine and leaf is self._current
            leaf.tolerance = max(0.3 * leaf.tolerance, parameters.fine)

    def _early_branch(self, leaf: _Leaf, plan: RelaxedPlan, least_impact: float) -> Branch | None:
        """A part of a purchase, or of a gate, is worth far more than finer prices."""
        problem, parameters = leaf.relaxation.problem, self._parameters
        event = costliest_event(problem, plan.done)
        self.has_partial_event = event is not None and event.impact > least_impact
        if self.has_partial_event and leaf.tolerance <= parameters.event_tolerance:
            return event
        if leaf.rounds >= parameters.rounds_before_gates and not self._is_full(leaf):
            return most_divided_gate(problem, plan.done, parameters.divided_gate_share)
        return None

    def _add_planes(self, leaf: _Leaf, plan: RelaxedPlan, effort: Effort) -> float:
        """Gives the dollars by which they are broken."""
        problem, periods = leaf.relaxation.problem, np.flatnonzero(leaf.rests <= 0)
        found = self._separation.broken_planes(problem, plan, self._capacities_of(problem), effort, periods.tolist())
        excess = np.array([sum(each.excess for each in broken) for broken in found])
        leaf.rounds, leaf.rests = leaf.rounds + 1, leaf.rests - 1
        is_idle = excess <= effort.least_excess / self._parameters.plane_share / 2
        leaf.rests[periods[is_idle]] = self._parameters.rest_when_branching if self.branchings else 1
        if excess.any():
            leaf.relaxation.add_planes([each.plane for broken in found for each in broken])
        return float(excess.sum())

    def _is_full(self, leaf: _Leaf) -> bool:
        return len(self._leaves) * len(leaf.relaxation.problem) >= self._parameters.most_tasks_in_tree

    def _branch(self, leaf: _Leaf, plan: RelaxedPlan) -> bool:
        if leaf.branch:
            self._falls[leaf.branch.period].append((leaf.parent_bound - leaf.relaxation.bound) / leaf.branch.impact)
            leaf.branch = None
        options = [] if self._is_full(leaf) else candidates(leaf.relaxation.problem, plan.done)
        if not options:
            return False
        if self._uses_eras and leaf.eras is None:
            if gate := open_gate(leaf.relaxation.problem, plan):
                self._split(leaf, gate, learns=False)
                return True
            problem = leaf.relaxation.problem
            elastic, prices = replace(self._elastic, problem=problem), leaf.relaxation.prices
            leaf.eras = era_trees(elastic, self._capacities_of(problem), prices, self._context, BoundTree)
        fall = self._expected_falls(plan)
        branch = max(options, key=lambda option: option.impact * fall[option.period])
        self._split(leaf, branch, learns=True)
        self.branchings += 1
        return True

    def _capacities_of(self, problem: Problem) -> list[Capacity]:
        """A branch that puts off an investment lowers the capacities in its leaves."""
        return capacities(problem) if problem.has_cash_events else self._capacities

    def _split(self, leaf: _Leaf, branch: Branch, learns: bool) -> None:
        parent = leaf.relaxation
        parent.free_memory()  # it lives on for a while, as the one that gave the relaxed plan
        rests = np.where(parent.boundaries_beside(branch.task), 0, leaf.rests)
        child = _Leaf(
            parent, leaf.tolerance, rests, branch if learns else None, parent.bound, leaf.rounds, eras=leaf.eras
        )
        sides = split(parent.problem, branch)
        children = [replace(child, relaxation=parent.within(side.first, side.last)) for side in sides]
        with self._lock:
            self._leaves.remove(leaf)
            self._leaves += children
            self.exhausted = not self._leaves

    def _expected_falls(self, plan: RelaxedPlan) -> list[float]:
        """Pseudo-costs: what branching on a boundary has gained so far is the best guess at what it will gain again."""
        stakes = plan.stakes()
        priors = _PRIOR_FALL * np.sqrt(stakes * stakes.mean())
        return [(prior + sum(falls)) / (1 + len(falls)) for prior, falls in zip(priors, self._falls, strict=True)]

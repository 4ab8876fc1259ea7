"""Tightens the bound a step at a time, by prices, then cuts, then branching. Keeps a relaxed plan to follow."""

from dataclasses import dataclass

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.search.bound.boundaries import Boundaries, Guide, stakes
from pitplan_service.search.bound.branching import Branch, candidates, split
from pitplan_service.search.bound.relaxation import Relaxation
from pitplan_service.search.context import Crew
from pitplan_service.search.elastic import Elastic
from pitplan_service.search.presolve.capacities import Capacity

_STEPS = 30
_ROUGH, _FINE = 1e-2, 1e-5
_GAP_SHARE = 0.02  # prices and cuts are refined until they could close no more than this share of the gap
_MOST_TASKS_IN_TREE = 2_000_000  # summed over its leaves, which bounds the memory


@dataclass(eq=False)
class _Leaf:
    relaxation: Relaxation
    tolerance: float
    born_of: tuple[Branch, float] | None = None  # and the parent's bound


class Prover:
    def __init__(self, elastic: Elastic, capacities: list[Capacity], prices: Floats, crew: Crew) -> None:
        self._leaves = [_Leaf(Relaxation(elastic.problem, crew.solver, elastic.stake, prices), _ROUGH)]
        self._capacities, self._crew, self._stake = capacities, crew, elastic.stake
        self._falls: list[list[float]] = [[] for _ in range(elastic.problem.periods)]
        self._busy = self._leaves[0]
        self.guide: Guide | None = None
        self.branchings = 0
        self.exhausted = False

    @property
    def bound(self) -> float:
        return max((leaf.relaxation.bound for leaf in self._leaves), default=-np.inf)

    @property
    def prices(self) -> Floats:
        return self._busy.relaxation.prices

    def advance(self, best_known: float) -> None:
        """Works on the leaf with the highest bound."""
        leaf = max(self._leaves, key=lambda leaf: leaf.relaxation.bound)
        if leaf is not self._busy:
            self._busy.relaxation.rest()
            self._busy = leaf
        relaxation = leaf.relaxation
        size = max(abs(relaxation.bound), self._stake)
        finest = max(_GAP_SHARE * min((relaxation.bound - best_known) / size, 0.03), _FINE)
        relaxation.converge(leaf.tolerance, _STEPS, self._crew.should_stop)
        if relaxation.slack() > leaf.tolerance:
            return
        self.guide = relaxation.guide()
        promise = self._add_cuts(relaxation, self.guide, 0.1 * finest * size) / size
        if leaf.tolerance > 1.5 * finest or promise > finest:
            leaf.tolerance = max(min(0.7 * leaf.tolerance, max(0.3 * promise, 0.2 * leaf.tolerance)), finest)
        elif not self._branch(leaf, self.guide):
            self.exhausted = leaf.tolerance <= _FINE
            leaf.tolerance = max(0.3 * leaf.tolerance, _FINE)

    def _add_cuts(self, relaxation: Relaxation, guide: Guide, worth: float) -> float:
        """Gives the dollars by which they are broken."""
        boundaries, found = Boundaries(relaxation.problem, self._crew.should_stop), []
        for period in range(relaxation.problem.periods):
            cuts = [boundaries.cut(guide, capacity, period) for capacity in self._capacities]
            found += sorted((cut for cut in cuts if cut and cut[0] > worth), key=lambda cut: cut[0])[-1:]
        if found:
            relaxation.add_cuts([cut for _, cut in found])
        return sum(excess for excess, _ in found)

    def _branch(self, leaf: _Leaf, guide: Guide) -> bool:
        relaxation, problem = leaf.relaxation, leaf.relaxation.problem
        if leaf.born_of:
            branch, before = leaf.born_of
            self._falls[branch.period].append((before - relaxation.bound) / branch.upheaval)
            leaf.born_of = None
        options = candidates(problem, guide.done) if len(self._leaves) * len(problem) < _MOST_TASKS_IN_TREE else []
        if not options:
            return False
        # What branching on a boundary has gained so far is the best guess at what it will gain again.
        at_stake = stakes(guide.values)
        hope = 0.1 * np.sqrt(at_stake * at_stake.mean())
        rate = [(first + sum(falls)) / (1 + len(falls)) for first, falls in zip(hope, self._falls, strict=True)]
        branch = max(options, key=lambda option: option.upheaval * rate[option.period])
        self._leaves.remove(leaf)
        for side in split(problem, branch):
            self._leaves.append(
                _Leaf(relaxation.within(side.first, side.last), leaf.tolerance, (branch, relaxation.bound))
            )
        self.branchings += 1
        self.exhausted = not self._leaves
        return True

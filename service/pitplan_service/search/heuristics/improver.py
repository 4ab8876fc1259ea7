"""One try at a better plan: from the relaxed plan, or by planning a few periods afresh while the rest are held."""

from dataclasses import replace

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.model.problem import Problem
from pitplan_service.model.remainder import hold
from pitplan_service.search.bound.boundaries import Guide
from pitplan_service.search.context import Crew
from pitplan_service.search.elastic import Plan
from pitplan_service.search.heuristics import seeding
from pitplan_service.search.heuristics.incumbent import Claim, Incumbent
from pitplan_service.search.heuristics.neighbourhoods import NEIGHBOURHOODS, Stretch
from pitplan_service.search.presolve.capacities import capacities
from pitplan_service.search.presolve.windows import tighten

_SWEEPS = 1000, 8000
_LONGEST = 9  # periods in a stretch
_DIVES_AT_ONCE = 2  # new guides are followed at once until this many in a row have brought nothing
_DIVE_ODDS = 0.03


class Improver:
    def __init__(self, problem: Problem, incumbent: Incumbent) -> None:
        """`problem` has its hard rows still hard, which the windows of a stretch are drawn from."""
        self._problem, self._incumbent, self._capacities = problem, incumbent, capacities(problem)
        self._followed: Guide | None = None
        self._fruitless_dives = 0

    def improve(self, guide: Guide | None, crew: Crew) -> None:
        incumbent = self._incumbent
        if incumbent.plan.refused:
            incumbent.offer(seeding.from_scratch(incumbent.plan.elastic, self._capacities, _SWEEPS[0], crew))
            return
        eager = guide is not self._followed and self._fruitless_dives < _DIVES_AT_ONCE
        if guide is not None and (eager or crew.rng.random() < _DIVE_ODDS):
            self._followed, sweeps = guide, _SWEEPS[0] if eager else _draw_sweeps(crew)
            plan = seeding.from_guide(incumbent.plan.elastic, self._capacities, guide, sweeps, crew)
            self._fruitless_dives = 0 if incumbent.offer(plan) else self._fruitless_dives + 1
            return
        claim = incumbent.claim(self._draw_length(crew), _promise(incumbent.plan, guide), crew.rng)
        if claim is None:  # other threads hold the periods, so try them all, as a rival plan
            everything = Claim(incumbent.plan, np.ones(self._problem.periods + 1, bool), lineage=-1)
            incumbent.offer(self._replan(everything, guide, crew) or everything.plan)
            return
        better = None
        try:
            better = self._replan(claim, guide, crew)
        finally:
            incumbent.release(claim, better)

    def _draw_length(self, crew: Crew) -> int:
        """Short stretches are quick to try. Long ones come more often once those stop paying."""
        return int(crew.between(min(2 + self._incumbent.stale / 8, _LONGEST / 2), _LONGEST + 1))

    def _replan(self, claim: Claim, guide: Guide | None, crew: Crew) -> Plan | None:
        plan, problem, inside = claim.plan, self._problem, claim.periods[claim.plan.parts.period]
        earliest, latest = np.flatnonzero(claim.periods)[[0, -1]]
        narrowed = replace(problem, first=np.maximum(problem.first, earliest), last=np.minimum(problem.last, latest))
        left = hold(narrowed, plan.parts.take(~inside))
        if not len(left.problem):
            return None
        hard = replace(tighten(left.problem), allowed=left.problem.allowed) if plan.is_valid else left.problem
        if (hard.first > hard.last).any():
            return None
        own = Plan(plan.elastic.on(hard), left.restrict(plan.parts.take(inside)), plan.prices)
        ways, odds = zip(*NEIGHBOURHOODS, strict=True)
        way = ways[crew.rng.choice(len(ways), p=odds)]
        found = way(Stretch(own, capacities(hard), guide and guide.prices, _draw_sweeps(crew)), crew)
        if found is None or not found.beats(own):
            return None
        touched = abs(problem.rows.link) @ np.repeat(claim.periods[:-1], problem.measure_count) > 0
        return Plan(plan.elastic, left.complete(found.parts), np.where(touched, found.prices, plan.prices))


def _draw_sweeps(crew: Crew) -> int:
    return int(crew.between(*_SWEEPS))


def _promise(plan: Plan, guide: Guide | None) -> Floats:
    """By period: an even share, and twice as much again by where the plan falls behind the relaxed one."""
    problem = plan.elastic.problem
    period, even = [name.period for name in problem.rows.names], np.full(problem.periods, 1 / problem.periods)
    behind = np.bincount(period, plan.regret(guide.prices if guide else 0 * plan.prices), problem.periods)
    if guide:
        behind = behind + np.einsum("tn,nt->t", guide.values, guide.done - plan.parts.done_by(problem))
    behind = np.maximum(behind, 0)
    return np.asarray(even + 2 * behind / (behind.sum() or 1))

"""Plans from nothing, from an earlier schedule, and from the relaxed plan."""

from dataclasses import replace

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.graph.adjacency import successors
from pitplan_service.graph.order import topological_order
from pitplan_service.model.formulation import Formulation
from pitplan_service.model.parts import Parts, never
from pitplan_service.model.problem import Problem
from pitplan_service.model.remainder import hold
from pitplan_service.search.bound.boundaries import Boundaries, Guide, stakes
from pitplan_service.search.bound.timeline import Timeline
from pitplan_service.search.context import Crew
from pitplan_service.search.elastic import Elastic, Plan
from pitplan_service.search.heuristics.annealing import Cooling, anneal, typical_shift
from pitplan_service.search.heuristics.moves import Odds
from pitplan_service.search.heuristics.polishing import polish
from pitplan_service.search.presolve.capacities import Capacity
from pitplan_service.search.presolve.windows import settle_windows
from pitplan_service.search.pricing import best_choices, best_gains, flow_table, whole_parts

_GOLDEN = (5**0.5 - 1) / 2
_CRITICAL = 5  # times the median boundary's stake
_PIN_ODDS = 0.4
_WHOLE_CUT_CHILL = 6
_TRUSTED_ABOVE = 5000  # tasks; a larger dive keeps to the relaxed plan, to stay quick


def sweep(problem: Problem, capacities: list[Capacity]) -> Ints:
    """Fills each period in turn, taking first the tasks with the earliest windows."""
    urgency = problem.first + problem.last + np.linspace(0, 0.5, len(problem))
    order = topological_order(successors(len(problem), problem.arcs), urgency)
    period = np.zeros(len(problem), np.int64)
    firm = [capacity for capacity in capacities if capacity.firm]
    for use, ceiling, *_ in firm if (problem.last < problem.periods).any() else capacities:
        period[order] = np.maximum(period[order], np.searchsorted(np.cumsum(ceiling), np.cumsum(use[order])))
    return period


def from_scratch(elastic: Elastic, capacities: list[Capacity], sweeps: int, crew: Crew) -> Plan:
    problem, stake, prices = elastic.problem, elastic.stake, np.zeros(len(elastic.problem.rows))
    if not len(problem.rows):  # one closure solves it
        table, unpriced = flow_table(problem), prices @ problem.rows.link
        period = Timeline(problem).best_periods(best_gains(table, unpriced))
        return Plan(elastic, whole_parts(table, period, best_choices(table, unpriced, period)), prices)
    cooling = Cooling(sweeps, 0.3 * stake, 0.003 * stake, 0.02 * stake, rate=0.1, odds=Odds(16, 0, 128))
    annealed = anneal(elastic, sweep(problem, capacities), prices, cooling, crew.seed(), crew.should_stop)
    return polish(annealed, crew, rounds=2)


def from_earlier(elastic: Elastic, dug: Parts, is_valid: bool, crew: Crew) -> Plan:
    """`dug` holds the cuts' parts. A valid schedule is kept as it is; any other is only followed."""
    problem, prices = elastic.problem, np.zeros(len(elastic.problem.rows))
    left = dug.undone(len(problem))
    unfinished = np.flatnonzero(problem.is_cut & (left > 1e-6))
    parts = dug.join(never(problem, unfinished, left[unfinished]))
    if is_valid:
        works = hold(problem, parts, done=1e-6)
        if (works.problem.first <= works.problem.last).all():
            model = Formulation(works.problem)
            found = crew.solver.solve(model.program, crew.controls(nodes=100))
            if found.columns is not None:
                return polish(Plan(elastic, works.complete(model.parts(found.columns)), prices), crew, rounds=2)
    stake = elastic.stake
    cooling = Cooling(1000, 0.02 * stake, 0.002 * stake, 0.02 * stake, rate=0.1)
    annealed = anneal(elastic, parts.main_periods(len(problem), 0), prices, cooling, crew.seed(), crew.should_stop)
    return polish(annealed, crew, rounds=3)


def from_guide(
    elastic: Elastic, capacities: list[Capacity], guide: Guide, sweeps: int, crew: Crew, may_trust: bool = True
) -> Plan:
    problem = elastic.problem
    trust = may_trust and (len(problem) > _TRUSTED_ABOVE or crew.rng.random() < 0.5)
    period = Boundaries(problem, crew.should_stop).dive(guide, _yardstick(problem, capacities, guide, crew), trust)
    # The lifts of a stage are alike, so they are spread over the periods as the relaxed plan spreads each.
    lifts = np.flatnonzero(problem.is_lift)
    period[lifts] = (guide.done[lifts] < (lifts * _GOLDEN % 1)[:, None]).sum(axis=1)
    pinned = _pin_critical_boundaries(problem, period, guide) if crew.rng.random() < _PIN_ODDS else problem
    return refine(elastic, period, guide.prices, sweeps, crew.between(0.05, 3), crew, pinned)


def _pin_critical_boundaries(problem: Problem, period: Ints, guide: Guide) -> Problem:
    """Annealing can lose the exact pit found for a boundary that far outweighs the others, so windows hold it."""
    first, last, at_stake = problem.first, problem.last, stakes(guide.values)
    for boundary in np.flatnonzero(at_stake > _CRITICAL * np.median(at_stake[at_stake > 0])) if at_stake.any() else ():
        first = np.where(problem.is_cut & (period > boundary), np.maximum(first, boundary + 1), first)
        last = np.where(problem.is_cut & (period <= boundary), np.minimum(last, boundary), last)
    pinned = settle_windows(replace(problem, first=first, last=last))
    return pinned if (pinned.first <= pinned.last).all() else problem


def _yardstick(problem: Problem, capacities: list[Capacity], guide: Guide, crew: Crew) -> Floats:
    """What to measure pits by: a capacity, the more likely the more it binds."""
    if not capacities:
        return np.ones(len(problem))
    rent = np.array([np.abs(guide.prices[each.row] * each.row_weight).mean() * each.use.sum() for each in capacities])
    return capacities[np.argmax(rent * crew.rng.exponential(size=len(rent)))].use


def refine(
    elastic: Elastic, period: Ints, prices: Floats, sweeps: int, heat: float, crew: Crew, pinned: Problem | None = None
) -> Plan:
    """No one setting suits every stretch of a mine, so each call draws its own."""
    shift = typical_shift(elastic.problem, prices)
    if elastic.problem.has_whole_cuts:  # what heat undoes, no LP will put right
        heat /= _WHOLE_CUT_CHILL
    softest, stiffest = crew.between(0.05, 0.5) * shift, crew.between(1, 10) * shift
    cooling = Cooling(sweeps, heat * shift, min(heat / 15, 0.03) * shift, softest, stiffening=stiffest / softest)
    annealed = anneal(elastic.on(pinned or elastic.problem), period, prices, cooling, crew.seed(), crew.should_stop)
    return polish(Plan(elastic, annealed.parts, annealed.prices), crew, rounds=4)

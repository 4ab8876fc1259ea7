"""Simulated annealing on whole tasks, under smoothed penalties."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.graph.adjacency import neighbours
from pitplan_service.model.problem import Problem
from pitplan_service.search.elastic import Elastic, Plan
from pitplan_service.search.heuristics.moves import EARLIER, LATER, Odds, start_walk, wander
from pitplan_service.search.heuristics.penalties import open_ledger
from pitplan_service.search.presolve.windows import settle_windows
from pitplan_service.search.pricing import best_choices, best_gains, boundary_values, flow_table, tally, whole_parts

_STAGES = 50
_USUAL_ODDS = Odds(reroute=8, cone=8, swap=200)
_SPRING = 0.1  # stiffness over temperature: a row strays by about three cuts
_DECADES, _DECADES_PER_PERIOD = 12, 3


@dataclass(frozen=True)
class Cooling:
    """Temperatures and stiffness are in dollars."""

    sweeps: int
    hot: float
    cold: float
    softest: float
    rate: float = 0.02  # of the multipliers' change, each sweep
    stiffening: float = 1.0  # how many times stiffer than `softest` the springs end
    odds: Odds = _USUAL_ODDS


def typical_shift(problem: Problem, prices: Floats) -> float:
    """About what moving one task by one period gains or loses: the natural unit of temperature."""
    values = np.abs(boundary_values(problem, best_gains(flow_table(problem), prices @ problem.rows.link)))
    return float(values[values > 0].mean()) if values.any() else 1.0


def in_order(problem: Problem, period: Ints) -> Ints:
    """The periods, moved into their windows and then delayed as far as the arcs demand."""
    problem = settle_windows(problem)
    return settle_windows(replace(problem, first=np.clip(period, problem.first, problem.last))).first


def anneal(
    elastic: Elastic, period: Ints, prices: Floats, cooling: Cooling, seed: int, should_stop: Callable[[], bool]
) -> Plan:
    problem, arcs = elastic.problem, elastic.problem.arcs
    table, period = flow_table(problem), in_order(problem, period)
    lists = np.append(2 * arcs.later + EARLIER, 2 * arcs.earlier + LATER)
    both_ways = neighbours(2 * len(problem), lists, np.append(arcs.earlier, arcs.later), np.tile(arcs.lag, 2))
    choices = best_choices(table, prices @ problem.rows.link, period)
    ledger = open_ledger(problem.rows, tally(table, period, choices)[1], prices)
    walk = start_walk(both_ways, period, choices, problem.periods, seed)

    def run(temperature: float, stiffness: float | Floats, stages: int, rate: float) -> None:
        if not should_stop():
            ledger.stiffness[:] = stiffness
            wander(table, ledger, walk, cooling.odds, temperature, rate, max(cooling.sweeps // stages, 4))

    springs = cooling.softest * cooling.stiffening ** (np.linspace(0, 1, _STAGES) ** 2)
    for temperature, spring in zip(np.geomspace(cooling.hot, cooling.cold, _STAGES), springs, strict=True):
        run(temperature, max(_SPRING * temperature, spring), _STAGES, cooling.rate)
    prices = ledger.multiplier / problem.rows.step
    if problem.has_whole_cuts:
        wave = list(_hardening(problem, springs[-1]))
        for stiffness in wave:
            run(cooling.cold, stiffness, len(wave), 0.0)
    return Plan(elastic, whole_parts(table, walk.period, walk.choices), prices)


def _hardening(problem: Problem, softest: float) -> Iterator[Floats]:
    """No LP can trim whole tasks to fit, so the springs are tightened until they are kinks again.

    They tighten period by period, so that what does not fit in one can always pass to the next.
    """
    period = np.array([name.period for name in problem.rows.names])
    earliest, latest = problem.first.min(), min(problem.last.max(), problem.periods - 1)
    behind = _DECADES_PER_PERIOD * (np.clip(period, earliest, latest) - earliest)
    for decade in np.arange(0.5, _DECADES + behind.max(initial=0), 0.5):
        yield softest * 10 ** np.clip(decade - behind, 0, _DECADES)

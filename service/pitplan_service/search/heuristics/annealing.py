"""Simulated annealing on whole tasks, under rounded penalties."""

from collections.abc import Iterator

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.model.problem import Problem
from pitplan_service.search.context import Context
from pitplan_service.search.elastic import Elastic
from pitplan_service.search.heuristics.moves import run_sweeps, start_walk
from pitplan_service.search.heuristics.penalties import new_penalties
from pitplan_service.search.heuristics.polishing import polish
from pitplan_service.search.parameters import AnnealingParameters, Cooling
from pitplan_service.search.plan import Plan
from pitplan_service.search.presolve.windows import in_order
from pitplan_service.search.pricing import best_choices, boundary_values, flow_table, tally, whole_parts

_FEWEST_SWEEPS = 4  # at each temperature


def anneal(elastic: Elastic, period: Ints, prices: Floats, cooling: Cooling, context: Context) -> Plan:
    """From these periods, which need not keep to the arcs, and these prices on the rows."""
    problem, parameters = elastic.problem, context.parameters.annealing
    table, period = flow_table(problem), in_order(problem, period)
    choices = best_choices(table, prices @ problem.rows.link, period)
    _, measured = tally(table, period, choices)
    penalties = new_penalties(problem.rows, measured, prices)
    walk = start_walk(problem, period, choices, context.draw_seed())

    def run(temperature: float, stiffness: float | Floats, runs: int, rate: float) -> None:
        if not context.should_stop():
            penalties.stiffness[:] = stiffness
            sweeps = max(cooling.sweeps // runs, _FEWEST_SWEEPS)
            run_sweeps(table, penalties, walk, cooling.odds, temperature, rate, sweeps)

    count = parameters.temperatures
    temperatures = np.geomspace(cooling.hot, cooling.cold, count)
    stiffnesses = cooling.softest * cooling.stiffening ** (np.linspace(0, 1, count) ** 2)
    for temperature, stiffness in zip(temperatures, stiffnesses, strict=True):
        run(temperature, max(parameters.least_stiffness * temperature, stiffness), count, cooling.rate)
    prices = penalties.multiplier / problem.rows.step
    if problem.has_whole_cuts:
        hardening = list(hardening_stiffnesses(problem, stiffnesses[-1], parameters))
        for by_row in hardening:
            run(cooling.cold, by_row, len(hardening), rate=0.0)
    return Plan(elastic, whole_parts(table, walk.period, walk.choices), prices)


def refine(
    elastic: Elastic,
    period: Ints,
    prices: Floats,
    sweeps: int,
    heat: float,
    context: Context,
    narrowed: Problem | None = None,
    rival: Plan | None = None,
) -> Plan:
    """Anneals from a temperature of `heat` shifts, inside any `narrowed` windows, and then polishes."""
    parameters, shift = context.parameters.annealing, typical_shift(narrowed or elastic.problem, prices)
    sweeps = min(sweeps, int(parameters.most_work / (len(period) + len(elastic.problem.arcs.lag) / 8)))
    heat *= min(sweeps / parameters.full_heat_sweeps, 1)  # a short run could not rebuild what more heat would melt
    stiffness = shift
    if elastic.problem.has_whole_cuts:
        heat /= parameters.whole_cut_chill
        stiffness *= context.log_uniform(*parameters.whole_cut_stiffening_range)
    softest = context.log_uniform(*parameters.softest_range) * stiffness
    stiffest = context.log_uniform(*parameters.stiffest_range) * stiffness
    cold = min(heat / parameters.least_cooling, parameters.warmest_end)
    cooling = Cooling(sweeps, heat * shift, cold * shift, softest, stiffening=stiffest / softest)
    annealed = anneal(elastic.on(narrowed or elastic.problem), period, prices, cooling, context)
    return polish(Plan(elastic, annealed.parts, annealed.prices), context, rounds=4, rival=rival)


def typical_shift(problem: Problem, prices: Floats) -> float:
    """About what moving one task by one period gains or loses: the natural unit of temperature."""
    values = np.abs(boundary_values(problem, prices))
    return float(values[values > 0].mean()) if values.any() else 1.0


def hardening_stiffnesses(problem: Problem, softest: float, parameters: AnnealingParameters) -> Iterator[Floats]:
    """No LP can trim whole tasks to fit, so the penalties are stiffened until they are kinks again.

    They stiffen period by period, so that what does not fit in one can always pass to the next.
    """
    earliest, latest = problem.first.min(), min(problem.last.max(), problem.periods - 1)
    behind = parameters.decades_per_period * (np.clip(problem.rows.periods, earliest, latest) - earliest)
    for decade in np.arange(0.5, parameters.hardening_decades + behind.max(initial=0), 0.5):
        yield softest * 10 ** np.clip(decade - behind, 0, parameters.hardening_decades)

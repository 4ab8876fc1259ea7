"""The plan that the search starts from: made from nothing, or from an earlier schedule."""

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.graph.adjacency import predecessors, successors
from pitplan_service.graph.order import topological_order
from pitplan_service.model.formulation import Formulation
from pitplan_service.model.parts import Parts, never
from pitplan_service.model.problem import Problem
from pitplan_service.model.remainder import hold
from pitplan_service.search.bound.timeline import Timeline
from pitplan_service.search.capacities import Capacity, capacities
from pitplan_service.search.context import Context
from pitplan_service.search.elastic import Elastic, make_elastic
from pitplan_service.search.heuristics.annealing import anneal
from pitplan_service.search.heuristics.polishing import polish
from pitplan_service.search.parameters import Cooling
from pitplan_service.search.plan import Plan
from pitplan_service.search.presolve.windows import in_order, settle_windows, tighten
from pitplan_service.search.pricing import best_choices, best_gains, flow_table, whole_parts

_FINISHED = 1e-6  # a cut with less than this left, in a schedule that has been through a file
_COMPLETING_NODES = 100
_OVERFILL = 0.05


def from_scratch(elastic: Elastic, capacities: list[Capacity], context: Context) -> Plan:
    problem = elastic.problem
    if not len(problem.rows):  # one closure solves it
        table, no_prices = flow_table(problem), np.zeros(problem.periods * problem.measure_count)
        timeline = Timeline(predecessors(len(problem), problem.arcs), problem.first, problem.last)
        period = timeline.best_periods(best_gains(table, no_prices))
        return Plan(elastic, whole_parts(table, period, best_choices(table, no_prices, period)), np.zeros(0))
    cooling = context.parameters.annealing.first_plan
    annealed = _anneal_without_prices(elastic, fill_periods(problem, capacities), cooling, context)
    firm = [capacity for capacity in capacities if capacity.firm]
    plan = polish(annealed, context, rounds=2) if _nearly_fits(annealed, firm) else annealed
    if plan is not annealed and not any(plan.breaches[each.row[each.row >= 0]].any() for each in firm):
        return plan
    delayed = polish(delayed_to_fit(annealed, firm), context, rounds=2)
    return delayed if delayed.beats(plan) else plan


def _nearly_fits(plan: Plan, firm: list[Capacity]) -> bool:
    """Whether LPs, which move a few tasks a round, may well mend it."""
    period, slots = plan.parts.main_periods(len(plan.problem), otherwise=0), plan.problem.periods + 1
    return all((np.bincount(period, each.use, slots)[:-1] <= (1 + _OVERFILL) * each.ceiling).all() for each in firm)


def delayed_to_fit(plan: Plan, firm: list[Capacity]) -> Plan:
    """Annealing overfills a period sooner than move a gate, which all that waits for it must follow."""
    problem = plan.problem
    period = plan.parts.main_periods(len(problem), otherwise=0)
    order = topological_order(successors(len(problem), problem.arcs), period.astype(np.float64))
    return routed_at(plan.elastic, _fill_as_lags_allow(problem.within(period, problem.last), order, firm), plan.prices)


def routed_at(elastic: Elastic, period: Ints, prices: Floats) -> Plan:
    """Each task whole, as near these periods as the arcs allow, on its best routes at these prices."""
    problem = elastic.problem
    table, period = flow_table(problem), in_order(problem, period)
    return Plan(elastic, whole_parts(table, period, best_choices(table, prices @ problem.rows.link, period)), prices)


def from_earlier(elastic: Elastic, dug: Parts, is_valid: bool, context: Context) -> Plan:
    """`dug` holds the cuts' parts. A valid schedule is kept as it is; any other is only followed."""
    problem = elastic.problem
    if is_valid and (completed := with_other_tasks(problem, dug, context)) is not None:
        return polish(Plan(elastic, completed, np.zeros(len(problem.rows))), context, rounds=2)
    period = _with_the_rest_undone(problem, dug).main_periods(len(problem), otherwise=0)
    return _without_prices(elastic, period, context.parameters.annealing.repair, context, rounds=3)


def nearest_plan(problem: Problem, context: Context) -> Plan | None:
    """For an infeasible problem: one that breaks the hard rows little. None if the order alone allows no plan."""
    elastic = make_elastic(problem)
    elastic = elastic.on(tighten(elastic.problem))
    if elastic.problem.has_empty_window:
        return None
    period = fill_periods(elastic.problem, capacities(problem))
    return _without_prices(elastic, period, context.parameters.annealing.nearest_plan, context, rounds=3)


def fill_periods(problem: Problem, capacities: list[Capacity]) -> Ints:
    """Fills each period in turn, taking first the tasks with the earliest windows."""
    urgency = problem.first + problem.last + np.linspace(0, 0.5, len(problem))
    order = topological_order(successors(len(problem), problem.arcs), urgency)
    if (problem.last < problem.periods)[problem.is_cut].any():  # ore may have to be dumped, to dig all that must be dug
        capacities = [capacity for capacity in capacities if capacity.firm]
    if problem.arcs.lag.any():
        return _fill_as_lags_allow(problem, order, [capacity for capacity in capacities if capacity.firm])
    period = np.zeros(len(problem), np.int64)
    for capacity in capacities:
        fits_by = np.searchsorted(np.cumsum(capacity.ceiling), np.cumsum(capacity.use[order]))
        period[order] = np.maximum(period[order], fits_by)
    return period


def _fill_as_lags_allow(problem: Problem, order: Ints, capacities: list[Capacity]) -> Ints:
    """A lag can leave a period short of work, and that capacity is lost."""
    earliest = problem.first.copy()
    for period in range(problem.periods):
        ready = order[earliest[order] == period]
        for capacity in capacities:
            earliest[ready[np.cumsum(capacity.use[ready]) > capacity.ceiling[period]]] = period + 1
        earliest = settle_windows(problem.within(earliest, problem.last)).first
    return earliest


def _without_prices(elastic: Elastic, period: Ints, cooling: Cooling, context: Context, rounds: int) -> Plan:
    return polish(_anneal_without_prices(elastic, period, cooling, context), context, rounds)


def _anneal_without_prices(elastic: Elastic, period: Ints, cooling: Cooling, context: Context) -> Plan:
    return anneal(elastic, period, np.zeros(len(elastic.problem.rows)), cooling.in_units_of(elastic.stake), context)


def with_other_tasks(problem: Problem, dug: Parts, context: Context) -> Parts | None:
    """Completes the cuts' parts to a plan. A small MIP times the tasks that are not cuts."""
    others = hold(problem, _with_the_rest_undone(problem, dug), done=_FINISHED)
    if others.problem.has_empty_window:
        return None
    model = Formulation(others.problem)
    found = context.solver.solve(model.program, context.controls(nodes=_COMPLETING_NODES))
    return None if found.columns is None else others.complete(model.parts(found.columns))


def _with_the_rest_undone(problem: Problem, dug: Parts) -> Parts:
    left = dug.undone(len(problem))
    unfinished = np.flatnonzero(problem.is_cut & (left > _FINISHED))
    return dug.join(never(problem, unfinished, left[unfinished]))

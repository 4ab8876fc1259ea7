"""The periods in which each task can be done, from the arcs and the capacities."""

from dataclasses import replace

import numpy as np

from pitplan_service.arrays import Ints
from pitplan_service.graph.adjacency import predecessors, successors
from pitplan_service.graph.cones import survey_cones
from pitplan_service.graph.order import delay_for_predecessors, hasten_for_successors, topological_order
from pitplan_service.model.problem import Arcs, Problem
from pitplan_service.search.capacities import capacities
from pitplan_service.search.presolve.routes import has_no_outlet, undominated_routes

_SLACK = 1e-9


def tighten(problem: Problem) -> Problem:
    """Narrows the windows, and drops implied arcs and needless routes. An empty window proves it infeasible.

    A task can start in t only if use(all that it waits for) <= ceiling[0] + ... + ceiling[t].
    One that must be done can finish in t only if use(all that waits for it and must be done) <= ceiling[t] + ...
    A whole task counts itself in both.
    """
    count, periods = len(problem), problem.periods
    arcs = _longest_of_each_pair(problem.arcs, count)
    order = topological_order(successors(count, arcs), np.zeros(count))
    firm = [capacity for capacity in capacities(problem) if capacity.firm]
    uses = np.array([capacity.use for capacity in firm]).reshape(len(firm), count)
    above, is_implied = survey_cones(order, arcs.later, arcs.earlier, uses)
    if not (is_needed := ~is_implied | (arcs.lag > 0)).all():
        arcs = arcs.take(is_needed)
    is_due = problem.last < periods
    below = survey_cones(order[::-1], arcs.earlier, arcs.later, uses * is_due)[0] if is_due.any() else 0 * uses

    first, last = np.where(has_no_outlet(problem), periods, problem.first), problem.last
    for capacity, before, after in zip(firm, above, below, strict=True):
        own = capacity.use * problem.whole
        periods_before = np.searchsorted(np.cumsum(capacity.ceiling), (before + own) * (1 - _SLACK))
        periods_after = np.searchsorted(np.cumsum(capacity.ceiling[::-1]), (after + own) * (1 - _SLACK))
        first = np.maximum(first, periods_before)
        last = np.where(is_due, np.minimum(last, periods - 1 - periods_after), last)
    narrowed = replace(problem, arcs=arcs, first=first, last=last, allowed=undominated_routes(problem))
    return _with_prompt_gates(settle_windows(narrowed))


def _with_prompt_gates(problem: Problem) -> Problem:
    """A gate that earns and uses nothing only holds others up, so it need not outlast all that it waits for."""
    arcs, last, flows = problem.arcs, problem.last.copy(), problem.flow_count
    for gate in problem.gates.tolist():
        if not problem.value[gate].any() and not problem.amounts[gate * flows : (gate + 1) * flows].nnz:
            own = arcs.take(arcs.later == gate)
            last[gate] = min(last[gate], max((last[own.earlier] + own.lag).max(), problem.first[gate]))
    return problem.within(problem.first, last)


def settle_windows(problem: Problem) -> Problem:
    """Narrows each window to what its neighbours' windows allow: first[later] >= first[earlier] + lag, and so on."""
    count, first, last = len(problem), problem.first.copy(), problem.last.copy()
    after = successors(count, problem.arcs)
    order = topological_order(after, np.zeros(count))
    delay_for_predecessors(predecessors(count, problem.arcs), order, first, problem.periods)
    hasten_for_successors(after, order, last, problem.periods)
    return problem.within(first, last)


def in_order(problem: Problem, period: Ints) -> Ints:
    """The periods, moved into their windows and then delayed as far as the arcs demand."""
    problem = settle_windows(problem)
    return settle_windows(problem.within(np.clip(period, problem.first, problem.last), problem.last)).first


def _longest_of_each_pair(arcs: Arcs, count: int) -> Arcs:
    """The same arrays if no pair is repeated, as a block model's are large."""
    pairs = arcs.later * count + arcs.earlier
    if np.diff(np.sort(pairs)).all():
        return arcs
    longest_first = np.argsort(-arcs.lag, kind="stable")
    return arcs.take(longest_first[np.unique(pairs[longest_first], return_index=True)[1]])

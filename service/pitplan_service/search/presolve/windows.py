"""Shrinks a problem without losing its optimum: the ultimate pit, implied arcs, time windows and needless routes."""

from dataclasses import replace

import numpy as np

from pitplan_service.arrays import Flags, Floats
from pitplan_service.graph.adjacency import predecessors, successors
from pitplan_service.graph.closure import maximum_closure
from pitplan_service.graph.cones import survey_cones
from pitplan_service.graph.order import delay_for_predecessors, hasten_for_successors, topological_order
from pitplan_service.model.parts import never
from pitplan_service.model.problem import POOLS, Arcs, Problem
from pitplan_service.model.remainder import Remainder, hold
from pitplan_service.search.presolve.capacities import capacities
from pitplan_service.search.pricing import best_gains, flow_table

_SLACK = 1e-9


def within_ultimate_pit(problem: Problem) -> Remainder:
    """Where digging less breaks no rule and value only fades with time, nothing outside the best pit pays."""
    outside = np.zeros(len(problem), bool)
    if len(problem) and _only_ceilings(problem):
        gains = best_gains(flow_table(replace(problem, first=np.zeros_like(problem.first))), None)[:, :-1]
        if _fades_evenly(gains):
            requires = predecessors(len(problem), problem.arcs)
            outside = ~maximum_closure(requires, np.ascontiguousarray(gains[:, 0]))
    return hold(problem, never(problem, np.flatnonzero(outside)))


def _only_ceilings(problem: Problem) -> bool:
    rows = problem.rows
    only_adds = problem.amounts.data.min(initial=0) >= 0 and rows.link.data.min(initial=0) >= 0
    return bool(only_adds and (rows.low <= 0).all() and (problem.last == problem.periods).all())


def _fades_evenly(gains: Floats) -> bool:
    reference = gains[np.argmax(np.abs(gains[:, 0]))]
    if not reference[0]:
        return False
    fade = reference / reference[0]
    falling = (np.diff(fade, append=0) <= 0).all()
    return bool(falling and np.allclose(gains, np.outer(gains[:, 0], fade), rtol=1e-10, atol=0))


def tighten(problem: Problem) -> Problem:
    """A window that comes out empty proves the problem infeasible."""
    count, periods = len(problem), problem.periods
    arcs = _distinct(problem.arcs, count)
    order = topological_order(successors(count, arcs), np.zeros(count))
    first, last = np.where(_has_no_outlet(problem), periods, problem.first), problem.last.copy()
    limits = [limit for limit in capacities(problem) if limit.firm]
    uses = np.array([limit.use for limit in limits]).reshape(len(limits), count)
    above, implied = survey_cones(order, arcs.later, arcs.earlier, uses)
    arcs = arcs.take(~implied | (arcs.lag > 0))
    due = last < periods
    below = survey_cones(order[::-1], arcs.earlier, arcs.later, uses * due)[0] if due.any() else 0 * uses
    for kind, (use, ceiling, *_) in enumerate(limits):
        own = use * problem.whole
        first = np.maximum(first, np.searchsorted(np.cumsum(ceiling), (above[kind] + own) * (1 - _SLACK)))
        needed = np.searchsorted(np.cumsum(ceiling[::-1]), (below[kind] + own) * (1 - _SLACK))
        last = np.where(due, np.minimum(last, periods - 1 - needed), last)
    return settle_windows(replace(problem, arcs=arcs, first=first, last=last, allowed=_worthwhile_routes(problem)))


def settle_windows(problem: Problem) -> Problem:
    """Narrows each window to what its neighbours' windows allow."""
    count, first, last = len(problem), problem.first.copy(), problem.last.copy()
    after = successors(count, problem.arcs)
    order = topological_order(after, np.zeros(count))
    delay_for_predecessors(predecessors(count, problem.arcs), order, first, problem.periods)
    hasten_for_successors(after, order, last, problem.periods)
    return replace(problem, first=first, last=last)


def _distinct(arcs: Arcs, count: int) -> Arcs:
    longest_first = arcs.take(np.argsort(-arcs.lag, kind="stable"))
    return longest_first.take(np.unique(longest_first.later * count + longest_first.earlier, return_index=True)[1])


def _has_no_outlet(problem: Problem) -> Flags:
    outlets = problem.allowed @ np.eye(POOLS, dtype=bool)[problem.flows.pool]
    return np.asarray((problem.closed & ~outlets).any(axis=1))


def _worthwhile_routes(problem: Problem) -> Flags:
    """Of two routes that every row counts alike, the one that never pays more is closed."""
    flows, allowed = problem.flows, problem.allowed.copy()
    amounts = [problem.amounts[flow :: problem.flow_count] for flow in range(problem.flow_count)]
    for worse in range(1, problem.flow_count):
        rivals = (flows.pool == flows.pool[worse]) & (flows.makes_tcs == flows.makes_tcs[worse])
        for better in np.flatnonzero(rivals):
            if better != worse:
                alike = np.diff((amounts[worse] != amounts[better]).indptr) == 0
                pays = (problem.value[:, :, better] >= problem.value[:, :, worse]).all(axis=1)
                allowed[:, worse] &= ~(allowed[:, better] & alike & pays)
    return allowed

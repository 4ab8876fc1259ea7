"""Drops the tasks outside the ultimate pit, where that cannot lose the optimum."""

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.graph.adjacency import predecessors
from pitplan_service.graph.closure import maximum_closure
from pitplan_service.model.parts import never
from pitplan_service.model.problem import Problem
from pitplan_service.model.remainder import Remainder, hold
from pitplan_service.search.pricing import best_gains, flow_table


def within_ultimate_pit(problem: Problem) -> Remainder:
    """Let gain[n, t] = fade[t] x gain[n, 0], with fade falling, and let U be the closure of the most gain.

    What a plan has done by any period is a closure D, and gain(D - U) <= 0, or U could be bettered. The plan's part
    outside U is worth at most the sum of (fade[t] - fade[t + 1]) x gain(D[t] - U) <= 0. If the rows are all ceilings,
    leaving that part out breaks none.
    """
    outside = np.zeros(len(problem), bool)
    if len(problem) and _has_only_ceilings(problem):
        from_the_start = problem.within(np.zeros_like(problem.first), problem.last)
        gains = best_gains(flow_table(from_the_start), None)[:, :-1]
        if _fades_evenly(gains):
            outside = ~maximum_closure(predecessors(len(problem), problem.arcs), np.ascontiguousarray(gains[:, 0]))
    return hold(problem, never(problem, np.flatnonzero(outside)))


def _has_only_ceilings(problem: Problem) -> bool:
    rows = problem.rows
    only_adds = problem.amounts.data.min(initial=0) >= 0 and rows.link.data.min(initial=0) >= 0
    return bool(only_adds and (rows.low <= 0).all() and (problem.last == problem.periods).all())


def _fades_evenly(gains: Floats) -> bool:
    reference = gains[np.argmax(np.abs(gains[:, 0]))]
    if not reference[0]:
        return False
    fade = reference / reference[0]
    is_falling = (np.diff(fade, append=0) <= 0).all()
    return bool(is_falling and np.allclose(gains, np.outer(gains[:, 0], fade), rtol=1e-10, atol=0))

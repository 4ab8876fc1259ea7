"""Compiles the search's kernels ahead of a solve, so that compiling does not eat its time.

Numba is imported only when these are called.
"""

import numpy as np

from pitplan_service import kernel_cache
from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.model.case import Case, Goal, Measure
from pitplan_service.rules import build_problem


def are_cached() -> bool:
    from pitplan_service.search import decomposition  # noqa: F401 - which imports every kernel

    return kernel_cache.is_complete()


def warm_up() -> None:
    """Calls every kernel once, on a mine of two cuts."""
    from pitplan_service.search import decomposition  # noqa: F401
    from pitplan_service.search.bound.boundaries import Boundaries, Guide
    from pitplan_service.search.bound.relaxation import Relaxation
    from pitplan_service.search.elastic import make_elastic
    from pitplan_service.search.heuristics.annealing import Cooling, anneal
    from pitplan_service.search.presolve.windows import tighten
    from pitplan_service.solvers.highs import Highs

    elastic, prices = make_elastic(tighten(build_problem(_two_cuts(), for_search=True))), np.zeros(2)
    Relaxation(elastic.problem, Highs(), elastic.stake, prices)
    guide = Guide(np.full((2, 2), 0.5), prices, np.ones((2, 2)))
    period = Boundaries(elastic.problem, _never_stop).dive(guide, np.ones(2), trust=False)
    anneal(elastic, period, prices, Cooling(1, 1.0, 1.0, 1.0), 0, _never_stop)
    kernel_cache.mark_complete()


def _never_stop() -> bool:
    return False


def _two_cuts() -> Case:
    ones, zeros = np.ones(2), np.zeros(2)
    cuts = Cuts(("1", "2"), ("1",), np.zeros(2, np.int64), ones, zeros, zeros, zeros, np.array([[1, 0]]))
    goal = Goal("mining", Measure(Material.ROCK), ones, ones, np.full(2, np.inf))
    return Case("", 2, 0.1, cuts, ones, {}, (), (goal,))

"""Compiles the search's kernels ahead of a solve, so that compiling does not eat its time.

Numba is imported only when these are called.
"""

import numpy as np

from pitplan_service import kernel_cache
from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.model.case import Case, Goal, Measure
from pitplan_service.rules import build_problem
from pitplan_service.search.context import Context
from pitplan_service.search.parameters import Cooling
from pitplan_service.search.progress import Progress
from pitplan_service.search.run import Options, Silent


def are_cached() -> bool:
    from pitplan_service.search import decomposition  # noqa: F401 - which imports every kernel

    return kernel_cache.is_complete()


def warm_up() -> None:
    """Calls every kernel once, on a mine of two cuts."""
    from pitplan_service.search import decomposition  # noqa: F401
    from pitplan_service.search.bound.relaxation import Relaxation
    from pitplan_service.search.elastic import make_elastic
    from pitplan_service.search.heuristics.annealing import anneal
    from pitplan_service.search.heuristics.diving import periods_from_pits
    from pitplan_service.search.plan import RelaxedPlan
    from pitplan_service.search.presolve.windows import tighten
    from pitplan_service.solvers.highs import Highs

    case, prices = _two_cuts(), np.zeros(2)
    context = Context(Highs(), Progress(case, Options(time_limit=np.inf), Silent()), np.random.default_rng(0))
    elastic = make_elastic(tighten(build_problem(case, for_search=True)))
    Relaxation(elastic, prices, context)
    relaxed = RelaxedPlan(np.full((2, 2), 0.5), prices, np.ones((2, 2)))
    period = periods_from_pits(elastic.problem, relaxed, None, follows=False, context=context)
    anneal(elastic, period, prices, Cooling(1, 1.0, 1.0, 1.0), context)
    kernel_cache.mark_complete()


def _two_cuts() -> Case:
    ones, zeros = np.ones(2), np.zeros(2)
    cuts = Cuts(("1", "2"), ("1",), np.zeros(2, np.int64), ones, zeros, zeros, zeros, np.array([[1, 0]]))
    goal = Goal("mining", Measure(Material.ROCK), ones, ones, np.full(2, np.inf))
    return Case("", 2, 0.1, cuts, ones, {}, (), (goal,))

"""The ultimate pit by pitplan's maximum closure and by pymineflow's, from the same arrays."""

import timeit
from pathlib import Path

import numpy as np

from pitplan.files import read_case
from pitplan_service import intake
from pitplan_service.graph.adjacency import neighbours
from pitplan_service.graph.closure import maximum_closure

_SCALE = 10_000  # pymineflow takes integers


def compare_closures(path: Path) -> tuple[float, float, float]:
    """The pit's value, and each one's median milliseconds over 15 cold solves."""
    from pymineflow import ExplicitPit

    case = intake.read_case(read_case(path).message).case
    value = case.cuts.quantities[case.mining_value_column]
    requires = neighbours(len(value), *case.cuts.arcs.T)
    scaled = np.round(value * _SCALE).astype(np.int64)
    peer = ExplicitPit.from_csr(requires.start, requires.node, scaled)
    pit = value[maximum_closure(requires, value)].sum()
    solves = (lambda: maximum_closure(requires, value), lambda: peer.solve_with_values(scaled))
    ours, theirs = (1000 * float(np.median(timeit.repeat(solve, number=1, repeat=15))) for solve in solves)
    return pit, ours, theirs

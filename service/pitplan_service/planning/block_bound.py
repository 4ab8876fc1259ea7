"""A bound on any schedule of the pit's blocks, whatever the cuts, widths and direction.

It is the search's Lagrangian bound on the case with each block as a cut and only the slope's arcs between them. Any
prices give a true bound, so good ones are first found cheaply on coarse tiles.
"""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.blocks import grade_column
from pitplan_service.deposit.drawing import NamedCuts, draw_cuts
from pitplan_service.deposit.slopes import wall_on
from pitplan_service.deposit.workings import Workings
from pitplan_service.graph.adjacency import predecessors
from pitplan_service.graph.closure import maximum_closure
from pitplan_service.model.case import Case
from pitplan_service.model.problem import Problem
from pitplan_service.planning.tiles import square_labels, tile_side
from pitplan_service.rules.reclaiming import policies, relaxed
from pitplan_service.rules.reduction import Reduction
from pitplan_service.search.bound.relaxation import Relaxation
from pitplan_service.search.context import Context
from pitplan_service.search.elastic import Elastic, make_elastic
from pitplan_service.search.presolve.ultimate_pit import within_ultimate_pit
from pitplan_service.search.presolve.windows import settle_windows, tighten
from pitplan_service.search.pricing import best_gains, boundary_values, flow_table
from pitplan_service.search.progress import Progress
from pitplan_service.search.run import Listener, Options
from pitplan_service.solvers.highs import Highs

COARSE_TILES = 3_000
COARSE_SHARE = 0.5  # of the time, at most
TOLERANCE = 5e-4  # how near the linear relaxation's value is near enough
MOST_STEPS = 1000
STEPS_A_ROUND = 10  # under a work limit
COARSE_STEPS = 10  # for each on the blocks
MOST_FOR_WINDOWS = 100_000  # blocks: time windows cost the square of their number, and vertical advance many arcs
MOST_SLOTS = 1_500_000  # blocks times periods, for one closure over all the periods
SLOTS_A_SECOND = 700_000  # about how fast the problem is built and priced once
MOST_VALUES = 60_000_000  # slots times routes, which take about 25 bytes each
MOST_ARCS = 40_000_000


def seconds_needed(case: Case) -> float:
    """For the roughest bound. Infinite if there is none to be had."""
    assert case.block_map is not None
    workings = case.block_map.workings
    rows = np.bincount(workings.cells.of_row + 1)[1:]
    slots, routes = rows.sum() * case.periods, 1 + sum(len(place.intakes) for place in case.destinations)
    routes += sum(len(policies(relaxed(case), pile)) for pile in case.piles)
    arcs = (rows**2).sum() * max(len(cone) for cone in wall_on(workings.cells, workings.mining.slope).cones)
    if slots * routes > MOST_VALUES or arcs > MOST_ARCS or _has_unknown_grades(case, workings):
        return np.inf
    return float(slots / SLOTS_A_SECOND)


def block_bound(case: Case, seconds: float, work_limit: int, listener: Listener) -> float | None:
    """None if there is no time for it, or it is stopped too soon. The listener is only asked whether to stop."""
    assert case.block_map is not None
    workings, began, needed = case.block_map.workings, time.monotonic(), seconds_needed(case)
    if needed > seconds:
        return None

    def until(limit: float) -> Context:
        progress = Progress(case, Options(time_limit=limit - (time.monotonic() - began)), listener)
        return Context(Highs(), progress, np.random.default_rng(0))

    steps, should_stop = STEPS_A_ROUND * work_limit or MOST_STEPS, listener.should_stop
    coarse = None
    if (side := tile_side(workings, COARSE_TILES)) > 1:
        elastic = _problem_on(case, workings, square_labels(workings, side)[workings.cells.of_row])
        coarse = Relaxation(
            elastic, elastic.problem.rows.from_names(case.price_hints), until(COARSE_SHARE * (seconds - needed))
        )
        coarse.drop_harmful_prices()
        coarse.converge(2 * TOLERANCE, COARSE_STEPS * steps)
    if should_stop():
        return None
    elastic = _problem_on(case, workings, np.cumsum(workings.pushback >= 0) - 1)
    problem, rows = elastic.problem, elastic.problem.rows
    if problem.has_empty_window:
        return None
    prices = rows.from_names(case.price_hints if coarse is None else coarse.problem.rows.by_name(coarse.prices))
    if np.sum(problem.last - problem.first) > MOST_SLOTS:
        return bound_period_by_period(problem, prices, until(seconds).should_stop)
    relaxation = Relaxation(elastic, prices, until(seconds))
    relaxation.drop_harmful_prices()
    relaxation.converge(TOLERANCE, steps if coarse else COARSE_STEPS * steps)
    return float(relaxation.bound)


def bound_period_by_period(problem: Problem, prices: Floats, should_stop: Callable[[], bool]) -> float | None:
    """As the Lagrangian bound, but each period's pit need not hold the one before, so it takes a closure at a time.

    objective <= prices . limits + sum of gains[task, last] + sum over t of the best closure of gains[t] - gains[t + 1]
    """
    rows = problem.rows
    prices = prices.clip(
        np.where(np.isfinite(rows.low), -rows.under, 0), np.where(np.isfinite(rows.high), rows.over, 0)
    )
    gains = best_gains(flow_table(problem), prices @ rows.link)
    limits = np.select([prices > 0, prices < 0], [rows.high, rows.low])
    bound = problem.constant + prices @ limits + gains[np.arange(len(problem)), problem.last].sum()
    # An event that waits for a whole pushback makes a closure very slow, and fewer arcs only raise the bound.
    arcs = problem.arcs
    requires = predecessors(len(problem), arcs.take(problem.is_cut[arcs.later] == problem.is_cut[arcs.earlier]))
    for weight in boundary_values(problem, prices):
        if should_stop():
            return None
        bound += weight[maximum_closure(requires, np.ascontiguousarray(weight))].sum()
    return float(bound)


def _problem_on(case: Case, workings: Workings, cut_of_row: Ints) -> Elastic:
    """Fixed periods are left out, which can only raise the bound. Penalties keep their own weights."""
    named = NamedCuts([str(number) for number in range(cut_of_row.max() + 1)], cut_of_row)
    cuts = draw_cuts(workings.pit, named, replace(workings.mining, direction=None, nested=False)).cuts
    is_small = len(cuts) <= MOST_FOR_WINDOWS
    advance = case.max_vertical_advance if is_small else 0
    freed = replace(case, cuts=cuts, fixed=None, fixed_periods=0, max_vertical_advance=advance, block_map=None)
    reduction = Reduction(relaxed(freed), for_search=True)
    if not is_small:
        return make_elastic(settle_windows(reduction.problem))
    reduction.narrow(within_ultimate_pit)
    return make_elastic(tighten(reduction.problem))


def _has_unknown_grades(case: Case, workings: Workings) -> bool:
    """Such a block takes the mean of its cut, so what it is worth depends on how the cuts are drawn."""
    pit = workings.pit
    return any(
        np.isnan(pit.grades[column][pit.tonnes(intake.material) > 0]).any()
        for destination in case.destinations
        for intake in destination.intakes
        for element in (*intake.recovery, *(limit.element for limit in intake.grades))
        if (column := grade_column(pit.grades, intake.material, element))
    )

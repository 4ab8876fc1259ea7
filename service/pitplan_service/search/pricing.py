"""The best way to route a task, once every measure has a price."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pitplan_service.arrays import Flags, Floats, Indices, Ints
from pitplan_service.jit import kernel, step, wide
from pitplan_service.model.parts import Parts
from pitplan_service.model.problem import DO, Problem

NOWHERE = 0  # the route of a pool that is not routed
Choices = NDArray[np.int32]  # task, pool: the route that it takes


class FlowTable(NamedTuple):
    """A problem's flows in the form that kernels read."""

    periods: int
    pools: int
    flows: int
    measures: int
    first: Ints
    last: Ints
    pool_start: Ints  # the flows of pool p run from pool_start[p] to pool_start[p + 1]
    is_byproduct: Flags
    makes_byproduct: Flags
    allowed: Flags
    closed: Flags
    value: Floats
    start: Indices  # with the next two, the problem's amounts as a compressed sparse matrix
    measure: Indices
    amount: Floats


def flow_table(problem: Problem) -> FlowTable:
    return FlowTable(
        periods=problem.periods,
        pools=problem.pool_count,
        flows=problem.flow_count,
        measures=problem.measure_count,
        first=problem.first,
        last=problem.last,
        pool_start=np.searchsorted(problem.flows.pool, np.arange(problem.pool_count + 1)),
        is_byproduct=problem.pools.is_byproduct,
        makes_byproduct=problem.flows.makes_byproduct,
        allowed=np.ascontiguousarray(problem.allowed),
        closed=np.ascontiguousarray(problem.closed),
        value=np.ascontiguousarray(problem.value),
        start=problem.amounts.indptr.astype(np.int32),
        measure=problem.amounts.indices.astype(np.int32),
        amount=problem.amounts.data,
    )


def best_gains(table: FlowTable, prices: Floats | None) -> Floats:
    """What each task earns, best routed, in each period of its window. The last column is never.

    Here and below, `prices` has one entry for each measure in each period.
    """
    gains = np.zeros((len(table.first), table.periods + 1))
    prices = np.zeros(table.periods * table.measures) if prices is None else prices
    _price_windows(table, prices, np.zeros((1, table.pools), np.int32), gains)
    return gains


def boundary_values(problem: Problem, row_prices: Floats) -> Floats:
    """By period and task: the gain from being done in that period and not the next. 0 where there is no choice."""
    gains = best_gains(flow_table(problem), row_prices @ problem.rows.link)
    period = np.arange(problem.periods)[:, None]
    has_choice = (problem.first <= period) & (period < problem.last)
    return np.asarray(-np.diff(gains, axis=1).T * has_choice)


def best_choices(table: FlowTable, prices: Floats, period: Ints) -> Choices:
    choices = np.zeros((len(period), table.pools), np.int32)
    _route_all(table, prices, period, choices)
    return choices


def tally(table: FlowTable, period: Ints, choices: Choices) -> tuple[float, Floats]:
    """The cash, and every period's measures, of tasks that are each done whole."""
    measured = np.zeros(table.periods * table.measures)
    return _tally(table, period, choices, measured), measured


def whole_parts(table: FlowTable, period: Ints, choices: Choices) -> Parts:
    task, is_done = np.arange(len(period)), period < table.periods
    shares = np.zeros((len(period), table.flows))
    shares[task[:, None], choices * is_done[:, None]] = 1
    shares[:, DO] = 1
    return Parts(task, period.copy(), shares)


@step
def flow_gain(table: FlowTable, prices: Floats, task: int, period: int, flow: int) -> float:
    gain: float = table.value[task, period, flow]
    place = task * table.flows + flow
    for entry in range(table.start[place], table.start[place + 1]):
        gain -= table.amount[entry] * prices[period * table.measures + table.measure[entry]]
    return gain


@step
def route_best(table: FlowTable, prices: Floats, task: int, period: int, choices: Choices, row: int) -> float:
    """Writes the best routes to choices[row], and gives their gain with that of doing the task."""
    if period == table.periods:
        return 0.0
    total = flow_gain(table, prices, task, period, wide(DO))
    byproduct_gain = 0.0  # of the pool just before, which a route that makes it earns as well
    for pool in range(DO + 1, table.pools):
        best = -np.inf if table.closed[task, pool] else 0.0
        route = NOWHERE
        for flow in range(table.pool_start[pool], table.pool_start[pool + 1]):
            if table.allowed[task, flow]:
                gain = flow_gain(table, prices, task, period, flow) + byproduct_gain * table.makes_byproduct[flow]
                if gain > best:
                    best, route = gain, flow
        choices[row, pool] = route
        if table.is_byproduct[pool]:
            byproduct_gain = best
            continue
        if route != NOWHERE:
            total += best
        if table.is_byproduct[pool - 1] and not table.makes_byproduct[route]:
            choices[row, pool - 1] = NOWHERE
    return total


@kernel
def _price_windows(table: FlowTable, prices: Floats, scratch: Choices, gains: Floats) -> None:
    for task in range(len(gains)):
        for period in range(table.first[task], table.last[task] + 1):
            gains[task, period] = route_best(table, prices, task, period, scratch, wide(0))


@kernel
def _route_all(table: FlowTable, prices: Floats, period: Ints, choices: Choices) -> None:
    for task in range(len(period)):
        route_best(table, prices, task, period[task], choices, task)


@kernel
def _tally(table: FlowTable, period: Ints, choices: Choices, measured: Floats) -> float:
    cash = 0.0
    for task in range(len(period)):
        if period[task] == table.periods:
            continue
        for pool in range(table.pools):
            flow = choices[task, pool]
            if pool == DO or flow != NOWHERE:
                cash += table.value[task, period[task], flow]
                place = task * table.flows + flow
                for entry in range(table.start[place], table.start[place + 1]):
                    measured[period[task] * table.measures + table.measure[entry]] += table.amount[entry]
    return cash

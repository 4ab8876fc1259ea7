"""The best way to route a cut, once every measure has a price."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pitplan_service.arrays import Flags, Floats, Indices, Ints
from pitplan_service.jit import kernel, step, wide
from pitplan_service.model.parts import Parts
from pitplan_service.model.problem import DIG, POOLS, TCS_POOL, Problem

NOWHERE = 0  # the route of a pool that is left on the dump
Choices = NDArray[np.int32]  # task, pool: the route that it takes


class FlowTable(NamedTuple):
    """A problem's flows in the form that kernels read."""

    periods: int
    flows: int
    measures: int
    first: Ints
    last: Ints
    pool_start: Ints
    makes_tcs: Flags
    allowed: Flags
    closed: Flags
    value: Floats
    start: Indices
    measure: Indices
    amount: Floats


def flow_table(problem: Problem) -> FlowTable:
    amounts, dense = problem.amounts, np.ascontiguousarray
    return FlowTable(
        *(problem.periods, problem.flow_count, problem.measure_count, problem.first, problem.last),
        np.searchsorted(problem.flows.pool, np.arange(POOLS + 1)),
        *(problem.flows.makes_tcs, dense(problem.allowed), dense(problem.closed), dense(problem.value)),
        *(amounts.indptr.astype(np.int32), amounts.indices.astype(np.int32), amounts.data),
    )


def best_gains(table: FlowTable, prices: Floats | None) -> Floats:
    """What each task earns, best routed, in each period of its window. The last column is never."""
    gains = np.zeros((len(table.first), table.periods + 1))
    prices = np.zeros(table.periods * table.measures) if prices is None else prices
    _price_windows(table, prices, np.zeros((1, POOLS), np.int32), gains)
    return gains


def boundary_values(problem: Problem, gains: Floats) -> Floats:
    """By period and task: the gain from being done in that period and not the next. 0 where there is no choice."""
    period = np.arange(problem.periods)[:, None]
    return np.asarray(-np.diff(gains, axis=1).T * ((problem.first <= period) & (period < problem.last)))


def best_choices(table: FlowTable, prices: Floats, period: Ints) -> Choices:
    choices = np.zeros((len(period), POOLS), np.int32)
    _route_all(table, prices, period, choices)
    return choices


def tally(table: FlowTable, period: Ints, choices: Choices) -> tuple[float, Floats]:
    """The cash, and every period's measures, of tasks that are each done whole."""
    measured = np.zeros(table.periods * table.measures)
    return _tally(table, period, choices, measured), measured


def whole_parts(table: FlowTable, period: Ints, choices: Choices) -> Parts:
    task = np.arange(len(period))
    shares = np.zeros((len(period), table.flows))
    shares[task[:, None], choices * (period < table.periods)[:, None]] = 1
    shares[:, DIG] = 1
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
    """Writes the best routes to choices[row], and gives their gain with that of digging."""
    if period == table.periods:
        return 0.0
    total, tcs_gain, processed = flow_gain(table, prices, task, period, wide(DIG)), 0.0, False
    for pool in range(1, POOLS):
        best, route = -np.inf if table.closed[task, pool] else 0.0, NOWHERE
        for flow in range(table.pool_start[pool], table.pool_start[pool + 1]):
            if table.allowed[task, flow]:
                gain = flow_gain(table, prices, task, period, flow) + tcs_gain * table.makes_tcs[flow]
                if gain > best:
                    best, route = gain, flow
        choices[row, pool] = route
        processed |= table.makes_tcs[route]
        if pool == TCS_POOL:
            tcs_gain = best
        elif route != NOWHERE:
            total += best
    if not processed:
        choices[row, TCS_POOL] = NOWHERE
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
        for pool in range(POOLS if period[task] < table.periods else 0):
            flow = choices[task, pool]
            if pool == DIG or flow != NOWHERE:
                cash += table.value[task, period[task], flow]
                place = task * table.flows + flow
                for entry in range(table.start[place], table.start[place + 1]):
                    measured[period[task] * table.measures + table.measure[entry]] += table.amount[entry]
    return cash

"""The rows' running totals during annealing, and their smoothed penalties.

A goal's penalty has a kink at its target, which whole cuts can never sit on. As in an augmented Lagrangian, the
kink is rounded by a spring, and a multiplier shifts that spring until the row is met on average.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pitplan_service.arrays import Flags, Floats, Indices, Ints
from pitplan_service.jit import step
from pitplan_service.model.problem import Rows

_HASTE, _FASTEST = 1.02, 50.0


class Links(NamedTuple):
    start: Indices
    other: Indices
    weight: Floats


class Ledger(NamedTuple):
    """Rows count in typical cuts."""

    rows_of: Links  # each measure in each period
    measures_of: Links  # each row
    low: Floats
    high: Floats
    under: Floats
    over: Floats
    stiffness: Floats
    multiplier: Floats
    pace: Floats  # how much faster than usual each multiplier is moving, signed by its direction
    activity: Floats
    row_price: Floats  # the slope of the smoothed penalty
    prices: Floats  # the same, for each measure in each period
    change: Floats  # what the move on trial would add to each row
    is_changed: Flags
    changed: Ints


def open_ledger(rows: Rows, measured: Floats, row_prices: Floats) -> Ledger:
    link, count = sparse.csr_array(sparse.diags_array(1 / rows.step) @ rows.link), len(rows)
    return Ledger(
        rows_of=_links(link.T.tocsr()),
        measures_of=_links(link),
        low=rows.low / rows.step,
        high=rows.high / rows.step,
        under=rows.under * rows.step,
        over=rows.over * rows.step,
        stiffness=np.ones(count),
        multiplier=row_prices * rows.step,
        pace=np.ones(count),
        activity=link @ measured,
        row_price=np.zeros(count),
        prices=np.zeros(len(measured)),
        change=np.zeros(count),
        is_changed=np.zeros(count, np.bool_),
        changed=np.zeros(count, np.int64),
    )


def _links(matrix: sparse.csr_array) -> Links:
    return Links(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data)


@step
def penalty_and_price(ledger: Ledger, row: int, activity: float) -> tuple[float, float]:
    stiffness = ledger.stiffness[row]
    pull = stiffness * (activity - ledger.high[row]) + ledger.multiplier[row]
    if pull > 0:
        price = min(pull, ledger.over[row])
    else:
        pull = min(stiffness * (activity - ledger.low[row]) + ledger.multiplier[row], 0.0)
        price = max(pull, -ledger.under[row])
    return price * (pull - price / 2) / stiffness, price


@step
def reprice(ledger: Ledger, row: int) -> None:
    rise = penalty_and_price(ledger, row, ledger.activity[row])[1] - ledger.row_price[row]
    if rise:
        ledger.row_price[row] += rise
        links = ledger.measures_of
        for link in range(links.start[row], links.start[row + 1]):
            ledger.prices[links.other[link]] += rise * links.weight[link]


@step
def pencil_in(ledger: Ledger, measure: int, amount: float, changed: int) -> int:
    """Adds to the move on trial, and gives the new count of rows that it changes."""
    links = ledger.rows_of
    for link in range(links.start[measure], links.start[measure + 1]):
        row = links.other[link]
        if not ledger.is_changed[row]:
            ledger.is_changed[row], ledger.change[row], ledger.changed[changed] = True, 0.0, row
            changed += 1
        ledger.change[row] += amount * links.weight[link]
    return changed


@step
def settle(ledger: Ledger, changed: int, margin: float) -> bool:
    """Books the move on trial if the springs cost no more than `margin` beyond what today's prices foretold."""
    for place in range(changed):
        row = ledger.changed[place]
        ledger.is_changed[row] = False
        now, change = ledger.activity[row], ledger.change[row]
        margin -= penalty_and_price(ledger, row, now + change)[0] - penalty_and_price(ledger, row, now)[0]
        margin += ledger.row_price[row] * change
    if margin < 0:
        return False
    for place in range(changed):
        row = ledger.changed[place]
        ledger.activity[row] += ledger.change[row]
        reprice(ledger, row)
    return True


@step
def adapt_multipliers(ledger: Ledger, rate: float) -> None:
    for row in range(len(ledger.low)):
        price = penalty_and_price(ledger, row, ledger.activity[row])[1]
        error, pace = price - ledger.multiplier[row], ledger.pace[row]
        # One that keeps being pushed the same way has far to go, and gathers speed.
        pace = min(abs(pace) * _HASTE, _FASTEST) if error * pace > 0 else 1.0
        ledger.pace[row] = pace if error > 0 else -pace
        moved = ledger.multiplier[row] + rate * pace * error
        lowest = -ledger.under[row] if ledger.low[row] > -np.inf else 0.0
        ledger.multiplier[row] = min(max(moved, lowest), ledger.over[row] if ledger.high[row] < np.inf else 0.0)
        reprice(ledger, row)

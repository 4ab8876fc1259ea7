"""The rows' running totals during annealing, and their rounded penalties.

A goal's penalty has a kink at its target, which whole cuts can never sit on. As in an augmented Lagrangian, the kink
is rounded by a quadratic of some stiffness k, and a multiplier m shifts it until the row is met on average:

    pull = k x (activity - limit) + m,   price = pull, kept within [-under, over],
    penalty = price x (pull - price / 2) / k
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pitplan_service.arrays import Flags, Floats, Indices, Ints
from pitplan_service.jit import step
from pitplan_service.model.problem import Rows

_ACCELERATION, _FASTEST = 1.02, 50.0  # of a multiplier that keeps being pushed the same way


class Links(NamedTuple):
    """A compressed sparse matrix."""

    start: Indices
    other: Indices
    weight: Floats


class Penalties(NamedTuple):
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
    row_price: Floats  # the slope of the rounded penalty
    prices: Floats  # the same, for each measure in each period
    change: Floats  # what the move on trial would add to each row
    is_changed: Flags
    changed: Ints  # those rows, listed


def new_penalties(rows: Rows, measured: Floats, row_prices: Floats) -> Penalties:
    link, count = sparse.csr_array(sparse.diags_array(1 / rows.step) @ rows.link), len(rows)
    return Penalties(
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
def penalty_and_price(penalties: Penalties, row: int, activity: float) -> tuple[float, float]:
    stiffness = penalties.stiffness[row]
    pull = stiffness * (activity - penalties.high[row]) + penalties.multiplier[row]
    if pull > 0:
        price = min(pull, penalties.over[row])
    else:
        pull = min(stiffness * (activity - penalties.low[row]) + penalties.multiplier[row], 0.0)
        price = max(pull, -penalties.under[row])
    return price * (pull - price / 2) / stiffness, price


@step
def reprice(penalties: Penalties, row: int) -> None:
    _, price = penalty_and_price(penalties, row, penalties.activity[row])
    rise = price - penalties.row_price[row]
    if rise:
        penalties.row_price[row] += rise
        links = penalties.measures_of
        for link in range(links.start[row], links.start[row + 1]):
            penalties.prices[links.other[link]] += rise * links.weight[link]


@step
def add_to_trial(penalties: Penalties, measure: int, amount: float, changed: int) -> int:
    """Adds to the move on trial, and gives the new count of rows that it changes."""
    links = penalties.rows_of
    for link in range(links.start[measure], links.start[measure + 1]):
        row = links.other[link]
        if not penalties.is_changed[row]:
            penalties.is_changed[row] = True
            penalties.change[row] = 0.0
            penalties.changed[changed] = row
            changed += 1
        penalties.change[row] += amount * links.weight[link]
    return changed


@step
def accept_trial(penalties: Penalties, changed: int, margin: float) -> bool:
    """Books the move on trial if the penalties rise by no more than `margin` beyond what their slopes foretold."""
    for place in range(changed):
        row = penalties.changed[place]
        penalties.is_changed[row] = False
        now, change = penalties.activity[row], penalties.change[row]
        after, _ = penalty_and_price(penalties, row, now + change)
        before, _ = penalty_and_price(penalties, row, now)
        margin -= after - before
        margin += penalties.row_price[row] * change
    if margin < 0:
        return False
    for place in range(changed):
        row = penalties.changed[place]
        penalties.activity[row] += penalties.change[row]
        reprice(penalties, row)
    return True


@step
def adapt_multipliers(penalties: Penalties, rate: float) -> None:
    """Moves each multiplier a share of the way to its row's price."""
    for row in range(len(penalties.low)):
        _, price = penalty_and_price(penalties, row, penalties.activity[row])
        error = price - penalties.multiplier[row]
        is_same_way = error * penalties.pace[row] > 0
        pace = min(abs(penalties.pace[row]) * _ACCELERATION, _FASTEST) if is_same_way else 1.0
        penalties.pace[row] = pace if error > 0 else -pace
        lowest = -penalties.under[row] if penalties.low[row] > -np.inf else 0.0
        highest = penalties.over[row] if penalties.high[row] < np.inf else 0.0
        penalties.multiplier[row] = min(max(penalties.multiplier[row] + rate * pace * error, lowest), highest)
        reprice(penalties, row)

"""Row prices that were found on one drawing of a case, for use on another."""

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.model.problem import Rows


def carried_over(prices: Floats, found_on: Rows, used_on: Rows) -> Floats:
    """By name, since a row that cannot bind on some cuts is left out of their problem."""
    by_name = dict(zip(found_on.names, prices.tolist(), strict=True))
    return np.array([by_name.get(name, 0.0) for name in used_on.names], np.float64)

"""Whether rock of different grades can be mixed to meet several limits at once."""

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.deposit.cuts import GRADE_ROUNDING

SECONDS = 2.0
INFEASIBLE = 2  # linprog's status


def can_mix(grades: Floats, low: Floats, high: Floats) -> bool:
    """`grades` has a row for each element and a column for each source. False only when it is proven."""
    low, high = low - GRADE_ROUNDING * np.abs(low), high + GRADE_ROUNDING * np.abs(high)
    if ((grades >= low[:, None]) & (grades <= high[:, None])).all(axis=0).any():
        return True
    from scipy.optimize import linprog  # slow to import, and seldom needed

    excess = np.vstack([(low[:, None] - grades)[np.isfinite(low)], (grades - high[:, None])[np.isfinite(high)]])
    scale = np.abs(excess).max(axis=1, keepdims=True).clip(min=1e-12)
    sources = grades.shape[1]
    mix = linprog(
        np.zeros(sources),
        A_ub=excess / scale,
        b_ub=np.zeros(len(excess)),
        A_eq=np.ones((1, sources)),
        b_eq=[1.0],
        options={"time_limit": SECONDS},
    )
    return bool(mix.status != INFEASIBLE)

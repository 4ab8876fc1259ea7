"""Why a large case has no schedule, from the search's own prices and its nearest plan."""

from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.diagnosis.conflicts import describe_breaches, explain_order, listed
from pitplan_service.model.case import Case
from pitplan_service.model.problem import Rows

_INVOLVED = 0.01  # of the highest price


class Nearest(NamedTuple):
    """By how much the best plan found is over each hard row, or (negative) under it."""

    rows: Rows
    breaches: Floats


def explain_from_prices(case: Case, nearest: Nearest, prices: Floats | None) -> tuple[str, ...]:
    """`prices` are those that prove the hard rows inconsistent; the rows that carry one are in conflict."""
    rows, lines = nearest.rows, []
    if prices is not None:
        weight, periods = np.abs(prices) * rows.step, dict[str, list[str]]()
        for row in np.flatnonzero(weight > _INVOLVED * weight.max()):
            periods.setdefault(rows.names[row].rule, []).append(str(rows.names[row].period + 1))
        rules = [f"{rule} (period {listed(numbers)})" for rule, numbers in periods.items()]
        if case.mine_everything:
            rules.append("mine_everything")
        lines.append(f"No schedule exists. These conflict: {'; '.join(rules)}; the order in which cuts can be reached.")
    if breaches := describe_breaches(rows, nearest.breaches):
        lines += ["The nearest plan found would need these changes:", *breaches]
    return tuple(lines)


def explain_empty_windows(case: Case, cuts: Ints, nearest: Nearest | None) -> tuple[str, ...]:
    """These cuts cannot be both reached and followed by all that waits for them."""
    rest = (explain_order(case),) if nearest is None else explain_from_prices(case, nearest, None)
    if not len(cuts):
        return rest
    names = listed([case.cuts.ids[cut] for cut in cuts])
    return f"No schedule exists: no period is both early and late enough for cuts {names}.", *rest

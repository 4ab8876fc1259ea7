"""The hard ceilings that limit how much can be dug or processed in a period."""

from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.model.problem import DO, Problem


class Capacity(NamedTuple):
    """A fleet's is `firm`: in every plan, use @ (the share of each task done in t) <= ceiling[t].

    A plant's is not, since what does not fit can be dumped. It only guides the heuristics.
    """

    use: Floats  # by task: the least it can use if firm, else the most
    ceiling: Floats  # by period
    row: Ints  # by period, or -1
    row_weight: Floats  # what a unit of use adds to that row
    firm: bool
    measure: int


def capacities(problem: Problem) -> list[Capacity]:
    """One for each measure that is never negative, and that is the only or the main term of a hard ceiling."""
    rows, link = problem.rows, problem.rows.link
    is_single = np.diff(link.indptr) == 1
    capped = np.flatnonzero((is_single | (rows.main >= 0)) & np.isinf(rows.over) & np.isfinite(rows.high))
    if not len(capped):
        return []
    column = rows.main[capped]
    column[is_single[capped]] = link.indices[link.indptr[capped[is_single[capped]]]]
    weight, room = link[capped, column], rows.high[capped]
    if not is_single[capped].all():
        room = room - _least_from_other_terms(problem, capped, column)
    usable = np.flatnonzero((weight > 0) & np.isfinite(room))
    usable = usable[np.argsort(-room[usable] / weight[usable])]  # so that the tightest wins
    capped, weight, room = capped[usable], weight[usable], room[usable].clip(min=0)
    period, measure = np.divmod(column[usable], problem.measure_count)
    found = []
    for chosen in np.unique(measure):
        amounts = problem.amounts[:, [chosen]].toarray().reshape(len(problem), problem.flow_count)
        if amounts.min(initial=0) < 0:
            continue
        own = measure == chosen
        row, row_weight = np.full(problem.periods, -1), np.ones(problem.periods)
        ceiling = np.full(problem.periods, np.inf)
        row[period[own]], row_weight[period[own]] = capped[own], weight[own]
        ceiling[period[own]] = room[own] / weight[own]
        least, most = _range_of_use(problem, amounts)
        if least.any():
            found.append(Capacity(least, ceiling, row, row_weight, firm=True, measure=int(chosen)))
        elif most.any():
            found.append(Capacity(most, ceiling, row, row_weight, firm=False, measure=int(chosen)))
    return found


def _least_from_other_terms(problem: Problem, rows: Ints, main: Ints) -> Floats:
    """A floor on what each row's other terms add, such as capacity that may have been bought by then.

    A term with a positive weight adds at least 0. With a negative one, each task counts at most once, in full.
    """
    amounts, terms = problem.amounts.tocsc(), problem.rows.link[rows].tocoo()
    is_other = terms.col != main[terms.row]
    row, weight = terms.row[is_other], terms.data[is_other]
    period, measure = np.divmod(terms.col[is_other], problem.measure_count)
    can_be_negative = amounts.min(axis=0).toarray().ravel() < 0
    least = np.zeros(len(rows))
    least[row[can_be_negative[measure]]] = -np.inf
    for chosen in np.unique(measure[weight < 0]):
        own, adding = (measure == chosen) & (weight < 0), amounts[:, [chosen]].tocoo()
        for task, amount in zip(adding.row // problem.flow_count, adding.data, strict=True):
            in_window = own & (problem.first[task] <= period) & (period <= problem.last[task])
            lowest = np.zeros(len(rows))
            np.minimum.at(lowest, row[in_window], weight[in_window] * amount)
            least += lowest
    return least


def _range_of_use(problem: Problem, amounts: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each task adds to a measure, however it is routed."""
    least, most = amounts[:, DO].copy(), amounts[:, DO].copy()
    for pool in range(DO + 1, problem.pool_count):
        routes = problem.flows.pool == pool
        allowed, by_route = problem.allowed[:, routes], amounts[:, routes]
        is_forced = problem.closed[:, pool] & allowed.any(axis=1)
        least += np.where(is_forced, by_route.min(axis=1, where=allowed, initial=np.inf), 0)
        most += by_route.max(axis=1, where=allowed, initial=0)
    return least, most

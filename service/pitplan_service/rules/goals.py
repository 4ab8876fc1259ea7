"""Goals (Eq. 11-14 and 33) and hard limits on what is dug and sent."""

import numpy as np

from pitplan_service.model.case import Limit, Measure
from pitplan_service.model.problem import RowName
from pitplan_service.rules.draft import Draft, Term, scaled

_CANCELLED = 1e-9  # terms whose sum is this small a share of them cancel, but for rounding


def define_goals(draft: Draft) -> None:
    """`goal`: achieved[t] + under - over = target[t]. With `by_period`, achieved is the total to date."""
    for goal in draft.case.goals:
        for t in [goal.by_period - 1] if goal.by_period else range(draft.case.periods):
            name = RowName("goal", f"goal {goal.name}", t, _unit(goal.measure))
            span = range(0 if goal.by_period else t, t + 1)
            terms = [term for period in span for term in draft.received(goal.measure, period)]
            limits = goal.target[t], goal.target[t], goal.under[t], goal.over[t], goal.priority
            draft.add_row(name, terms, *limits, is_capacity=len(span) == 1)


def define_goal_changes(draft: Draft) -> None:
    """`goal_change`: -max_change[t] <= achieved[t] - achieved[t - 1] <= max_change[t]."""
    for goal in draft.case.goals:
        if goal.max_change is None:
            continue
        for t in range(1, draft.case.periods):
            name = RowName("goal_change", f"max_change of goal {goal.name}", t, _unit(goal.measure))
            terms = draft.received(goal.measure, t) + scaled(draft.received(goal.measure, t - 1), -1)
            draft.add_row(name, terms, -goal.max_change[t], goal.max_change[t])


def define_limits(draft: Draft) -> None:
    """`limit`: min <= the sum of the terms <= max + what has been bought, in each period or over them all."""
    periods = draft.case.periods
    for limit in draft.case.limits:
        if not limit.terms:
            continue
        measures = _sums_by_period(draft, limit)
        for index, span in enumerate([range(periods)] if limit.total else [range(t, t + 1) for t in range(periods)]):
            name = RowName("limit", f"limit {limit.name}", span[-1], _unit(limit.terms[0].measure))
            terms: list[Term] = [(t, measures[key], 1.0) for t in span for key in (None, t) if key in measures]
            # With no term in this period the sum is 0, which may still break the limit.
            terms = terms or [(span[0], next(iter(measures.values())), 0.0)]
            for term in limit.terms:
                terms += [each for t in span if term.period in (None, t) for each in draft.from_stores(term.measure, t)]
            low, high, added = limit.low[index], limit.high[index], draft.added_to(limit.name, span[-1])
            if added:  # it raises the maximum alone
                draft.add_row(name._replace(family="limit_min"), terms, low=low)
            is_capacity = len(span) == 1 and len(measures) == 1
            draft.add_row(name, terms + added, -np.inf if added else low, high, is_capacity=is_capacity)


def _sums_by_period(draft: Draft, limit: Limit) -> dict[int | None, int]:
    """One measure for the terms that count in every period, and one for each period that has its own."""
    measures = {}
    for period in dict.fromkeys(term.period for term in limit.terms):
        parts = [draft.routes.counted(term.measure) for term in limit.terms if term.period == period]
        net, gross = np.sum(parts, axis=0), np.sum(np.abs(parts), axis=0)
        measures[period] = draft.cut_measure(np.where(np.abs(net) <= _CANCELLED * gross, 0.0, net))
    return measures


def _unit(measure: Measure) -> str:
    return measure.column or "t"

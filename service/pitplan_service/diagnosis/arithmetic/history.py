"""Hard limits that an earlier period rules out: through a limit on change, or because it is fixed."""

from collections.abc import Iterator

import numpy as np

from pitplan_service.accounts.valuation import measured
from pitplan_service.diagnosis.arithmetic.bounds import MARGIN, Bound, exceeds
from pitplan_service.diagnosis.arithmetic.wording import amount, amount_of, during
from pitplan_service.model.case import Case
from pitplan_service.verify import routing, sequence, targets
from pitplan_service.verify.ledger import read_ledger

# Once the first periods break one of these, no later period can mend it.
_PAST_MENDING = (
    routing.check_sources,
    routing.check_shares,
    routing.check_waste,
    sequence.check_precedence,
    sequence.check_pushback_order,
    sequence.check_vertical_advance,
    sequence.check_footprints,
    targets.check_blends,
)


def too_steep_a_change(case: Case) -> Iterator[str]:
    """A goal that is a floor in one period and a ceiling in another, further apart than it may move."""
    for goal in case.goals:
        if goal.max_change is None or goal.by_period:
            continue
        low = np.where(np.isinf(goal.under), goal.target, -np.inf)
        high = np.where(np.isinf(goal.over), goal.target, np.inf)
        reach = np.r_[0.0, goal.max_change[1:].clip(max=np.ptp(goal.target)).cumsum()]
        may_move = np.abs(reach[:, None] - reach)
        short = low[:, None] - high - may_move
        floor, ceiling = divmod(int(short.argmax()), case.periods)
        if short.max() > MARGIN * (np.abs(goal.target).max() + 1) * case.periods:
            yield (
                f"goal {goal.name} needs {amount_of(low[floor], goal.measure)} in period {floor + 1} and at most "
                f"{amount(high[ceiling], goal.measure)} in period {ceiling + 1}, but its max_change allows a move of "
                f"{amount(may_move[floor, ceiling], goal.measure)}. One must give {amount(short.max(), goal.measure)}."
            )


def broken_by_fixed_periods(case: Case, floors: list[Bound], ceilings: list[Bound]) -> Iterator[str]:
    if case.fixed is None or not case.fixed_periods:
        return
    ledger = read_ledger(case, case.fixed)
    yield from (f"The fixed periods break the case: {fault}." for rule in _PAST_MENDING for fault in rule(ledger))
    for bound, is_floor in [(floor, True) for floor in floors] + [(ceiling, False) for ceiling in ceilings]:
        first, end, limit = bound.spans()
        limit = limit if is_floor else bound.allows(first, end)
        to_date = np.r_[0.0, measured(case, case.fixed, bound.measure).cumsum()]
        done = to_date[end] - to_date[first]
        broken = exceeds(limit, done) & (end <= case.fixed_periods) if is_floor else exceeds(done, limit)
        for span in np.flatnonzero(broken)[:1]:
            yield (
                f"{bound.label} {'needs' if is_floor else 'allows'} {amount_of(limit[span], bound.measure)} "
                f"{during(first[span], end[span])}, but the fixed periods have {amount(done[span], bound.measure)}. "
                f"One must give {amount(abs(done[span] - limit[span]), bound.measure)}."
            )

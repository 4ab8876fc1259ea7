"""Proofs by arithmetic that a case has no schedule, in a planner's words."""

from pitplan_service.diagnosis.arithmetic import bounds, history, obligations, supply
from pitplan_service.model.case import Case

__all__ = ["by_arithmetic"]


def by_arithmetic(case: Case) -> list[str]:
    """Each sentence is a proof by itself. An empty list proves nothing."""
    case = bounds.with_everything_bought(case)
    floors, ceilings = bounds.floors(case), bounds.ceilings(case)
    if case.piles:  # these proofs take all else to arrive in the period in which it is dug
        floors, ceilings = (list(filter(bounds.is_on_rock, side)) for side in (floors, ceilings))
    proofs = list(history.broken_by_fixed_periods(case, floors, ceilings))
    if case.mine_everything:
        proofs += obligations.too_much_to_mine(case, ceilings)
        proofs += obligations.cut_too_large(case, ceilings)
        proofs += obligations.too_deep(case)
        proofs += obligations.nowhere_to_go(case)
    if case.cuts.parcels is None:  # these take a cut's ore to be of one grade
        proofs += supply.shortfalls(case, floors, ceilings)
    proofs += history.too_steep_a_change(case)
    return proofs

"""Check a schedule against every rule of its case. Nothing here is shared with the formulation."""

from pitplan_service.model.case import Case
from pitplan_service.model.schedule import Schedule
from pitplan_service.verify import activities, routing, sequence, targets, workability
from pitplan_service.verify.ledger import read_ledger

__all__ = ["violations"]

RULES = (
    routing.check_sources,
    routing.check_shares,
    routing.check_parcels,
    routing.check_waste,
    routing.check_dumping_is_named,
    routing.check_fixed_periods,
    sequence.check_reserves,
    sequence.check_precedence,
    sequence.check_pushback_order,
    sequence.check_vertical_advance,
    sequence.check_footprints,
    targets.check_blends,
    targets.check_goals,
    targets.check_goal_changes,
    targets.check_limits,
    targets.check_containment,
    workability.check_workability,
    targets.check_haulage,
    targets.check_fluid_tailings,
    activities.check_piles,
    activities.check_fixed_activities,
)


def violations(case: Case, schedule: Schedule) -> list[str]:
    """What is wrong with a schedule, a few examples to each rule. Empty if it is feasible."""
    if malformed := [*routing.check_rows(case, schedule), *activities.check_activities(case, schedule)]:
        return malformed
    ledger = read_ledger(case, schedule)
    return [fault for rule in RULES for fault in rule(ledger)]

"""Every rule of a case, gathered into one problem."""

from pitplan_service.model.case import Case
from pitplan_service.model.problem import Problem
from pitplan_service.rules.blending import define_blending
from pitplan_service.rules.containment import define_footprints, define_tailings
from pitplan_service.rules.draft import Draft
from pitplan_service.rules.fluid_tailings import define_fluid_tailings
from pitplan_service.rules.goals import define_goal_changes, define_goals, define_limits
from pitplan_service.rules.haulage import define_haulage
from pitplan_service.rules.investments import define_investments
from pitplan_service.rules.sequence import define_cut_order, define_pushback_order
from pitplan_service.rules.stockpiles import define_stockpiles
from pitplan_service.rules.vertical_advance import define_vertical_advance

RULES = (
    # These two come first, as the rules that count and limit material ask for what they add.
    define_investments,
    define_stockpiles,
    define_cut_order,
    define_pushback_order,
    define_vertical_advance,
    define_goals,
    define_goal_changes,
    define_limits,
    define_blending,
    define_footprints,
    define_tailings,
    define_haulage,
    define_fluid_tailings,
)


def draft_problem(case: Case, for_search: bool = False) -> Draft:
    draft = Draft(case, for_search)
    for define in RULES:
        define(draft)
    return draft


def build_problem(case: Case, for_search: bool = False) -> Problem:
    """Cuts are the first tasks."""
    return draft_problem(case, for_search).finish()

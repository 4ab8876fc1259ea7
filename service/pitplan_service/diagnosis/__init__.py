"""Why a case has no schedule, in a planner's words."""

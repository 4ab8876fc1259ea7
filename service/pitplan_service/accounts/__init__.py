"""What a schedule is worth, and the tables that a planner reads. Nothing here is shared with the rules."""

"""From a case message to the model's case: validation, conversion and, for blocks, drawing the cuts."""

from pitplan_service.intake.drawn_cuts import cuts_message, design_tables, drawn_cuts_message, table_message
from pitplan_service.intake.earlier_plan import ReadCase, on_cuts_of, read_plan
from pitplan_service.intake.findings import InvalidCase
from pitplan_service.intake.places import pile_routes
from pitplan_service.intake.reading import check, check_start, read_case, refuse_unknown
from pitplan_service.intake.stated_rules import stated_rules
from pitplan_service.intake.unknown import unknown_fields, unknown_values

__all__ = [
    "InvalidCase",
    "ReadCase",
    "check",
    "check_start",
    "cuts_message",
    "design_tables",
    "drawn_cuts_message",
    "on_cuts_of",
    "pile_routes",
    "read_case",
    "read_plan",
    "refuse_unknown",
    "stated_rules",
    "table_message",
    "unknown_fields",
    "unknown_values",
]

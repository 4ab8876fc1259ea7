"""From a case message to the model's case: validation, conversion and, for blocks, drawing the cuts."""

from pitplan_service.intake.earlier_plan import ReadCase, read_plan
from pitplan_service.intake.findings import InvalidCase
from pitplan_service.intake.reading import check, check_start, read_case

__all__ = ["InvalidCase", "ReadCase", "check", "check_start", "read_case", "read_plan"]

"""A job's stored schedule, read back by a process other than the one that found it."""

from pitplan.v1 import schedule_pb2
from pitplan_service import intake
from pitplan_service.model.schedule import Schedule
from pitplan_service.verify import violations


def stored_schedule(stored: bytes, read: intake.ReadCase) -> Schedule:
    """It is verified again, because another release may draw other cuts from the same blocks."""
    schedule = intake.read_plan(schedule_pb2.EarlierPlan(schedule=schedule_pb2.Schedule.FromString(stored)), read)
    if violations(read.case, schedule):
        raise ValueError("the stored schedule does not fit the case as this release reads it")
    return schedule

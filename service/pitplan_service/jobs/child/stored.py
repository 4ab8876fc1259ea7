"""A job as an earlier attempt left it, read back by another process and perhaps by a later release."""

import math
from dataclasses import dataclass

from pitplan.v1 import case_pb2, result_pb2, schedule_pb2, stored_pb2
from pitplan_service import intake
from pitplan_service.accounts.valuation import value
from pitplan_service.model.schedule import Schedule
from pitplan_service.verify import violations

_SAME_VALUE = 1e-7  # of the NPV and penalties: sums in another order differ by less


class ScheduleDoesNotFit(Exception):
    def __init__(self) -> None:
        super().__init__("Its schedule does not fit the case as this release reads it.")


@dataclass(frozen=True, eq=False)
class Stored:
    read: intake.ReadCase
    schedule: Schedule | None  # None if the job has none, or if it digs cuts that cannot be drawn again
    holds: bool  # the schedule passes this release's verifier, and is worth what was published


def read_stored(case: case_pb2.Case, cuts: bytes, schedule: bytes, published: result_pb2.Figures) -> Stored:
    """`cuts` and `schedule` are serialised, or empty. Release 1.0 kept no cuts, so its jobs draw them again."""
    read = intake.read_case(case, stored_pb2.DrawnCuts.FromString(cuts) if cuts else None)
    if not schedule:
        return Stored(read, None, holds=False)
    try:
        rows = intake.read_plan(schedule_pb2.EarlierPlan(schedule=schedule_pb2.Schedule.FromString(schedule)), read)
    except intake.InvalidCase:
        return Stored(read, None, holds=False)
    rounding = _SAME_VALUE * (abs(published.npv) + published.penalties + 1)
    is_worth_the_same = math.isclose(value(read.case, rows).objective, published.objective, abs_tol=rounding)
    holds = is_worth_the_same and not violations(read.case, rows)
    cuts_are_the_same = bool(cuts) or read.block_cut is None
    return Stored(read, rows if holds or cuts_are_the_same else None, holds)

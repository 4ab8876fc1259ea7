"""How many of a job's schedules are kept: a few besides the best, for watchers that are a moment behind."""

from pitplan_service.settings import MIB

SCHEDULES_KEPT = 16
SCHEDULE_BYTES_KEPT = 32 * MIB


def schedules_kept(bytes_each: int) -> int:
    return max(2, min(SCHEDULES_KEPT, SCHEDULE_BYTES_KEPT // max(bytes_each, 1)))

"""Faults that a guard has caught in our own work, as users are told of them. The keys are those of the search."""

from pitplan.v1 import result_pb2

KINDS = {
    "refused_schedule": result_pb2.FAULT_REFUSED_SCHEDULE,
    "withdrawn_bound": result_pb2.FAULT_WITHDRAWN_BOUND,
}
TEXTS = {
    "refused_schedule": (
        "The search made a schedule that breaks a rule, and threw it away. That is a fault in pitplan, not in the "
        "case. Every schedule that you are given is verified."
    ),
    "withdrawn_bound": (
        "A bound proved to be below a verified schedule, and was withdrawn. That is a fault in pitplan, not in the "
        "case. The schedule stands; disregard the bounds and gaps shown before."
    ),
}
REMEDY = "Please report it, with the case if you can."

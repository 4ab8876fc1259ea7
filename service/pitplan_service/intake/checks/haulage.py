"""Rules on haulage, and on the locations that it runs to."""

import math

from pitplan.v1 import case_pb2
from pitplan_service.intake.checks.economics import DOLLARS
from pitplan_service.intake.checks.numbers import Range, check_by_period, check_number
from pitplan_service.intake.checks.tables import COORDINATE
from pitplan_service.intake.columns import AXES, Columns
from pitplan_service.intake.findings import Findings, finding
from pitplan_service.intake.places import places_of

COST = Range(0.0, DOLLARS.high, "It is in dollars a tonne-km.")
CLIMB = Range(0.0, 1000.0, "It is the metres on the flat that a metre of rise counts as.")
TONNE_KM = Range(low=0.0, hint="It is in tonne-km a period.", also=(math.inf,))
TRUCK = {
    "payload": Range(1.0, 5000.0, "It is in tonnes."),
    "speed": Range(1.0, 200.0, "It is in kilometres an hour."),
    "fixed_time": Range(0.0, 1440.0, "It is in minutes."),
    "hours": Range(1.0, 1e6, "It is the hours that one truck works in a period.", also=(0.0,)),
}


def check_locations(case: case_pb2.Case, _: Columns) -> Findings:
    for field, place in places_of(case):
        for axis in AXES:
            yield from check_number(f"{field}.location.{axis}", getattr(place.location, axis), COORDINATE)


def check_haulage(case: case_pb2.Case, columns: Columns) -> Findings:
    if not case.HasField("haulage"):
        return
    haulage = case.haulage
    yield from check_by_period("haulage.cost", haulage.cost, case.periods, COST)
    yield from check_number("haulage.climb", haulage.climb, CLIMB)
    yield from check_by_period("haulage.max", haulage.max, case.periods, TONNE_KM)
    for name, allowed in TRUCK.items() if haulage.HasField("truck") else ():
        yield from check_number(f"haulage.truck.{name}", getattr(haulage.truck, name), allowed)
    if not any(place.HasField("location") for _, place in places_of(case)):
        cause = "No destination or stockpile has a location, so nothing is hauled anywhere."
        yield finding("missing_location", "haulage", cause, "Give each a location, [x, y, z], or leave haulage out.")
    absent = [axis for axis in AXES[: 3 if haulage.climb else 2] if axis not in columns.numbers]
    if absent and case.deposit.HasField("cuts"):
        cause = f"A haul starts at a cut's centre, but the cuts have no {' or '.join(absent)}."
        yield finding("missing", "haulage", cause, "Give the cuts x, y and z columns.")

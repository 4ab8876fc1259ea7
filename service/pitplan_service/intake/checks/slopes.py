"""Rules on the slope, and on each zone's."""

import math

from pitplan.v1 import case_pb2, deposit_pb2
from pitplan_service.deposit.slopes import MAX_SET_BACK
from pitplan_service.intake.checks.blocks import AZIMUTH, PATH, is_sound
from pitplan_service.intake.checks.numbers import Range, check_column, check_number
from pitplan_service.intake.columns import Columns, floats, ints
from pitplan_service.intake.findings import Findings, at_rows, finding

WALL_ANGLE = Range(1.0, 90.0, "It is in degrees from the horizontal.")


def check_slopes(case: case_pb2.Case, _: Columns) -> Findings:
    blocks = case.deposit.blocks
    yield from _check_slope(f"{PATH}.slope", blocks.slope, blocks.grid.size)
    for at, slope in enumerate(blocks.slope_zones):
        yield from _check_slope(f"{PATH}.slope_zones[{at}]", slope, blocks.grid.size)
    zone, zones = ints(blocks.slope_zone), len(blocks.slope_zones)
    remedy = f"Give 0 for `slope`, or up to {zones} for one of `slope_zones`."
    yield from at_rows("bad_index", f"{PATH}.slope_zone", zone, zone > zones, "is no slope zone", remedy)
    if zones and not len(zone):
        cause = "There are slope zones, but no column says which each block is in."
        yield finding("missing", f"{PATH}.slope_zone", cause, "Add the column.")


def _check_slope(field: str, slope: deposit_pb2.Slope, size: deposit_pb2.Vector) -> Findings:
    if slope.pattern not in deposit_pb2.SlopePattern.values():
        yield finding("bad_choice", f"{field}.pattern", f"{slope.pattern} is no pattern.", "Use 1:5 or 1:9.")
    if slope.HasField("degrees"):
        yield from _check_angle(f"{field}.degrees", slope.degrees, size)
    if slope.HasField("by_azimuth"):
        yield from _check_rosette(f"{field}.by_azimuth", slope.by_azimuth, size)


def _check_rosette(field: str, rosette: deposit_pb2.SlopeRosette, size: deposit_pb2.Vector) -> Findings:
    if not rosette.azimuth or len(rosette.azimuth) != len(rosette.degrees):
        cause = f"There are {len(rosette.azimuth):,} azimuths and {len(rosette.degrees):,} angles."
        yield finding("wrong_length", field, cause, "Give one angle for each azimuth.")
    yield from check_column(f"{field}.azimuth", floats(rosette.azimuth), AZIMUTH)
    angle_at: dict[float, float] = {}
    for at, (azimuth, degrees) in enumerate(zip(rosette.azimuth, rosette.degrees, strict=False)):
        yield from _check_angle(f"{field}.degrees[{at}]", degrees, size)
        if math.isfinite(degrees) and angle_at.setdefault(azimuth % 360, degrees) != degrees:
            cause = f"Azimuth {azimuth:g} has two angles."
            remedy = "Where two sectors meet, give their angles a degree apart."
            yield finding("conflict", f"{field}.azimuth[{at}]", cause, remedy)


def _check_angle(field: str, degrees: float, size: deposit_pb2.Vector) -> Findings:
    yield from check_number(field, degrees, WALL_ANGLE)
    flattest = math.degrees(math.atan2(size.z, MAX_SET_BACK * min(size.x, size.y)))
    if is_sound(size) and WALL_ANGLE.low <= degrees < flattest:
        cause = f"At {degrees:g} degrees each bench stands more than {MAX_SET_BACK} blocks back."
        yield finding("slope_too_flat", field, cause, f"Use at least {math.ceil(flattest)} degrees, or wider blocks.")

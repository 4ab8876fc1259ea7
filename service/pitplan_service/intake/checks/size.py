"""The most that a case may hold. These are counted, not read, so a case past them is refused at once."""

import math
from collections.abc import Iterator

from pitplan import contract
from pitplan.v1 import case_pb2
from pitplan_service.deposit.clustering.bricks import CELLS_PER_CUT
from pitplan_service.intake.columns import source_of
from pitplan_service.intake.findings import Findings, finding
from pitplan_service.intake.places import pile_routes, places_of

MOST = {
    "blocks": contract.MOST_BLOCKS,
    "cuts": 5_000_000,
    "arcs": 100_000_000,
    "periods": contract.MOST_PERIODS,
    "pushbacks": 1_000,
    "slope zones": 100,
    "slope azimuths": 10_000,
    "revenue factors": 200,
    "off-limits areas": 200,
    "outline corners": 50_000,
    "grade columns": contract.MOST_GRADE_COLUMNS,
    "quantity columns": 10_000,
    "material rules": 200,
    "products": 200,
    "destinations": 200,
    "intakes": 800,
    "stockpiles": 50,
    "investments": 100,
    "limits raised by investments": 10_000,
    "points of recovery curves": 10_000,
    "hauls and recoveries to work out": 500_000_000,
    "blend limits and recoveries": 10_000,
    "dyke stages": 2_000,
    "tailings cells": 200,
    "goals": 2_000,
    "limits": contract.MOST_LIMITS,
    "limit terms": 100_000,
    "model coefficients": 2_000_000_000,
}
_REMEDIES = {
    "blocks": "Leave out the blocks beyond the pit, or use larger ones.",
    "periods": "Use longer periods.",
    "model coefficients": "Use fewer cuts, periods or stockpiles.",
    "hauls and recoveries to work out": "Use fewer blocks, locations or recovery curves.",
}


def check_size(case: case_pb2.Case) -> Findings:
    """Stops at the first excess, since the later counts take longer in a larger case."""
    for what, field, count in _counts(case):
        if count > MOST[what]:
            yield from too_many(what, field, count)
            return


def too_many(what: str, field: str, count: int) -> Findings:
    if count > MOST[what]:
        cause = f"The case has {count:,} {what}, and the limit is {MOST[what]:,}."
        yield finding("limit_exceeded", field, cause, _REMEDIES.get(what, f"Use fewer {what}."))


def coefficients(case: case_pb2.Case, cuts: int) -> int:
    """About how many entries the model's matrix has, precedence aside."""
    intakes = [intake for destination in case.destinations for intake in destination.intakes]
    each_period = 1 + len(case.goals) + sum(1 + len(intake.grades) for intake in intakes) + pile_routes(case)
    terms = sum(1 if term.period else case.periods for limit in case.limits for term in limit.terms)
    return cuts * (case.periods * each_period + terms)


def _counts(case: case_pb2.Case) -> Iterator[tuple[str, str, int]]:
    deposit, source = case.deposit, source_of(case.deposit)
    blocks, precedence = deposit.blocks, deposit.cuts.precedence
    path = "deposit.blocks" if deposit.HasField("blocks") else "deposit.cuts"
    cuts = len(deposit.cuts.id) or min(
        len(blocks.x), blocks.cut_rules.count or math.ceil(len(blocks.x) / CELLS_PER_CUT)
    )
    yield "periods", "periods", case.periods
    yield "blocks", path, len(blocks.x)
    yield "cuts", path, cuts
    yield "arcs", "deposit.cuts.precedence", max(len(precedence.cut), len(precedence.predecessor))
    yield "pushbacks", "deposit.pushbacks", max(len(deposit.pushbacks), len(deposit.pushback_order))
    yield "pushbacks", "design.pushbacks", case.design.pushbacks
    yield "slope zones", "deposit.blocks.slope_zones", len(blocks.slope_zones)
    rosettes = (slope.by_azimuth for slope in (blocks.slope, *blocks.slope_zones))
    yield "slope azimuths", "deposit.blocks.slope", sum(len(rosette.azimuth) for rosette in rosettes)
    yield "revenue factors", "design.pit_limit.revenue_factors", len(case.design.pit_limit.revenue_factors)
    yield "off-limits areas", "design.off_limits", len(case.design.off_limits)
    outlines = (outline for area in case.design.off_limits for outline in area.outlines)
    yield "outline corners", "design.off_limits", sum(max(len(outline.x), 1) for outline in outlines)
    yield "grade columns", f"{path}.grades", len(source.grades)
    yield "quantity columns", f"{path}.quantities", len(source.quantities)
    yield "material rules", "deposit.blocks.materials", len(blocks.materials.ore) + len(blocks.materials.oi)
    for name in ("products", "destinations", "stockpiles", "investments", "goals", "limits"):
        yield name, name, len(getattr(case, name))
    yield "tailings cells", "tailings.cells", len(case.tailings.cells)
    yield "dyke stages", "destinations", sum(len(destination.dyke.stages) for destination in case.destinations)
    yield "intakes", "destinations", sum(len(destination.intakes) for destination in case.destinations)
    intakes = [intake for destination in case.destinations for intake in destination.intakes]
    elements = sum(len(one.grades) + len(one.recovery) + len(one.recovery_curves) for one in intakes)
    yield "blend limits and recoveries", "destinations", elements
    curves = [curve for intake in intakes for curve in intake.recovery_curves]
    yield "points of recovery curves", "destinations", sum(len(curve.grade) for curve in curves)
    located = sum(place.HasField("location") for _, place in places_of(case)) * case.HasField("haulage")
    yield "hauls and recoveries to work out", path, len(source.x or deposit.cuts.id) * (len(curves) + 3 * located)
    yield "limits raised by investments", "investments", sum(len(one.adds) for one in case.investments)
    yield "limit terms", "limits", sum(len(limit.terms) for limit in case.limits)
    yield "model coefficients", path, coefficients(case, cuts)

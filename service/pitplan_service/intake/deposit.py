"""A deposit message as the deposit layer's blocks, cuts and rules."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from pitplan.v1 import case_pb2, deposit_pb2
from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.blocks import Blocks, Grid, grade_column
from pitplan_service.deposit.classification import GradeRange, classify, coarse_sand
from pitplan_service.deposit.clustering.bricks import CutRules
from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.deposit.drawing import MiningRules, NamedCuts
from pitplan_service.deposit.slopes import Angle, Rosette, Slope, ZonedSlope
from pitplan_service.intake.columns import AXES, Columns, floats, ints, pushback_names, pushback_order
from pitplan_service.model.case import BARRED

LEAST_TONNES = 1e-9  # less is rounding error, and counts as none
MOST_TONNES = 1e13
FINES = "fines"
DESTINED: tuple[int, ...] = (Material.ORE, Material.OI, Material.TCS, Material.WASTE)


def given_cuts(case: case_pb2.Case, columns: Columns) -> Cuts:
    deposit = case.deposit
    precedence = deposit.cuts.precedence
    arcs = min(len(precedence.cut), len(precedence.predecessor))
    return Cuts(
        ids=tuple(deposit.cuts.id),
        pushback_names=pushback_names(case),
        pushback=_pushback(columns),
        ore=_tonnes(columns, "ore"),
        oi=_tonnes(columns, "oi"),
        waste=_tonnes(columns, "waste"),
        tcs=_tonnes(columns, "tcs"),
        arcs=np.column_stack([ints(precedence.cut)[:arcs], ints(precedence.predecessor)[:arcs]]),
        grades={name: np.nan_to_num(grade) for name, grade in columns.grades.items()},
        quantities=_quantities(columns),
        centres=_centres(columns) if columns.numbers.keys() & AXES else None,
        bench_height=case.mining.bench_height,
    )


def classified_blocks(case: case_pb2.Case, columns: Columns) -> Blocks:
    deposit, rules = case.deposit, case.deposit.blocks.materials
    if "tonnes" in columns.numbers:
        ore, oi, waste = classify(_tonnes(columns, "tonnes"), columns.grades, _ranges(rules.ore), _ranges(rules.oi))
    else:
        ore, oi, waste = (_tonnes(columns, name) for name in ("ore", "oi", "waste"))
    by_rule = works_out_tcs(deposit.blocks)
    return Blocks(
        centres=_centres(columns),
        grid=grid_of(deposit.blocks.grid),
        pushback=_pushback(columns),
        ore=ore,
        oi=oi,
        waste=waste,
        tcs=coarse_sand(ore, columns.grades, rules.tcs.water) if by_rule else _tonnes(columns, "tcs") * (ore > 0),
        pushback_names=pushback_names(case),
        grades=columns.grades,
        quantities=_quantities(columns),
        rock_type=ints(deposit.blocks.rock_type) if deposit.blocks.rock_type else None,
        slope_zone=ints(deposit.blocks.slope_zone) if deposit.blocks.slope_zone else None,
        volume=floats(deposit.blocks.volume) if deposit.blocks.volume else None,
    )


def works_out_tcs(blocks: deposit_pb2.Blocks) -> bool:
    return not blocks.tcs and blocks.materials.HasField("tcs")


def grid_of(grid: deposit_pb2.Grid) -> Grid:
    return Grid(
        size=(grid.size.x, grid.size.y, grid.size.z),
        corner=(grid.corner.x, grid.corner.y, grid.corner.z) if grid.HasField("corner") else None,
        azimuth=grid.azimuth,
        metres_per_unit=grid.metres_per_unit or 1.0,
    )


def angle_of(slope: deposit_pb2.Slope) -> Angle:
    if slope.HasField("by_azimuth"):
        return Rosette(tuple(slope.by_azimuth.azimuth), tuple(slope.by_azimuth.degrees))
    if slope.HasField("degrees"):
        return slope.degrees
    return "1:9" if slope.pattern == deposit_pb2.SLOPE_PATTERN_ONE_NINE else "1:5"


def mining_rules(case: case_pb2.Case) -> MiningRules:
    blocks = case.deposit.blocks
    angles = tuple(map(angle_of, (blocks.slope, *blocks.slope_zones)))
    slope: Slope = ZonedSlope(angles) if blocks.slope_zone else angles[0]
    return MiningRules(
        slope=slope,
        direction=blocks.direction if blocks.HasField("direction") else None,
        pushback_order=pushback_order(case),
        max_lead=blocks.max_lead if blocks.HasField("max_lead") else None,
        nested=case.design.pushbacks > 1 and not blocks.HasField("direction"),
    )


def cut_rules(case: case_pb2.Case, columns: Columns) -> CutRules | NamedCuts:
    """An earlier plan's cuts come first, then the planner's own, then clustering."""
    blocks, plan = case.deposit.blocks, case.fixed.plan
    if plan.block_cut:
        return NamedCuts(list(plan.schedule.cut_ids), ints(plan.block_cut))
    if blocks.cut:
        index: dict[str, int] = {}
        of_row = ints([index.setdefault(name, len(index)) for name in blocks.cut])
        return NamedCuts(list(index), of_row)
    rules = blocks.cut_rules
    used = frozenset(column for _, column in grades_used(case, columns))
    return CutRules(rules.count, rules.min_width, rules.max_aspect or CutRules.max_aspect, rules.seed, used)


def grades_used(case: case_pb2.Case, columns: Columns) -> set[tuple[Material, str]]:
    """Each material with the grade columns that its revenue, blends or fluid tailings are worked out from."""
    used = [(material, element) for _, _, intake, material in intakes_of(case) for element in elements_used(intake)]
    if case.tailings.HasField("fluid"):
        used.append((Material.ORE, FINES))
    return {
        (material, column) for material, element in used if (column := grade_column(columns.grades, material, element))
    }


def elements_recovered(intake: case_pb2.Intake) -> list[str]:
    return [*sorted(intake.recovery), *(curve.element for curve in intake.recovery_curves)]


def elements_used(intake: case_pb2.Intake) -> list[str]:
    return [*elements_recovered(intake), *(limit.element for limit in intake.grades)]


def intakes_of(case: case_pb2.Case) -> Iterator[tuple[str, case_pb2.Destination, case_pb2.Intake, Material]]:
    """Each intake whose material can be sent somewhere, after its field path."""
    for index, destination in enumerate(case.destinations):
        for at, intake in enumerate(destination.intakes):
            if intake.material in DESTINED:
                yield f"destinations[{index}].intakes[{at}]", destination, intake, Material(intake.material)


def _tonnes(columns: Columns, name: str) -> Floats:
    """Faulty entries read as none, so that the checks which need tonnages can still run beside the one they fail."""
    if name not in columns.numbers:
        return np.zeros(columns.rows)
    tonnes = columns.numbers[name]
    return np.where((tonnes >= LEAST_TONNES) & (tonnes <= MOST_TONNES), tonnes, 0.0)


def _quantities(columns: Columns) -> dict[str, Floats]:
    """Minus infinity also bars a cut, but would spoil any sum. The floor leaves room for other blocks' values."""
    return {name: np.maximum(amounts, 100 * BARRED) for name, amounts in columns.quantities.items()}


def _pushback(columns: Columns) -> Ints:
    return columns.pushback if len(columns.pushback) else np.zeros(columns.rows, np.int64)


def _centres(columns: Columns) -> Floats:
    return np.array([columns.numbers.get(axis, np.zeros(columns.rows)) for axis in AXES]).T


def _ranges(ranges: Iterable[deposit_pb2.GradeRange]) -> list[GradeRange]:
    return [
        GradeRange(
            limits.element,
            limits.min if limits.HasField("min") else -math.inf,
            limits.max if limits.HasField("max") else math.inf,
        )
        for limits in ranges
    ]

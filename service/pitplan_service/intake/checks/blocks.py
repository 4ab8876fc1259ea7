"""Rules on a block model: its grid, how it is classified, and how cuts are to be drawn."""

import math

import numpy as np

from pitplan.v1 import case_pb2, deposit_pb2
from pitplan_service.deposit.blocks import Blocks
from pitplan_service.deposit.cells import MAX_SPAN
from pitplan_service.deposit.classification import NOT_SAND
from pitplan_service.deposit.cuts import Material
from pitplan_service.intake.checks.names import check_grade_column, check_text
from pitplan_service.intake.checks.numbers import (
    BOUND,
    PERCENT,
    Range,
    check_given,
    check_min_below_max,
    check_number,
)
from pitplan_service.intake.checks.tables import COORDINATE
from pitplan_service.intake.columns import AXES, Columns
from pitplan_service.intake.deposit import works_out_tcs
from pitplan_service.intake.findings import ROWS_SHOWN, Findings, finding

PATH = "deposit.blocks"
BLOCK_SIZE = Range(1e-3, 1e6)
METRES_PER_UNIT = Range(1e-3, 1e4, also=(0.0,))
AZIMUTH = Range(-360.0, 360.0, "It is in degrees clockwise from north.")
CUT_WIDTH = Range(0.0, 1e5, "It is in metres.")
LEAD = Range(1.0, 1e6, "It is in metres.")
ASPECT = Range(1.0, 1e6, "It is a cut's length over its width.", also=(0.0,))


def check_required_columns(_: case_pb2.Case, columns: Columns) -> Findings:
    if not columns.rows:
        return
    for axis in AXES:
        yield from check_given(f"{PATH}.{axis}", axis in columns.numbers, f"the blocks' {axis}")
    split = columns.numbers.keys() & ("ore", "oi", "waste")
    yield from check_given(f"{PATH}.tonnes", bool(split) or "tonnes" in columns.numbers, "the blocks' tonnes")
    if split and "tonnes" in columns.numbers:
        cause = "The blocks have rock tonnes to classify, and also ore, OI or waste."
        yield finding("conflict", f"{PATH}.tonnes", cause, "Give one or the other.")


def check_grid(case: case_pb2.Case, columns: Columns) -> Findings:
    grid = case.deposit.blocks.grid
    yield from check_given(f"{PATH}.grid.size", grid.HasField("size"), "the block size")
    yield from check_number(f"{PATH}.grid.azimuth", grid.azimuth, AZIMUTH)
    yield from check_number(f"{PATH}.grid.metres_per_unit", grid.metres_per_unit, METRES_PER_UNIT)
    for axis in AXES:
        yield from check_number(f"{PATH}.grid.corner.{axis}", getattr(grid.corner, axis), COORDINATE)
        if grid.HasField("size"):
            yield from check_number(f"{PATH}.grid.size.{axis}", getattr(grid.size, axis), BLOCK_SIZE)


def check_span(case: case_pb2.Case, columns: Columns) -> Findings:
    size = case.deposit.blocks.grid.size
    if not is_sound(size) or not columns.numbers.keys() >= set(AXES):
        return
    x, y, z = (float(np.ptp(columns.numbers[axis])) for axis in AXES)
    span = max(math.hypot(x, y) / min(size.x, size.y), z / size.z)
    if MAX_SPAN < span < math.inf:
        cause = f"The model is {span:,.0f} blocks from end to end, and the limit is {MAX_SPAN:,}."
        yield finding("grid_too_wide", f"{PATH}.grid.size", cause, "Check the block size, and look for a stray row.")


def check_cut_rules(case: case_pb2.Case, _: Columns) -> Findings:
    blocks = case.deposit.blocks
    yield from check_number(f"{PATH}.direction", blocks.direction, AZIMUTH)
    yield from check_number(f"{PATH}.cut_rules.min_width", blocks.cut_rules.min_width, CUT_WIDTH)
    yield from check_number(f"{PATH}.cut_rules.max_aspect", blocks.cut_rules.max_aspect, ASPECT)


def check_lead(case: case_pb2.Case, _: Columns) -> Findings:
    blocks = case.deposit.blocks
    if not blocks.HasField("max_lead"):
        return
    yield from check_number(f"{PATH}.max_lead", blocks.max_lead, LEAD)
    if not blocks.HasField("direction"):
        cause = "A lead is measured along the mining direction, and the case gives none."
        yield finding("missing", f"{PATH}.max_lead", cause, "Give a direction, or take out max_lead.")


def check_material_ranges(case: case_pb2.Case, _: Columns) -> Findings:
    rules = case.deposit.blocks.materials
    yield from check_number(f"{PATH}.materials.tcs.water", rules.tcs.water, PERCENT)
    for name in ("ore", "oi"):
        for at, limits in enumerate(getattr(rules, name)):
            field = f"{PATH}.materials.{name}[{at}]"
            yield from check_number(f"{field}.min", limits.min, BOUND)
            yield from check_number(f"{field}.max", limits.max, BOUND)
            if limits.HasField("min") and limits.HasField("max"):
                yield from check_min_below_max(field, [limits.min], [limits.max])


def check_material_columns(case: case_pb2.Case, columns: Columns) -> Findings:
    """The rules that will be applied have the grades that they read."""
    blocks = case.deposit.blocks
    if "tonnes" in columns.numbers:
        for material, ranges in ((Material.ORE, blocks.materials.ore), (Material.OI, blocks.materials.oi)):
            for at, limits in enumerate(ranges):
                field = f"{PATH}.materials.{material.name.lower()}[{at}].element"
                yield from check_grade_column(field, columns.grades, material, limits.element)
    if works_out_tcs(blocks):
        for element in NOT_SAND:
            yield from check_grade_column(f"{PATH}.materials.tcs", columns.grades, Material.ORE, element)


def check_has_rock(columns: Columns, blocks: Blocks) -> Findings:
    if columns.numbers.keys() - {*AXES, "tcs"} and not blocks.rock.any():
        yield finding("empty_deposit", PATH, "Every block is air.", "Check the tonnes or the density.")


def check_cut_column(case: case_pb2.Case, blocks: Blocks) -> Findings:
    """Air needs no cut."""
    names = list(case.deposit.blocks.cut)
    if len(names) != len(blocks):
        return
    solid = np.flatnonzero(blocks.rock > 0).tolist()
    first_row = {names[row]: row for row in reversed(solid)}
    for name, row in first_row.items():
        yield from check_text(f"{PATH}.cut[{row}]", name)
    if not all(map(str.strip, first_row)):
        unnamed = [row for row in solid if not names[row].strip()]
        for row in unnamed[:ROWS_SHOWN]:
            cause = "This block has tonnes but no cut."
            yield finding("empty_name", f"{PATH}.cut[{row}]", cause, "Name its cut, or leave the block out.")


def is_sound(size: deposit_pb2.Vector) -> bool:
    return all(BLOCK_SIZE.low <= side <= BLOCK_SIZE.high for side in (size.x, size.y, size.z))
